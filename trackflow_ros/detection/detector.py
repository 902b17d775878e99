"""Each sensor's messages to detections in the tracking frame."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, as_points
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud, Objects, OccupancyMap, Reading, Scan, Transform
from trackflow_ros.detection.cloud_detector import CloudDetector
from trackflow_ros.detection.inputs.clouds import FlatClouds
from trackflow_ros.detection.inputs.objects import ObjectSource, place_objects
from trackflow_ros.detection.inputs.placement import Message, Placed, Placement
from trackflow_ros.detection.inputs.regions import Walls, allowed
from trackflow_ros.detection.inputs.sweep import Sweep, SweepBuilder, is_usable
from trackflow_ros.detection.laser import BodyFinder, LaserDetector, Observer, OnWalls, load_model
from trackflow_ros.detection.plane import on_ground
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose, TransformHistory, is_still

_OUT_OF_ORDER = SECOND  # a stamp further back than this is the tracker's to judge: a rewind?
_MOST_FRAMES = 16
_ROBOT_FRAMES = ("base_link", "base_footprint")


class _Source:
    """The state for one frame. Some rigs send several scanners on one topic."""

    def __init__(self, name: str, transforms: TransformHistory, notices: Notices) -> None:
        self.name = name
        self.stamp: int | None = None
        self.objects = ObjectSource(notices)
        self.sweeps = SweepBuilder()
        self.flat = FlatClouds()
        self.clouds = CloudDetector(transforms, notices)
        self.laser: LaserDetector | None = None


class Detector:
    """Turns the scans, clouds or objects of one sensor into `Detections`.

    With `frame` None it chooses the tracking frame and logs the choice. It never raises on bad
    input: see `counts` and `problem`.
    """

    def __init__(
        self,
        settings: DetectorSettings,
        transforms: TransformHistory,
        sensor: str = "",
        frame: str | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._observer = observer
        self.settings = settings
        self.sensor = sensor
        self._transforms = transforms
        self._notices = Notices(sensor)
        self._placement = Placement(transforms, frame, self._notices)
        self._model = load_model(settings.model)
        self._walls: Walls | None = None
        self._sources: dict[str, _Source] = {}

    @property
    def counts(self) -> Counter[str]:
        """How often each oddity was met."""
        return self._notices.counts

    @property
    def frame(self) -> str | None:
        """The tracking frame; None until it is chosen."""
        return self._placement.frame

    @property
    def problem(self) -> str | None:
        """Why the last message gave nothing, with the remedy; None if all is well."""
        return self._notices.problem

    def push(self, reading: Reading) -> list[Detections]:
        """Take a message. It waits for its transform, so the result may be of earlier ones."""
        frame = reading.frame.lstrip("/")
        if self._within_limits(reading, frame):
            if frame not in self._sources:
                name = f"{self.sensor}:{frame}" if self._sources else self.sensor
                self._sources[frame] = _Source(name, self._transforms, self._notices)
            source = self._sources[frame]
            for message in self._messages(reading, source):
                if self._in_order(message.stamp, source):
                    self._placement.add(message, frame)
        return self.poll()

    def poll(self) -> list[Detections]:
        """The detections of messages that were waiting; call it after adding transforms."""
        return self._release(self.settings.transform_wait)

    def flush(self) -> list[Detections]:
        """Wait no longer for any transform, at the end of the input."""
        return self._release(0.0)

    def reset(self) -> None:
        """Forget the background and all waiting messages. The frame and the map stay."""
        self._placement = Placement(self._transforms, self.frame, self._notices)
        self._sources = {}

    def set_map(self, grid: OccupancyMap) -> None:
        """From now on, returns on the occupied cells of `grid` are background."""
        if grid.cells.size and 1e-3 <= grid.resolution < np.inf and np.isfinite(grid.origin).all():
            self._walls = Walls(grid, self.settings.map_margin)
        else:
            self._notices.count("invalid_maps", "ignoring a map with no cells, size or origin")

    def _within_limits(self, reading: Reading, frame: str) -> bool:
        if frame not in self._sources and len(self._sources) >= _MOST_FRAMES:
            cause = f"messages come in over {_MOST_FRAMES} frames; use a topic for each sensor"
            self._notices.refuse("surplus_frames", cause)
            return False
        if isinstance(reading, Scan):
            size, unit = len(reading.ranges), "beams"
        else:
            size, unit = (
                len(reading.points),
                "points" if isinstance(reading, Cloud) else "detections",
            )
        limit: int = getattr(self.settings, f"max_{unit}")
        if size > limit:
            cause = f"refusing a message of {size} {unit}; detector.max_{unit} is {limit}"
            self._notices.refuse("oversized_messages", cause)
        return size <= limit

    def _messages(self, reading: Reading, source: _Source) -> list[Message]:
        if not isinstance(reading, Scan):
            return [reading]
        if is_usable(reading):
            return list(source.sweeps.add(reading, self.settings))
        self._notices.count("empty_scans", "a scan has no ranges, or angles that make no sense")
        return [Objects(reading.stamp, reading.frame, np.zeros((0, 3)))]

    def _in_order(self, stamp: int, source: _Source) -> bool:
        if source.stamp is not None and stamp == 0 and not 0 < source.stamp < _OUT_OF_ORDER:
            self._notices.refuse("zero_stamps", "dropping messages whose header stamp is zero")
        elif source.stamp is not None and 0 <= source.stamp - stamp < _OUT_OF_ORDER:
            cause = "dropping messages whose header stamp does not advance"
            self._notices.refuse("repeated_stamps", cause)
        else:
            source.stamp = stamp
            return True
        return False

    def _release(self, wait: float) -> list[Detections]:
        return [self._filtered(self._detect(placed)) for placed in self._placement.release(wait)]

    def _detect(self, placed: Placed) -> Detections:
        message, source, frame = placed.message, self._sources[placed.source], placed.frame
        if isinstance(message, Objects):
            return source.objects.detect(message, placed.pose, frame, source.name, self.settings)
        if isinstance(message, Sweep):
            return self._in_sweep(message, placed, source)
        viewpoint = self._viewpoint(placed)
        if flat := source.flat.as_sweep(message, placed.pose, viewpoint, self.settings):
            sweep, pose = flat
            return self._in_sweep(sweep, placed._replace(pose=pose, end_pose=pose), source)
        objects, view = source.clouds.detect(message, placed.pose, viewpoint, frame, self.settings)
        found = place_objects(objects, Pose(), frame, source.name, self._notices)
        if on_walls := self._on_walls(placed._replace(pose=Pose())):
            found = found.select(~on_walls(as_points(found.positions)))
        return replace(found, view=view)

    def _viewpoint(self, placed: Placed) -> Pose:
        """Where a cloud was seen from: for one that was moved into a still frame, the robot."""
        if is_still(placed.source):
            for robot in _ROBOT_FRAMES:
                if pose := self._transforms.lookup(
                    placed.frame, robot, placed.message.stamp, SECOND
                ):
                    return pose
        return placed.pose

    def _in_sweep(self, sweep: Sweep, placed: Placed, source: _Source) -> Detections:
        if source.laser is None or source.laser.fan != sweep.fan:
            finder = BodyFinder(self.settings.shape, self._model)
            source.laser = LaserDetector(sweep, placed.pose, finder, self._notices, self._observer)
        return source.laser.detect(
            sweep, placed, source.name, self.settings, self._on_walls(placed)
        )

    def _on_walls(self, placed: Placed) -> OnWalls | None:
        walls, frame, stamp = self._walls, placed.frame, placed.message.stamp
        if walls is None:
            return None
        to_map = self._transforms.lookup(walls.frame or frame, frame, stamp, 30 * SECOND)
        if to_map is None:
            cause = self._transforms.why_not(walls.frame, frame, stamp)
            self._notices.count("scans_without_map", f"not using the map: {cause}")
            return None
        pose = to_map @ placed.pose

        def on_walls(points: ComplexArray) -> BoolArray:
            return walls.cover(as_points(on_ground(points, pose)))

        return on_walls

    def _filtered(self, found: Detections) -> Detections:
        settings = self.settings
        keep = found.confidences >= settings.min_confidence
        if settings.include or settings.exclude:
            keep &= allowed(found.positions, settings.include, settings.exclude)
        return found if np.count_nonzero(keep) == len(keep) else found.select(keep)


class RigDetectors:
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
