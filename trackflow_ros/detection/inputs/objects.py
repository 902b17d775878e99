"""Another detector's objects, brought into the tracking frame."""

import numpy as np

from trackflow_ros.base.arrays import no_tags
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Objects
from trackflow_ros.detection.notices import Notices
from trackflow_ros.frames import Pose

_DEFAULT_CONFIDENCE = 0.9
_FARTHEST = 1e8  # m; beyond any map, UTM included


def place_objects(
    objects: Objects, pose: Pose, frame: str, sensor: str, notices: Notices
) -> Detections:
    """Objects without a position are dropped; any other bad figure counts as unknown."""
    good = np.asarray((np.abs(objects.points) < _FARTHEST).all(axis=1))
    count = int(good.sum())
    if count < len(good):
        message = "dropping detections whose position is not a finite number"
        notices.count("invalid_detections", message, len(good) - count)

    covariances, sizes = np.zeros((count, 2, 2)), np.zeros((count, 2))
    confidences = np.full(count, _DEFAULT_CONFIDENCE)
    if objects.covariances is not None:
        given = objects.covariances[good]
        usable = np.isfinite(given).all(axis=(1, 2))
        covariances[usable] = pose.matrix[:2] @ given[usable] @ pose.matrix[:2].T
    if objects.sizes is not None:
        given = objects.sizes[good]
        sizes = np.where((given > 0) & (given < _FARTHEST), given, 0.0)
    if objects.confidences is not None:
        given = objects.confidences[good]
        # A score of zero is a field that was never filled in.
        confidences = np.where(given > 0, np.minimum(given, 1.0), confidences)
    tags = no_tags(count) if objects.tags is None else objects.tags[good]
    positions = pose.apply(objects.points[good])[:, :2].copy()
    return Detections(
        objects.stamp, frame, sensor, positions, covariances, sizes, confidences, tags
    )
