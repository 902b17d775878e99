"""The stages in order, without ROS: readings in, tracks and trajectories out."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import OccupancyMap, Reading, Transform
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.bank import DetectorBank
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.queries import ZoneSettings
from trackflow_ros.stitching import Associator, AssociatorSettings
from trackflow_ros.tracking import Tracker, TrackerSettings

__all__ = ["Output", "Pipeline", "Settings"]


@dataclass(frozen=True)
class Settings:
    """Every stage's settings. A parameter's name is `<section>.<key>`."""

    detector: DetectorSettings = field(default_factory=DetectorSettings)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    groups: GroupSettings = field(default_factory=GroupSettings)
    associator: AssociatorSettings = field(default_factory=AssociatorSettings)
    zones: ZoneSettings = field(default_factory=ZoneSettings)


@dataclass(frozen=True)
class Output:
    """What one input set off: the messages that the nodes would publish, topic by topic."""

    detections: list[Detections] = field(default_factory=list)
    fragments: list[Tracks] = field(default_factory=list)
    tracks: list[Tracks] = field(default_factory=list)
    trajectories: list[Trajectory] = field(default_factory=list)


class Pipeline:
    """A detector for each sensor, the tracker and the associator.

    `frame` is the frame to track in; without one, the detectors choose it and say so.
    `sensor_settings` gives single sensors, by name, detector settings of their own.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        frame: str | None = None,
        sensor_settings: Mapping[str, DetectorSettings] | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self._detectors = DetectorBank(self.settings.detector, frame, sensor_settings)
        # Groups are formed once, among identities, by the associator.
        self._tracker = Tracker(self.settings.tracker, GroupSettings(enabled=False))
        self._associator = Associator(self.settings.associator, self.settings.groups)

    @property
    def counts(self) -> Counter[str]:
        """How often each oddity was met, over all stages."""
        return self._detectors.counts + self._tracker.counts + self._associator.counts

    @property
    def problems(self) -> dict[str, str]:
        """Why a sensor gives no detections at present, by sensor."""
        return self._detectors.problems

    @property
    def final_before(self) -> int | None:
        """No trajectory row still to come is older than this stamp, unless the clock goes back."""
        return self._associator.final_before

    def set_map(self, occupancy: OccupancyMap) -> None:
        self._detectors.set_map(occupancy)

    def add_transform(self, transform: Transform) -> Output:
        return self._track(self._detectors.add_transform(transform))

    def add_reading(self, sensor: str, reading: Reading) -> Output:
        return self._track(self._detectors.add_reading(sensor, reading))

    def add_detections(self, detections: Detections) -> Output:
        """Feed detections that are already in the tracking frame straight to the tracker."""
        return self._track([detections])

    def finish(self) -> Output:
        """End the input: everything still waiting comes out, and every trajectory finishes."""
        output = self._track(self._detectors.flush())
        self._associate(self._tracker.flush(), output)
        output.trajectories.extend(self._associator.flush())
        return output

    def _track(self, detections: list[Detections]) -> Output:
        output = Output(detections)
        for found in detections:
            self._associate(self._tracker.push(found), output)
        return output

    def _associate(self, cycles: list[Tracks], output: Output) -> None:
        for fragments in cycles:
            live, finished = self._associator.step(fragments)
            output.fragments.append(fragments)
            output.tracks.append(live)
            output.trajectories.extend(finished)
