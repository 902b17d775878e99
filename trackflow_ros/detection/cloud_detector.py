"""One sensor's clouds to objects: ground, then foreground, then clusters, then class.

`cloud_survey` does the first two steps, `shapes.clusters` the third, `shapes.classifier` the last.
"""

from collections.abc import Sequence

import numpy as np

from trackflow_ros.base.classes import CAR, PERSON
from trackflow_ros.base.detections import View
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud, Objects
from trackflow_ros.detection.cloud_survey import Surveyor
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.classifier import CLASSES, classify
from trackflow_ros.detection.shapes.clusters import find_clusters
from trackflow_ros.frames import Pose, TransformHistory

_WANTED = {"people": (PERSON,), "vehicles": (CAR,)}
_SHORTEST_CAR = 3.0  # m; what is shorter and looks like one is something else


class CloudDetector:
    """The detector of one source of clouds. Why it finds nothing goes to `notices`."""

    def __init__(self, transforms: TransformHistory, notices: Notices) -> None:
        self._surveyor = Surveyor(transforms, notices)
        self._notices = notices

    def detect(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, frame: str, settings: DetectorSettings
    ) -> tuple[Objects, View | None]:
        """The objects, in `frame`, of a cloud at `pose` that was seen from `viewpoint`."""
        nothing = Objects(cloud.stamp, frame, np.zeros((0, 3)))
        survey = self._surveyor.survey(cloud, pose, viewpoint, frame, settings)
        if survey is None:
            return nothing, None
        clusters = find_clusters(survey.obstacles)
        if clusters is None:
            return nothing, survey.view
        boxes = classify(clusters, _wanted(settings), settings.min_confidence)
        bottoms, tops = clusters.spans[boxes.clusters].T
        keep = (tops >= survey.band[0]) & (bottoms <= survey.band[1])
        if settings.shape != "people":
            keep &= boxes.sizes[:, 0] <= settings.max_size
        if keep.any():
            self._notices.problem = None  # a missing ground is none while objects are found
        middles = np.column_stack([boxes.centres, boxes.sizes[:, 2] / 2 - survey.eye])[keep]
        level = np.zeros((3, 2))
        level[:2] = survey.to_output[:, :2]
        objects = Objects(
            stamp=cloud.stamp,
            frame=frame,
            points=(middles @ survey.to_output.T + survey.origin) @ np.eye(2, 3),
            covariances=level @ boxes.covariances[keep] @ level.T,
            sizes=boxes.sizes[keep, :2],
            confidences=boxes.confidences[keep],
            classes=boxes.classes[keep],
            yaws=boxes.yaws[keep] + survey.turn,
            heights=boxes.sizes[keep, 2],
        )
        return objects, survey.view


def _wanted(settings: DetectorSettings) -> Sequence[str]:
    wanted = settings.cloud_classes or _WANTED.get(settings.shape, CLASSES)
    if settings.shape != "people" and settings.max_size <= _SHORTEST_CAR:
        return [each for each in wanted if each != CAR]
    return wanted
