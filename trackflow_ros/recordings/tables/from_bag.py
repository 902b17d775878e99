"""Positions over time from the topics of a bag."""

import logging
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Objects
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Status
from trackflow_ros.recordings.bags.bag import Bag
from trackflow_ros.recordings.messages import to_reading, to_stamp
from trackflow_ros.recordings.migration import todays_message
from trackflow_ros.recordings.tables.labels import read_ids

log = logging.getLogger(__name__)


class _Row(NamedTuple):
    stamp: int
    x: float
    y: float
    id: str = ""
    group: int = 0
    tag: str = ""
    vx: float = np.nan
    vy: float = np.nan


def table_from_bag(bag: Bag, names: Sequence[str], need_ids: bool) -> Table:
    """The rows of the topics named, or of the only one that fits. A pose topic is one object."""
    chosen = [bag.topic(name).name for name in names] or [_only_topic(bag, need_ids)]
    for name in chosen:
        if bag.topics[name].type not in _READERS:
            raise InputError(
                f"{bag.path}: {name} is a {bag.topics[name].type}, which holds no positions; "
                f"these types do: {', '.join(kind.split('/')[-1] for kind in _READERS)}"
            )
    rows: list[_Row] = []
    frames = set()
    for raw in bag.raw(chosen):
        if (message := todays_message(bag, raw)) is None:
            continue
        frames.add(message.header.frame_id.lstrip("/"))
        stamp = to_stamp(message.header.stamp) or raw.time
        for row in _READERS[raw.type](message, raw.type, stamp):
            if raw.type in _ONE_OBJECT or (row.id and len(chosen) > 1):
                row = row._replace(id=raw.topic + (row.id and f"/{row.id}"))
            if np.isfinite(row.x + row.y):
                rows.append(row)
    if len(frames) > 1:
        raise InputError(
            f"{bag.path}: {', '.join(chosen)} come in several frames "
            f"({', '.join(sorted(frames))}); choose topics that share one"
        )
    log.info("%s: reading %s, in frame %r", bag.path, ", ".join(chosen), "".join(frames))
    has_ids = all(row.id for row in rows)
    if need_ids and not has_ids:
        raise InputError(f"{bag.path}: {', '.join(chosen)} has no ids, and this command needs them")
    return _table(rows, has_ids)


def _only_topic(bag: Bag, need_ids: bool) -> str:
    usable = [
        topic
        for topic in bag.topics.values()
        if topic.count and topic.type in _READERS and not (need_ids and topic.type in _ANONYMOUS)
    ]
    # Where nothing says otherwise, a list of objects is meant rather than one robot's pose.
    fitting = [topic for topic in usable if topic.type in _ANONYMOUS]
    fitting = fitting or [topic for topic in usable if topic.type not in _ONE_OBJECT] or usable
    if not fitting:
        what = "tracks or poses" if need_ids else "detections, tracks or poses"
        raise InputError(f"{bag.path} has no topic of {what}; it has {bag.listing()}")
    if len(fitting) > 1:
        raise InputError(
            f"{bag.path} has positions on {', '.join(topic.name for topic in fitting)}; "
            f"choose one, as in {bag.path}:{fitting[0].name}"
        )
    return fitting[0].name


def _table(rows: list[_Row], has_ids: bool) -> Table:
    ids, id_names = read_ids([row.id for row in rows]) if has_ids else (None, {})
    states = np.array([(row.x, row.y, row.vx, row.vy) for row in rows], dtype=float).reshape(-1, 4)
    groups = np.array([row.group for row in rows], dtype=np.int64)
    tags = np.array([row.tag for row in rows], dtype=object)
    return Table(
        stamps=np.array([row.stamp for row in rows], dtype=np.int64),
        positions=states[:, :2],
        ids=ids,
        groups=groups if groups.any() else None,
        velocities=None if np.isnan(states).any() else states[:, 2:],
        tags=tags if any(tags) else None,
        id_names=id_names,
    )


def _tracks(message: Any, type_name: str, stamp: int) -> Iterator[_Row]:
    for track in message.tracks:
        if track.state != Status.TENTATIVE:
            at, velocity = track.position, track.velocity
            yield _Row(
                stamp, at.x, at.y, str(track.id), track.group_id, track.tag, velocity.x, velocity.y
            )


def _trajectory(message: Any, type_name: str, stamp: int) -> Iterator[_Row]:
    states = message.states.reshape(-1, 4).tolist()
    samples = zip(message.stamps.tolist(), states, message.group_ids.tolist(), strict=False)
    for moment, (x, y, vx, vy), group in samples:
        yield _Row(moment, x, y, str(message.id), group, message.tag, vx, vy)


def _detections(message: Any, type_name: str, stamp: int) -> Iterator[_Row]:
    for place, (x, y) in enumerate(message.positions.reshape(-1, 2).tolist()):
        yield _Row(stamp, x, y, tag=message.tags[place] if place < len(message.tags) else "")


def _objects(message: Any, type_name: str, stamp: int) -> Iterator[_Row]:
    reading = to_reading(message, type_name)
    assert isinstance(reading, Objects)
    ids = [getattr(each, "id", "") for each in getattr(message, "detections", ())]
    for place, (x, y, _) in enumerate(reading.points.tolist()):
        yield _Row(stamp, x, y, ids[place] if len(ids) == len(reading.points) else "")


def _one_object(message: Any, type_name: str, stamp: int) -> Iterator[_Row]:
    position = attrgetter(_ONE_OBJECT[type_name])(message)
    yield _Row(stamp, position.x, position.y)


_ONE_OBJECT = {
    "geometry_msgs/msg/PoseStamped": "pose.position",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose.position",
    "geometry_msgs/msg/PointStamped": "point",
    "geometry_msgs/msg/TransformStamped": "transform.translation",
    "nav_msgs/msg/Odometry": "pose.pose.position",
}
_ANONYMOUS = {
    "trackflow_ros/msg/DetectionArray": _detections,
    "geometry_msgs/msg/PoseArray": _objects,
}
_READERS: dict[str, Callable[[Any, str, int], Iterator[_Row]]] = {
    "trackflow_ros/msg/TrackArray": _tracks,
    "trackflow_ros/msg/Trajectory": _trajectory,
    **_ANONYMOUS,
    "vision_msgs/msg/Detection2DArray": _objects,
    "vision_msgs/msg/Detection3DArray": _objects,
    **dict.fromkeys(_ONE_OBJECT, _one_object),
}
