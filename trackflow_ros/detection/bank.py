"""The detectors of all sensors, on one transform history."""

from collections import Counter
from collections.abc import Mapping

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import OccupancyMap, Reading, Transform
from trackflow_ros.detection.detector import Detector
from trackflow_ros.detection.laser import Observer
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import TransformHistory


class DetectorBank:
    """Makes a detector for each sensor as it first speaks. With `frame` None they choose it.

    `sensor_settings` take the place of `settings` for the sensors that they name.
    """

    def __init__(
        self,
        settings: DetectorSettings,
        frame: str | None = None,
        sensor_settings: Mapping[str, DetectorSettings] | None = None,
    ) -> None:
        self._own = dict(sensor_settings or {})
        self.observer: Observer | None = None  # for the detectors still to be made
        self.detectors: dict[str, Detector] = {}
        self._settings, self._frame = settings, frame
        self._transforms = TransformHistory()
        self._map: OccupancyMap | None = None

    @property
    def counts(self) -> Counter[str]:
        return sum(
            (each.counts for each in self.detectors.values()), self._transforms.counts.copy()
        )

    @property
    def problems(self) -> dict[str, str]:
        """Why a sensor gives no detections at present, by sensor."""
        return {name: each.problem for name, each in self.detectors.items() if each.problem}

    def retune(self, settings: DetectorSettings) -> None:
        self._settings = settings
        for sensor, detector in self.detectors.items():
            detector.settings = self._own.get(sensor, settings)

    def set_map(self, occupancy: OccupancyMap) -> None:
        self._map = occupancy
        for detector in self.detectors.values():
            detector.set_map(occupancy)

    def add_transform(self, transform: Transform) -> list[Detections]:
        self._transforms.add(transform)
        return [found for each in self.detectors.values() for found in each.poll()]

    def add_reading(self, sensor: str, reading: Reading) -> list[Detections]:
        if sensor not in self.detectors:
            settings = self._own.get(sensor, self._settings)
            self.detectors[sensor] = Detector(
                settings, self._transforms, sensor, self._frame, self.observer
            )
            if self._map is not None:
                self.detectors[sensor].set_map(self._map)
        return self.detectors[sensor].push(reading)

    def flush(self) -> list[Detections]:
        """What still waits for a transform, in stamp order."""
        waiting = [found for each in self.detectors.values() for found in each.flush()]
        return sorted(waiting, key=lambda found: found.stamp)

    def reset(self) -> None:
        """Forget the backgrounds. Transforms and the map stay, for they may never be sent again."""
        for detector in self.detectors.values():
            detector.reset()
