"""The first half of a run, which may have a core of its own: reading and detecting."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Cloud, OccupancyMap, Reading, Transform
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.pipeline import Settings
from trackflow_ros.runs.sensor_health import SensorHealth
from trackflow_ros.runs.source import Event, Source

# Each stage takes this many events at a time. That is a tenth quicker than taking turns at each,
# since a stage's code then stays in the processor's cache.
_EVENTS_AT_ONCE = 128


class Step(NamedTuple):
    """What one event gave."""

    detections: list[Detections]
    event: tuple[str, Event] | None = None  # with its topic, if it is to be exported


class Steps(NamedTuple):
    steps: list[Step]
    done: int  # readings so far


class Totals(NamedTuple):
    """What the front end has to say at the end of the input."""

    counts: Counter[str]
    problems: list[str]
    drift: list[dict[str, Any]]
    health: SensorHealth


def front_end(source: Source, settings: Settings, with_events: bool) -> Iterator[Steps | Totals]:
    """The steps of all events, a few at a time, and then the totals."""
    detectors = RigDetectors(settings.detector, source.frame, source.detector_settings(settings))
    done, health, drift = 0, SensorHealth(), DriftMonitor()

    def watched(steps: list[Step]) -> Steps:
        for step in steps:
            for each in step.detections:
                drift.add(each)
        return Steps(steps, done)

    for events in _in_batches(source.events):
        steps = []
        for topic, event in events:
            found: list[Detections] = []
            if isinstance(event, Transform):
                found = detectors.add_transform(event)
            elif isinstance(event, OccupancyMap):
                detectors.set_map(event)
            else:
                done += 1
                health.add(topic, event)
                found = (
                    detectors.add_reading(topic, event) if isinstance(event, Reading) else [event]
                )
            steps.append(Step(found, (topic, event) if with_events else None))
        yield watched(steps)
    yield watched([Step(detectors.flush())])
    counts = source.counts + detectors.counts
    yield Totals(counts, list(detectors.problems.values()), list(drift.alarms), health)


def _in_batches(events: Iterator[tuple[str, Event]]) -> Iterator[list[tuple[str, Event]]]:
    batch = []
    for topic, event in events:
        batch.append((topic, event))
        if len(batch) == _EVENTS_AT_ONCE or isinstance(event, Cloud | OccupancyMap):  # megabytes
            yield batch
            batch = []
    yield batch
