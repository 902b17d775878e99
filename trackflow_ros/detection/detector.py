"""One sensor's messages to detections in the tracking frame."""

from collections import Counter

import numpy as np

from trackflow_ros.base.arrays import no_tags
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Objects, OccupancyMap, Reading, Scan
from trackflow_ros.detection.notices import Notices
from trackflow_ros.detection.objects import place_objects
from trackflow_ros.detection.placement import Placed, Placement
from trackflow_ros.detection.plane import on_ground
from trackflow_ros.detection.regions import Walls
from trackflow_ros.detection.scanner import Scanner
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.sweep import SweepBuilder, is_usable
from trackflow_ros.frames import TransformHistory


class Detector:
    """Turns the scans, clouds or objects of one sensor into `Detections`.

    With `frame` None it chooses the tracking frame and logs the choice.
    """

    def __init__(
        self,
        settings: DetectorSettings,
        transforms: TransformHistory,
        sensor: str = "",
        frame: str | None = None,
    ) -> None:
        self.settings = settings
        self.sensor = sensor
        self._transforms = transforms
        self._notices = Notices(sensor)
        self._placement = Placement(transforms, frame, self._notices)
        self._walls: Walls | None = None
        self._sweeps = SweepBuilder()
        self._scanner: Scanner | None = None

    @property
    def counts(self) -> Counter[str]:
        return self._notices.counts

    @property
    def frame(self) -> str | None:
        return self._placement.frame

    @property
    def problem(self) -> str | None:
        return self._placement.problem

    def push(self, reading: Reading) -> list[Detections]:
        source = reading.frame.lstrip("/")
        if isinstance(reading, Scan):
            for sweep in self._sweeps.add(reading, self.settings) if is_usable(reading) else []:
                self._placement.add(sweep, source)
        elif isinstance(reading, Objects):
            self._placement.add(reading, source)
        return self.poll()

    def poll(self) -> list[Detections]:
        return [
            self._detect(each) for each in self._placement.release(self.settings.transform_wait)
        ]

    def flush(self) -> list[Detections]:
        return [self._detect(each) for each in self._placement.release(0.0)]

    def reset(self) -> None:
        self._placement = Placement(self._transforms, self.frame, self._notices)
        self._sweeps = SweepBuilder()
        self._scanner = None

    def set_map(self, grid: OccupancyMap) -> None:
        self._walls = Walls(grid, self.settings.map_margin)

    def _detect(self, placed: Placed) -> Detections:
        sweep, frame = placed.message, self.frame or ""
        if isinstance(sweep, Objects):
            return place_objects(sweep, placed.pose, frame, self.sensor, self._notices)
        if self._scanner is None or self._scanner.fan != sweep.fan:
            self._scanner = Scanner(sweep)
        bodies = self._scanner.detect(sweep, placed.pose, self.settings)
        return Detections(
            sweep.stamp,
            frame,
            self.sensor,
            on_ground(bodies.centres, placed.pose),
            bodies.covariances,
            bodies.sizes,
            1 / (1 + np.exp(-bodies.log_odds)),
            no_tags(len(bodies.centres)),
            sweep.view(placed.pose),
        )
