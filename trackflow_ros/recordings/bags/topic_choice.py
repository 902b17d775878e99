"""Which of a bag's topics to track, and in which frame."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import OccupancyMap, Reading, Scan, Transform
from trackflow_ros.frames import Pose, TransformHistory, choose_frame, is_still
from trackflow_ros.frames.choice import TransformFilter, robot_of, tf_topics_above
from trackflow_ros.recordings import messages
from trackflow_ros.recordings.bags.bag import Bag, RawMessage, Topic

log = logging.getLogger(__name__)

_TRIED = 200  # messages of a topic, before it counts as unreadable
_MOST_ECHOES = 8  # messages of a topic that may show one sweep, each in a frame of its own
_OUTPUTS = ("poses", "boxes", "obstacles", "obstacles_clearing")  # ours, of a sensor's type
_TREE_COMPLETE_AFTER = 10 * SECOND
_KINDS = "LaserScan, PointCloud2, Livox CustomMsg, PoseArray, Detection2DArray or Detection3DArray"


@dataclass(frozen=True)
class ChosenTopics:
    """Topics by role, and the frame to track in."""

    sensors: tuple[str, ...]
    transforms: tuple[str, ...]
    maps: tuple[str, ...]
    frame: str
    mounts: tuple[Transform, ...] = ()  # given by the user; they replace recorded transforms

    @property
    def topics(self) -> tuple[str, ...]:
        return self.sensors + self.transforms + self.maps


@dataclass(frozen=True)
class _Sensor:
    topic: str
    first: Reading
    recorded: int


def fixed_transform(parent: str, child: str, pose: Sequence[float]) -> Transform:
    """A mount from x, y, z, roll, pitch and yaw, in metres and radians."""
    x, y, z, roll, pitch, yaw = pose
    parent, child = parent.lstrip("/"), child.lstrip("/")
    if parent == child or not math.isfinite(sum(pose)):
        raise InputError(f"the transform {parent} > {child} needs two frames and finite numbers")
    if max(abs(roll), abs(pitch), abs(yaw)) > math.tau + 0.01:
        raise InputError(
            f"the transform {parent} > {child} takes its angles in radians (180 degrees is 3.1416)"
        )
    turned = Pose.about((0, 0, 1), yaw) @ Pose.about((0, 1, 0), pitch) @ Pose.about((1, 0, 0), roll)
    return Transform(0, parent, child, (x, y, z), turned.rotation, static=True)


def choose_inputs(
    bag: Bag, topics: Sequence[str] = (), frame: str | None = None, mounts: Sequence[Transform] = ()
) -> ChosenTopics:
    """Settle whatever the user left open, and log the choice."""
    named = list(dict.fromkeys(map(bag.topic, topics)))
    maps = tuple(topic.name for topic in named if topic.type == messages.MAP_TYPE)
    named_transforms = tuple(topic.name for topic in named if topic.type == messages.TRANSFORM_TYPE)
    named = [topic for topic in named if topic.name not in maps + named_transforms]
    sensors = [_named_sensor(bag, topic) for topic in named] or _evident_sensors(bag)
    if not named_transforms:
        _refuse_several_robots(bag, sensors)
    transforms = named_transforms or _transform_topics(bag, sensors)
    frame = frame.lstrip("/") if frame else None
    tree, _ = _frame_tree(bag, transforms, mounts, sensors, frame)
    if not frame:
        frame = _evident_frame(tree, sensors)
        if cause := _missing_mount(tree, transforms, frame):
            log.warning("%s. Until then the tracks are relative to the sensor", cause)
    sensors = _connected(tree, transforms, sensors, frame, all_needed=bool(named))
    own = all(sensor.first.frame == frame for sensor in sensors)
    log.info(
        "tracking %s in %sframe %r",
        ", ".join(sensor.topic for sensor in sensors),
        "the sensor's own " if own else "",
        frame,
    )
    if not maps and "/map" in bag.topics and bag.topics["/map"].type == messages.MAP_TYPE:
        log.info("the bag's map is not used; --topic /map would rule out its walls")
    return ChosenTopics(
        tuple(sensor.topic for sensor in sensors), transforms, maps, frame, (*mounts,)
    )


def read_inputs(
    bag: Bag, inputs: ChosenTopics
) -> Iterator[tuple[str, Reading | Transform | OccupancyMap]]:
    """The user's mounts, then each topic's content in the order of recording."""
    for mount in inputs.mounts:
        yield "", mount
    links = TransformFilter(inputs.mounts)
    for raw in bag.raw(inputs.topics):
        if raw.type == messages.TRANSFORM_TYPE:
            transforms = _transforms(bag, raw, raw.topic.endswith("tf_static"))
            for transform in links.select(raw.topic, transforms):
                yield raw.topic, transform
            continue
        try:
            content = _map(bag, raw) if raw.type == messages.MAP_TYPE else _reading(bag, raw)
        except InputError as error:
            bag.skip(raw.topic, str(error))
        else:
            if content is not None:
                yield raw.topic, content


# Scans and transforms are most of a bag, and are read straight from their bytes. All else, and
# whatever fails that way, goes to the general decoder, which is slow to start and counts damage.


def _reading(bag: Bag, raw: RawMessage) -> Reading | None:
    if raw.type == messages.SCAN_TYPE and raw.channel.encoding != "ros1":
        with suppress(InputError):
            return messages.decode_scan(raw.data)
    message = bag.decoded(raw)
    return None if message is None else messages.to_reading(message, raw.type)


def _transforms(bag: Bag, raw: RawMessage, static: bool) -> list[Transform]:
    if raw.channel.encoding != "ros1":
        with suppress(InputError):
            return messages.decode_transforms(raw.data, static)
    message = bag.decoded(raw)
    return [] if message is None else messages.to_transforms(message, static)


def _map(bag: Bag, raw: RawMessage) -> OccupancyMap | None:
    message = bag.decoded(raw)
    return None if message is None else messages.to_map(message)


def is_same_sensor(one: Reading, other: Reading) -> bool:
    """Whether two topics' readings have one frame and, for scans, much the same directions."""
    if one.frame != other.frame:
        return False
    if not (isinstance(one, Scan) and isinstance(other, Scan)):
        return True
    (middle, span), (other_middle, other_span) = _sector(one), _sector(other)
    apart = abs((middle - other_middle + math.pi) % math.tau - math.pi)
    return apart < max(span, other_span) / 2 or max(span, other_span) > 0.95 * math.tau


def _named_sensor(bag: Bag, topic: Topic) -> _Sensor:
    if topic.type not in messages.READING_TYPES:
        raise InputError(f"{bag.path}: {topic.name} is a {topic.type}, not a {_KINDS}")
    cause = "it has no messages"
    by_frame: dict[str, _Sensor] = {}
    for raw in islice(bag.raw([topic.name]), _TRIED):
        try:
            reading = _reading(bag, raw)
        except InputError as error:
            cause = str(error)
            continue
        if reading is None:
            cause = f"its messages are not valid as {topic.type}"
            continue
        if reading.frame in by_frame or len(by_frame) == _MOST_ECHOES:
            break
        by_frame[reading.frame] = _Sensor(topic.name, reading, raw.time)
    if not by_frame:
        raise InputError(f"{bag.path}: {topic.name} cannot be tracked: {cause}")
    # A recording may start with a scanner's later echoes, which are nearly empty.
    return max(by_frame.values(), key=lambda sensor: _returns(sensor.first))


def _returns(reading: Reading) -> int:
    if isinstance(reading, Scan):
        ranges = reading.ranges
        return int(np.sum((ranges > reading.range_min) & (ranges < reading.range_max)))
    return len(reading.points)


def _evident_sensors(bag: Bag) -> list[_Sensor]:
    """One topic a sensor, of the rawest kind there is; the other kinds mostly derive from it."""
    usable = [t for t in bag.topics.values() if t.type in messages.READING_TYPES and t.count]
    if not usable:
        silent = [t.name for t in bag.topics.values() if t.type in messages.READING_TYPES]
        problem = f"has no message on {', '.join(silent)}" if silent else f"has no {_KINDS} topic"
        raise InputError(
            f"{bag.path} {problem}; record the sensor while it is publishing. "
            f"The bag has {bag.listing()}"
        )
    usable = [topic for topic in usable if not _is_own_output(bag, topic)] or usable
    kind = min((topic.type for topic in usable), key=messages.READING_TYPES.index)
    candidates = [topic for topic in usable if topic.type == kind]
    busiest = max(topic.count for topic in candidates)
    # A driver's own topic has the plainest name: /scan, beside /stable_scan or /scan_filtered.
    candidates.sort(key=lambda topic: (2 * topic.count < busiest, len(topic.name)))
    sensors: list[_Sensor] = []
    refusals = []
    for topic in candidates:
        try:
            sensor = _named_sensor(bag, topic)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if other := next((s for s in sensors if _are_two_robots(bag, s, sensor)), None):
            log.info(
                "%s is left out: it is on another robot than %s, with its own tf and the same "
                "frame names. Choose it with --topic %s (in a launch, scan_topics:=%s)",
                *(topic.name, other.topic, topic.name, topic.name),
            )
        elif twin := next((s for s in sensors if is_same_sensor(s.first, sensor.first)), None):
            log.info("%s is left out: it carries the same sensor as %s", topic.name, twin.topic)
        else:
            sensors.append(sensor)
    if not sensors:
        raise refusals[0]
    for each in refusals:
        log.warning("%s", each)
    if others := [topic.name for topic in usable if topic.type != kind]:
        log.info("not used, unless named with --topic: %s", ", ".join(others))
    return sorted(sensors, key=lambda sensor: sensor.topic)


def _is_own_output(bag: Bag, topic: Topic) -> bool:
    """Whether a running Trackflow published it, as a recording of all topics shows."""
    namespace, _, name = topic.name.rpartition("/")
    tracks = bag.topics.get(f"{namespace}/tracks")
    return name in _OUTPUTS and tracks is not None and tracks.type.startswith("trackflow_ros/")


def _sector(scan: Scan) -> tuple[float, float]:
    span = scan.angle_increment * len(scan.ranges)
    return scan.angle_min + span / 2, abs(span)


def _all_transform_topics(bag: Bag) -> list[str]:
    return [
        topic.name
        for topic in bag.topics.values()
        if topic.type == messages.TRANSFORM_TYPE and topic.name.endswith(("/tf", "/tf_static"))
    ]


def _transform_topics(bag: Bag, sensors: list[_Sensor]) -> tuple[str, ...]:
    """/tf and /tf_static; where robots have their own, those in the sensors' namespaces."""
    names = _all_transform_topics(bag)
    above = {name for sensor in sensors for name in tf_topics_above(sensor.topic, names)}
    return tuple(sorted(above or names))


def _are_two_robots(bag: Bag, *pair: _Sensor) -> bool:
    """Whether two sensors hang from frames that have one name but come from two namespaces."""
    names = _all_transform_topics(bag)
    if len({robot_of(sensor.topic, names) for sensor in pair}) == 1:
        return False
    chains = []
    for sensor in pair:
        tree, sources = _frame_tree(bag, tf_topics_above(sensor.topic, names), (), [sensor], None)
        moving = (frame for frame in tree.lineage(sensor.first.frame) if not is_still(frame))
        chains.append({frame: sources[frame] for frame in moving if frame in sources})
    one, other = chains
    return any(one[frame] != other[frame] for frame in one.keys() & other.keys())


def _refuse_several_robots(bag: Bag, sensors: list[_Sensor]) -> None:
    for one, other in combinations(sensors, 2):
        if _are_two_robots(bag, one, other):
            raise InputError(
                f"{one.topic} and {other.topic} are on two robots, each with its own tf and the "
                "same frame names; track them in two runs"
            )


def _frame_tree(
    bag: Bag,
    topics: Sequence[str],
    mounts: Sequence[Transform],
    sensors: list[_Sensor],
    frame: str | None,
) -> tuple[TransformHistory, dict[str, str]]:
    """The links of the bag's first seconds, and later ones for as long as a sensor lacks its.

    Also gives the namespace that each child frame comes from.
    """
    links, tree = TransformFilter(mounts), TransformHistory()
    for mount in mounts:
        tree.add(mount)
    complete = max(sensor.recorded for sensor in sensors) + _TREE_COMPLETE_AFTER
    frames = [sensor.first.frame for sensor in sensors if sensor.first.frame]
    seen = set()
    for raw in bag.raw(topics):
        for transform in links.select(raw.topic, _transforms(bag, raw, static=True)):
            if (raw.topic, transform.child) not in seen:
                seen.add((raw.topic, transform.child))
                tree.add(transform)
        if raw.time > complete and all(tree.connected(frame or frames[0], f) for f in frames):
            break
    return tree, links.sources


def _missing_mount(tree: TransformHistory, topics: Sequence[str], sensor_frame: str) -> str:
    cause = tree.missing_mount(sensor_frame)
    if cause and not any(topic.endswith("tf_static") for topic in topics):
        return (
            f"{cause}. The bag has no /tf_static, so it may be part of a split bag, of which only "
            "the first file has that: then give the folder with all its files"
        )
    return cause


def _evident_frame(tree: TransformHistory, sensors: list[_Sensor]) -> str:
    """The frame for the tree that holds the most sensors."""
    frames = [sensor.first.frame for sensor in sensors]
    main = max(frames, key=lambda one: sum(tree.connected(one, other) for other in frames))
    return choose_frame(tree, main) or "sensor"


def _connected(
    tree: TransformHistory,
    topics: Sequence[str],
    sensors: list[_Sensor],
    frame: str,
    all_needed: bool,
) -> list[_Sensor]:
    apart = [s for s in sensors if s.first.frame and not tree.connected(frame, s.first.frame)]
    if apart and (all_needed or len(apart) == len(sensors)):
        first = apart[0].first
        cause = tree.why_not(frame, first.frame, first.stamp)
        if frame in tree.frames() and (mount := _missing_mount(tree, topics, first.frame)):
            cause = f"no transform from {first.frame!r} to {frame!r}: {mount}"
        raise InputError(f"{apart[0].topic}: {cause}")
    for sensor in apart:
        log.warning(
            "%s is left out: the bag does not say where its frame %r is. Add --static-tf %s %s "
            "X Y Z ROLL PITCH YAW to fuse it, or --topic %s to track it alone",
            *(sensor.topic, sensor.first.frame, frame, sensor.first.frame, sensor.topic),
        )
    return [sensor for sensor in sensors if sensor not in apart]
