"""Each sensor's latest detections, from which a frame takes those of its own moment."""

from collections import deque

from trackflow_ros.base.detections import Detections

LATEST = 32  # messages kept, since tracks come some cycles after the detections they rest on


class SensorLog:
    def __init__(self) -> None:
        self.messages = self.detections = 0
        self._latest: deque[Detections] = deque(maxlen=LATEST)

    def add(self, detections: Detections) -> None:
        self._latest.append(detections)
        self.messages += 1
        self.detections += len(detections)

    def around(self, stamp: int) -> Detections | None:
        """The message nearest to `stamp`, unless the sensor was silent then."""
        nearest = min(self._latest, key=lambda each: abs(each.stamp - stamp))
        period = abs(self._latest[-1].stamp - self._latest[0].stamp) / len(self._latest)
        return nearest if abs(nearest.stamp - stamp) <= 1.5 * period else None
