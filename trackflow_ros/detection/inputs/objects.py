"""Another detector's objects, brought into the tracking frame."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import BoolArray, FloatArray, no_tags
from trackflow_ros.base.classes import PERSON, class_names, is_vehicle
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Objects
from trackflow_ros.detection.inputs.field_of_view import FieldOfView
from trackflow_ros.detection.inputs.scores import ScoreCalibration
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose, is_still
from trackflow_ros.numerics.neighbours import pairs_within

_DEFAULT_CONFIDENCE = 0.9
_FARTHEST = 1e8  # m; beyond any map, UTM included
_SAME_PLACE = 0.4  # m; no two road users' centres are this close, nor closer than half a width
_UPRIGHT = 0.7  # cosine of the tilt up to which a frame's z is taken for up


class ObjectSource:
    """One foreign detector, and what has been learned of it."""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._scores, self._field_of_view = ScoreCalibration(), FieldOfView()

    def detect(
        self, objects: Objects, pose: Pose, frame: str, sensor: str, settings: DetectorSettings
    ) -> Detections:
        """The objects of the wanted classes in `frame`, where their own frame is at `pose`."""
        found = place_objects(objects, pose, frame, sensor, self._notices)
        scores = _scores(objects)[_located(objects)]
        kept = ~_second_opinions(found, scores)
        found, scores = found.select(kept), scores[kept]
        if settings.learn_scores:
            found = replace(found, confidences=self._scores.probabilities(found, scores))
        # Objects given in a frame that stands still tell nothing of where the sensor is.
        if settings.learn_view and objects.frame and not is_still(objects.frame):
            found = replace(found, view=self._field_of_view.view(found, pose))
        if settings.shape == "people":
            found = found.select(~is_vehicle(found.classes))
        return found


def place_objects(
    objects: Objects, pose: Pose, frame: str, sensor: str, notices: Notices
) -> Detections:
    """Objects without a position are dropped; any other bad figure counts as unknown."""
    good = _located(objects)
    count = int(good.sum())
    if count < len(good):
        message = "dropping detections whose position is not a finite number"
        notices.count("invalid_detections", message, len(good) - count)

    covariances, sizes = np.zeros((count, 2, 2)), np.zeros((count, 2))
    confidences = np.clip(np.nan_to_num(_scores(objects)[good], nan=_DEFAULT_CONFIDENCE), 0, 1)
    yaws, heights = np.full(count, np.nan), np.zeros(count)
    if objects.covariances is not None:
        given = objects.covariances[good]
        usable = np.isfinite(given).all(axis=(1, 2))
        covariances[usable] = pose.matrix[:2] @ given[usable] @ pose.matrix[:2].T
    if objects.sizes is not None:
        sizes = _lengths(objects.sizes[good])
    # In a camera's optical frame, a turn about z is no heading and the extent along z no height.
    if abs(pose.matrix[2, 2]) > _UPRIGHT:
        if objects.yaws is not None:
            given = np.where(np.isfinite(objects.yaws[good]), objects.yaws[good], np.nan)
            x, y = pose.matrix[:2, :2] @ np.array([np.cos(given), np.sin(given)])
            yaws = np.arctan2(y, x)
        if objects.heights is not None:
            heights = _lengths(objects.heights[good])
    return Detections(
        stamp=objects.stamp,
        frame=frame,
        sensor=sensor,
        positions=pose.apply(objects.points[good])[:, :2].copy(),
        covariances=covariances,
        sizes=sizes,
        confidences=confidences,
        tags=no_tags(count) if objects.tags is None else objects.tags[good],
        classes=no_tags(count) if objects.classes is None else class_names(objects.classes[good]),
        yaws=yaws,
        heights=heights,
    )


def _second_opinions(found: Detections, scores: FloatArray) -> BoolArray:
    """The boxes of people and vehicles that lie on a better one of another such class.

    Detectors suppress overlaps class by class, so a rider often comes as a person too. A chair or
    a backpack does share a person's place.
    """
    if len(set(found.classes)) < 2:
        return np.zeros(len(found), dtype=bool)
    reach = np.maximum(found.sizes[:, 1] / 2, _SAME_PLACE)
    better, worse = pairs_within(found.positions, reach, found.positions)
    rival = (found.classes[better] != found.classes[worse]) & (scores[better] > scores[worse])
    road_users = (found.classes == PERSON) | is_vehicle(found.classes)
    rival &= road_users[better] & road_users[worse]
    return np.bincount(worse[rival], minlength=len(found)) > 0


def _located(objects: Objects) -> BoolArray:
    return np.asarray((np.abs(objects.points) < _FARTHEST).all(axis=1))


def _scores(objects: Objects) -> FloatArray:
    """NaN where there is none. A score of zero is a field that was never filled in."""
    given = np.zeros(len(objects.points)) if objects.confidences is None else objects.confidences
    return np.where(np.isfinite(given) & (given != 0), given, np.nan)


def _lengths(given: FloatArray) -> NDArray[Any]:
    return np.where((given > 0) & (given < _FARTHEST), given, 0.0)
