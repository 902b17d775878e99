"""Which of a bag's topics to track, and in which frame."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from transforms3d.euler import euler2quat

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import OccupancyMap, Reading, Scan, Transform
from trackflow_ros.frames import TransformHistory, choose_frame
from trackflow_ros.recordings import messages
from trackflow_ros.recordings.bags.bag import Bag, Topic

log = logging.getLogger(__name__)

_TRIED = 200  # messages of a topic, before it counts as unreadable
_TREE_COMPLETE_AFTER = 10 * SECOND
_KINDS = "LaserScan, PointCloud2, PoseArray, Detection2DArray or Detection3DArray"


@dataclass(frozen=True)
class Inputs:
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
    w, *vector = euler2quat(roll, pitch, yaw).tolist()
    return Transform(0, parent, child, (x, y, z), (*vector, w), static=True)


def choose_inputs(
    bag: Bag, topics: Sequence[str] = (), frame: str | None = None, mounts: Sequence[Transform] = ()
) -> Inputs:
    """Settle whatever the user left open, and log the choice."""
    named = list(dict.fromkeys(map(bag.topic, topics)))
    maps = tuple(topic.name for topic in named if topic.type == messages.MAP_TYPE)
    named_transforms = tuple(topic.name for topic in named if topic.type == messages.TRANSFORM_TYPE)
    named = [topic for topic in named if topic.name not in maps + named_transforms]
    sensors = [_named_sensor(bag, topic) for topic in named] or _evident_sensors(bag)
    transforms = named_transforms or _transform_topics(bag, sensors)
    frame = frame.lstrip("/") if frame else None
    tree = _frame_tree(bag, transforms, mounts, sensors, frame)
    frame = frame or _evident_frame(tree, sensors)
    sensors = _connected(tree, sensors, frame, all_needed=bool(named))
    own = all(sensor.first.frame == frame for sensor in sensors)
    log.info(
        "tracking %s in %sframe %r",
        ", ".join(sensor.topic for sensor in sensors),
        "the sensor's own " if own else "",
        frame,
    )
    if not maps and "/map" in bag.topics and bag.topics["/map"].type == messages.MAP_TYPE:
        log.info("the bag's map is not used; --topic /map would rule out its walls")
    return Inputs(tuple(sensor.topic for sensor in sensors), transforms, maps, frame, (*mounts,))


def read_inputs(
    bag: Bag, inputs: Inputs
) -> Iterator[tuple[str, Reading | Transform | OccupancyMap]]:
    """The user's mounts, then each topic's content in the order of recording."""
    for mount in inputs.mounts:
        yield "", mount
    replaced = {mount.child for mount in inputs.mounts}
    for raw, message in bag.messages(inputs.topics):
        if raw.type == messages.TRANSFORM_TYPE:
            for transform in messages.to_transforms(message, raw.topic.endswith("tf_static")):
                if transform.child not in replaced:
                    yield raw.topic, transform
            continue
        try:
            is_map = raw.type == messages.MAP_TYPE
            content = messages.to_map(message) if is_map else messages.to_reading(message, raw.type)
        except InputError as error:
            bag.skip(raw.topic, str(error))
        else:
            yield raw.topic, content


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
    for raw in islice(bag.raw([topic.name]), _TRIED):
        if (message := bag.decoded(raw)) is None:
            cause = f"its messages are not valid as {topic.type}"
            continue
        try:
            return _Sensor(topic.name, messages.to_reading(message, raw.type), raw.time)
        except InputError as error:
            cause = str(error)
    raise InputError(f"{bag.path}: {topic.name} cannot be tracked: {cause}")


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
        if twin := next((s for s in sensors if is_same_sensor(s.first, sensor.first)), None):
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


def _sector(scan: Scan) -> tuple[float, float]:
    span = scan.angle_increment * len(scan.ranges)
    return scan.angle_min + span / 2, abs(span)


def _transform_topics(bag: Bag, sensors: list[_Sensor]) -> tuple[str, ...]:
    """/tf and /tf_static; where robots have their own, those in the sensors' namespaces."""
    names = [
        topic.name
        for topic in bag.topics.values()
        if topic.type == messages.TRANSFORM_TYPE and topic.name.endswith(("/tf", "/tf_static"))
    ]
    above = [
        name
        for name in names
        if any(sensor.topic.startswith(name.rpartition("/")[0] + "/") for sensor in sensors)
    ]
    return tuple(above or names)


def _frame_tree(
    bag: Bag,
    topics: tuple[str, ...],
    mounts: Sequence[Transform],
    sensors: list[_Sensor],
    frame: str | None,
) -> TransformHistory:
    """The links of the bag's first seconds, and later ones for as long as a sensor lacks its."""
    links = {mount.child: mount for mount in mounts}
    tree = TransformHistory()
    for mount in mounts:
        tree.add(mount)
    complete = max(sensor.recorded for sensor in sensors) + _TREE_COMPLETE_AFTER
    frames = [sensor.first.frame for sensor in sensors if sensor.first.frame]
    for raw, message in bag.messages(topics):
        for transform in messages.to_transforms(message, static=True):
            if links.setdefault(transform.child, transform) is transform:
                tree.add(transform)
        if raw.time > complete and all(tree.connected(frame or frames[0], f) for f in frames):
            break
    return tree


def _evident_frame(tree: TransformHistory, sensors: list[_Sensor]) -> str:
    """The frame for the tree that holds the most sensors."""
    frames = [sensor.first.frame for sensor in sensors]
    main = max(frames, key=lambda one: sum(tree.connected(one, other) for other in frames))
    return choose_frame(tree, main) or "sensor"


def _connected(
    tree: TransformHistory, sensors: list[_Sensor], frame: str, all_needed: bool
) -> list[_Sensor]:
    apart = [s for s in sensors if s.first.frame and not tree.connected(frame, s.first.frame)]
    if apart and (all_needed or len(apart) == len(sensors)):
        first = apart[0].first
        raise InputError(f"{apart[0].topic}: {tree.why_not(frame, first.frame, first.stamp)}")
    for sensor in apart:
        log.warning(
            "%s is left out: the bag does not say where its frame %r is. Add --static-tf %s %s "
            "X Y Z ROLL PITCH YAW to fuse it, or --topic %s to track it alone",
            *(sensor.topic, sensor.first.frame, frame, sensor.first.frame, sensor.topic),
        )
    return [sensor for sensor in sensors if sensor not in apart]
