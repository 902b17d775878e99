"""The first half of a run, which may have a core of its own: reading and detecting."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import OccupancyMap, Reading, Transform
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.pipeline import Settings
from trackflow_ros.runs.sensor_health import SensorHealth
from trackflow_ros.runs.source import Event, Source


class Step(NamedTuple):
    """What one event gave."""

    detections: list[Detections]
    done: int  # readings so far
    event: tuple[str, Event] | None = None  # with its topic, if it is to be exported


class Totals(NamedTuple):
    """What the front end has to say at the end of the input."""

    counts: Counter[str]
    problems: list[str]
    drift: list[dict[str, Any]]
    health: SensorHealth


def front_end(source: Source, settings: Settings, with_events: bool) -> Iterator[Step | Totals]:
    """A step for each event that has something to pass on, and then the totals."""
    detectors = RigDetectors(settings.detector, source.frame, source.detector_settings(settings))
    done, health, drift = 0, SensorHealth(), DriftMonitor()

    def step(found: list[Detections], event: tuple[str, Event] | None = None) -> Step:
        for each in found:
            drift.add(each)
        return Step(found, done, event)

    for topic, event in source.events:
        found: list[Detections] = []
        if isinstance(event, Transform):
            found = detectors.add_transform(event)
        elif isinstance(event, OccupancyMap):
            detectors.set_map(event)
        else:
            done += 1
            health.add(topic, event)
            found = detectors.add_reading(topic, event) if isinstance(event, Reading) else [event]
        if found or with_events:
            yield step(found, (topic, event) if with_events else None)
    yield step(detectors.flush())
    counts = source.counts + detectors.counts
    yield Totals(counts, list(detectors.problems.values()), list(drift.alarms), health)
