"""A bag or a table as one stream of events, and that stream's way through the pipeline."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import OccupancyMap, Reading, Transform
from trackflow_ros.configuration import with_values
from trackflow_ros.configuration.rig import Sensor
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.pipeline import Output, Pipeline, Settings
from trackflow_ros.recordings import (
    choose_inputs,
    is_bag,
    open_bag,
    read_inputs,
    read_table,
    split_topics,
    table_detections,
    table_objects,
)
from trackflow_ros.recordings.tables.cycles import table_cycles

log = logging.getLogger(__name__)

Event = Reading | Detections | Transform | OccupancyMap


@dataclass(frozen=True)
class Recording:
    """A bag or a table, and what the user says of it. What is left open is chosen and logged."""

    path: Path
    topics: Sequence[str] = ()
    frame: str | None = None
    mounts: Sequence[Transform] = ()
    scratch_in: Path | None = None  # where to unpack it, if not in the temporary folder
    sensors: Sequence[Sensor] = ()  # a rig file's entries, for their clocks and own settings


@dataclass(frozen=True)
class Source:
    """An open recording."""

    events: Iterator[tuple[str, Event]]  # each with its topic
    frame: str
    length: int  # how many of the events are readings or detections
    counts: Counter[str] = field(default_factory=Counter)
    # By topic, the values of `detector.*` that hold for that sensor alone.
    sensor_settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def detector_settings(self, common: Settings) -> dict[str, DetectorSettings]:
        """Of the sensors that have their own, by topic."""
        own = self.sensor_settings.items()
        return {topic: with_values(common, values).detector for topic, values in own}


@contextmanager
def open_source(recording: Recording) -> Iterator[Source]:
    path, topics = split_topics(recording.path)
    if not is_bag(path):
        yield _table_source(recording)
        return
    with open_bag(path, recording.scratch_in) as bag:
        inputs = choose_inputs(bag, [*topics, *recording.topics], recording.frame, recording.mounts)
        length = sum(bag.topics[sensor].count for sensor in inputs.sensors)
        listed = {f"/{each.topic.strip('/')}": each for each in recording.sensors}
        rig = {topic: listed[topic] for topic in inputs.sensors if topic in listed}
        offsets = {topic: nanoseconds(each.clock_offset) for topic, each in rig.items()}
        own = {topic: each.parameters for topic, each in rig.items() if each.parameters}
        events = _shifted(read_inputs(bag, inputs), offsets)
        yield Source(events, inputs.frame, length, bag.counts, own)


def feed(pipeline: Pipeline, topic: str, event: Event) -> Output:
    if isinstance(event, Transform):
        return pipeline.add_transform(event)
    if isinstance(event, Detections):
        return pipeline.add_detections(event)
    if isinstance(event, OccupancyMap):
        pipeline.set_map(event)
        return Output()
    return pipeline.add_reading(topic, event)


def _shifted(
    events: Iterator[tuple[str, Any]], offsets: Mapping[str, int]
) -> Iterator[tuple[str, Event]]:
    for topic, event in events:
        offset = offsets.get(topic)
        # A zero stamp means "unset", and must stay recognisable.
        yield topic, replace(event, stamp=event.stamp + offset) if offset and event.stamp else event


def _table_source(recording: Recording) -> Source:
    if recording.topics or recording.mounts:
        raise InputError(f"{recording.path} is a table; --topic and --static-tf are for bags")
    table = read_table(recording.path, allow_gaps=True, with_boxes=True)
    counts: Counter[str] = Counter()
    if gaps := int(np.isnan(table.positions[:, 0]).sum()):
        counts["rows_without_position"] = gaps
        log.warning("%s: %d rows have no position, and only mark a time", recording.path, gaps)
    frame = recording.frame or "map"
    length = sum(1 for _ in table_cycles(table))
    if table.has_boxes:  # they take the detector's path, which judges class and score
        boxes = (("table", each) for each in table_objects(table, frame))
        return Source(boxes, frame, length, counts)
    events = ((each.sensor, each) for each in table_detections(table, frame))
    return Source(events, frame, length, counts)
