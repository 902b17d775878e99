"""The stages in order, without ROS: readings in, tracks and trajectories out."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import OccupancyMap, Reading, Transform
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.queries import ZoneSettings
from trackflow_ros.stitching import Associator, AssociatorSettings
from trackflow_ros.tracking import Tracker, TrackerSettings

__all__ = ["Output", "Pipeline", "Settings"]


@dataclass(frozen=True)
class Settings:
    """Every stage's settings. A parameter's name is `<section>.<key>`.

    The defaults suit people; `load_settings` gives the other presets.

    Attributes:
        detector: Readings to detections.
        tracker: Detections to fragments.
        groups: Who moves with whom.
        associator: Fragments to tracks and trajectories.
        zones: Zones and range queries.
    """

    detector: DetectorSettings = field(default_factory=DetectorSettings)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    groups: GroupSettings = field(default_factory=GroupSettings)
    associator: AssociatorSettings = field(default_factory=AssociatorSettings)
    zones: ZoneSettings = field(default_factory=ZoneSettings)


@dataclass(frozen=True)
class Output:
    """What one input set off: the messages that the nodes would publish. Any list may be empty.

    Attributes:
        detections: One for each reading that could be placed in the tracking frame.
        fragments: The tracker's answer at each cycle that was completed.
        tracks: The live answer at the same cycles.
        trajectories: The final answer, for whatever is now past revision.
    """

    detections: list[Detections] = field(default_factory=list)
    fragments: list[Tracks] = field(default_factory=list)
    tracks: list[Tracks] = field(default_factory=list)
    trajectories: list[Trajectory] = field(default_factory=list)


class Pipeline:
    """A detector for each sensor, the tracker and the associator.

    Feed it in the order of arrival, and call `finish` at the end. A message that cannot be used,
    such as one with no transform, raises nothing: it is logged, and shows in `counts`.

    Args:
        settings: By default, those for people.
        frame: The frame to track in. Without one, the detectors choose it and say so.
        sensor_settings: Detector settings for single sensors, by name.

    Raises:
        InputError: A file that the settings name cannot be used.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        frame: str | None = None,
        sensor_settings: Mapping[str, DetectorSettings] | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self._detectors = RigDetectors(self.settings.detector, frame, sensor_settings)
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
        """From now on, ignore returns on the occupied cells of `occupancy`."""
        self._detectors.set_map(occupancy)

    def add_transform(self, transform: Transform) -> Output:
        """Take one `transform`, and track the readings that were waiting for it."""
        return self._track(self._detectors.add_transform(transform))

    def add_reading(self, sensor: str, reading: Reading) -> Output:
        """Detect and track.

        Args:
            sensor: Any name, such as the topic. Each name gets a detector of its own.
            reading: A `Scan`, `Cloud` or `Objects`, in the sensor's frame.

        Returns:
            What it set off, which is nothing while it waits for a transform or another sensor.
        """
        return self._track(self._detectors.add_reading(sensor, reading))

    def add_detections(self, detections: Detections) -> Output:
        """Track `detections` that are already in the tracking frame, with no detector."""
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
