"""Trackflow's own messages, straight between the core's arrays and CDR bytes.

A Python object for each track would cost more than the tracking does. The layouts follow msg/,
and tests hold them to what ROS itself serializes.
"""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import TextArray, no_tags
from trackflow_ros.base.classes import class_names
from trackflow_ros.base.detections import USUAL_CONFIDENCE, Detections, View
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Relink, Tracks, Trajectory
from trackflow_ros.recordings.cdr import CdrReader, CdrWriter, padded_to, spelt

# Version 1 had no class, heading or height. It is still read.
VERSION = 2

_FIRST_FIELDS: list[Any] = [
    ("id", "<i8"),
    ("fragment_id", "<i8"),
    ("group_id", "<i8"),
    ("state", "u1"),
    ("position", "<f8", 3),
    ("velocity", "<f8", 3),
    ("covariance", "<f8", (4, 4)),
    ("size", "<f8", 3),
    ("confidence", "<f8"),
    ("age", "<f8"),
    ("measured", "<f8", 2),
    ("measured_variance", "<f8"),
]
# The numbers of Track.msg, which its tag and class follow.
_TRACK = np.dtype([*_FIRST_FIELDS, ("yaw", "<f8"), ("has_yaw", "?")], align=True)
_BEFORE_TAG = {1: np.dtype(_FIRST_FIELDS, align=True).itemsize}  # by version
_BEFORE_TAG[2] = _BEFORE_TAG[1] + 9


def encode_detections(detections: Detections) -> bytes:
    """A DetectionArray."""
    writer = _start_writing(detections.stamp, detections.frame)
    writer.text(detections.sensor)
    writer.sequence(detections.positions, "<f8")
    writer.sequence(detections.covariances, "<f8")
    writer.sequence(detections.sizes, "<f8")
    writer.sequence(detections.confidences, "<f8")
    tags = detections.tags.tolist()
    writer.texts(tags if any(tags) else [])
    _write_views(writer, [detections.view] if detections.view else [])
    classes = detections.classes.tolist()
    writer.texts(classes if any(classes) else [])
    writer.sequence(detections.yaws if np.isfinite(detections.yaws).any() else [], "<f8")
    writer.sequence(detections.heights if detections.heights.any() else [], "<f8")
    return writer.finish()


def decode_detections(data: bytes) -> Detections:
    """Arrays that the sender left empty get their defaults."""
    reader, stamp, frame, version = _start_reading(data)
    sensor = reader.text()
    positions = reader.sequence("<f8")
    if len(positions) % 2:
        raise InputError(f"a DetectionArray has {len(positions)} position values, not x, y pairs")
    count = len(positions) // 2
    columns: dict[str, Any] = {
        "covariances": _like(np.zeros((count, 2, 2)), reader.sequence("<f8"), "covariances"),
        "sizes": _like(np.zeros((count, 2)), reader.sequence("<f8"), "sizes"),
        "confidences": _like(
            np.full(count, USUAL_CONFIDENCE), reader.sequence("<f8"), "confidences"
        ),
        "tags": _like(no_tags(count), np.array(reader.texts(), dtype=object), "tags"),
        "view": next(iter(_read_views(reader)), None),
    }
    if version == VERSION or not _is_at_end(reader):
        classes = class_names(np.array(reader.texts(), dtype=object))
        columns["classes"] = _like(no_tags(count), classes, "classes")
        columns["yaws"] = _like(np.full(count, np.nan), reader.sequence("<f8"), "yaws")
        columns["heights"] = _like(np.zeros(count), reader.sequence("<f8"), "heights")
    return Detections(stamp, frame, sensor, positions.reshape(count, 2), **columns)


def encode_tracks(tracks: Tracks) -> bytes:
    """A TrackArray. Its groups are derived from the tracks' group ids."""
    rows = np.zeros(len(tracks), _TRACK)
    rows["id"] = tracks.ids
    rows["fragment_id"] = tracks.fragment_ids
    rows["group_id"] = tracks.group_ids
    rows["state"] = tracks.statuses
    rows["position"][:, :2] = tracks.positions
    rows["velocity"][:, :2] = tracks.velocities
    rows["covariance"] = tracks.covariances
    rows["size"][:, :2] = tracks.sizes
    rows["size"][:, 2] = tracks.heights
    rows["confidence"] = tracks.confidences
    rows["age"] = tracks.ages
    rows["measured"] = tracks.measured
    rows["measured_variance"] = tracks.measured_variances
    rows["has_yaw"] = np.isfinite(tracks.yaws)
    rows["yaw"] = np.where(rows["has_yaw"], tracks.yaws, 0.0)
    writer = _start_writing(tracks.stamp, tracks.frame)
    _write_rows(writer, rows, tracks.tags.tolist(), tracks.classes.tolist())
    _write_groups(writer, tracks)
    writer.values("I", len(tracks.relinks))
    for relink in tracks.relinks:
        writer.values("q", *relink)
    _write_views(writer, tracks.views)
    return writer.finish()


def decode_tracks(data: bytes) -> Tracks:
    reader, stamp, frame, version = _start_reading(data)
    if version < VERSION:
        # A program that writes `version = 1` itself, once built again, sends today's layout.
        old = copy(reader)
        with suppress(InputError):
            tracks = _read_tracks(old, stamp, frame, 1)
            if _is_at_end(old):
                return tracks
    return _read_tracks(reader, stamp, frame, VERSION)


def _read_tracks(reader: CdrReader, stamp: int, frame: str, version: int) -> Tracks:
    rows, tags, classes = _read_rows(reader, version)
    for _ in range(reader.value("I")):
        _skip_group(reader)
    return Tracks(
        stamp=stamp,
        frame=frame,
        ids=rows["id"].copy(),
        fragment_ids=rows["fragment_id"].copy(),
        group_ids=rows["group_id"].copy(),
        statuses=rows["state"].astype(np.int64),
        states=np.hstack([rows["position"][:, :2], rows["velocity"][:, :2]]),
        covariances=rows["covariance"].copy(),
        sizes=rows["size"][:, :2].copy(),
        confidences=rows["confidence"].copy(),
        ages=rows["age"].copy(),
        tags=tags,
        measured=rows["measured"].copy(),
        measured_variances=rows["measured_variance"].copy(),
        relinks=tuple(Relink(*reader.values("q", 2)) for _ in range(reader.value("I"))),
        views=_read_views(reader),
        classes=classes,
        yaws=np.where(rows["has_yaw"], rows["yaw"], np.nan),
        heights=rows["size"][:, 2].copy(),
    )


def encode_trajectory(trajectory: Trajectory) -> bytes:
    """A Trajectory."""
    writer = _start_writing(trajectory.stamps[-1:].sum(), trajectory.frame)
    writer.values("q", trajectory.id)
    writer.values("?", trajectory.finished)
    writer.text(trajectory.tag)
    writer.values("d", *trajectory.size)
    writer.sequence(trajectory.stamps, "<i8")
    writer.sequence(trajectory.states, "<f8")
    writer.sequence(trajectory.variances, "<f8")
    writer.sequence(trajectory.group_ids, "<i8")
    writer.sequence(trajectory.fragment_ids, "<i8")
    writer.sequence(trajectory.seen, "?")
    writer.text(trajectory.class_name)
    writer.values("d", trajectory.height)
    writer.sequence(trajectory.yaws if np.isfinite(trajectory.yaws).any() else [], "<f8")
    return writer.finish()


def decode_trajectory(data: bytes) -> Trajectory:
    reader, _, frame, version = _start_reading(data)
    identity, finished, tag = reader.value("q"), reader.value("?"), reader.text()
    size = reader.values("d", 2)
    stamps = reader.sequence("<i8")
    count = len(stamps)
    trajectory = Trajectory(
        id=identity,
        frame=frame,
        stamps=stamps,
        states=_like(np.zeros((count, 4)), reader.sequence("<f8"), "states"),
        variances=_like(np.zeros(count), reader.sequence("<f8"), "variances"),
        group_ids=_like(np.zeros(count, np.int64), reader.sequence("<i8"), "group_ids"),
        fragment_ids=_like(np.zeros(count, np.int64), reader.sequence("<i8"), "fragment_ids"),
        seen=_like(np.ones(count, bool), reader.sequence("?"), "seen"),
        size=size,
        tag=tag,
        finished=finished,
    )
    if version < VERSION and _is_at_end(reader):
        return trajectory
    return replace(
        trajectory,
        class_name=reader.text(),
        height=reader.value("d"),
        yaws=_like(trajectory.yaws, reader.sequence("<f8"), "yaws"),
    )


def version_of(data: bytes) -> int:
    """The `version` field of a DetectionArray, TrackArray or Trajectory."""
    return _start_reading(data)[3]


def _start_writing(stamp: int, frame: str) -> CdrWriter:
    writer = CdrWriter()
    writer.header(stamp, frame)
    writer.values("B", VERSION)
    return writer


def _start_reading(data: bytes) -> tuple[CdrReader, int, str, int]:
    reader = CdrReader(data)
    stamp, frame = reader.header()
    if (version := reader.value("B")) > VERSION:
        raise InputError(f"a message has layout {version}, from a newer Trackflow; upgrade")
    return reader, stamp, frame, version


def _is_at_end(reader: CdrReader) -> bool:
    return len(reader.peek(4)) < 4  # a sender may pad a message to a multiple of four bytes


def _like(default: NDArray[Any], values: NDArray[Any], name: str) -> NDArray[Any]:
    """`values` in the shape of `default`, which also stands in where there are none."""
    if not values.size:
        return default
    if values.size != default.size:
        raise InputError(f"a message's {name} has {values.size} values, not {default.size}")
    return values.reshape(default.shape)


def _write_rows(writer: CdrWriter, rows: NDArray[Any], tags: list[str], classes: list[str]) -> None:
    writer.values("I", len(rows))
    if not len(rows):
        return
    # Through a byte view, because NumPy leaves the padding of a record undefined when it copies.
    numbers = rows.view(np.uint8).view(f"V{_TRACK.itemsize}").astype(f"V{_BEFORE_TAG[VERSION]}")
    names = list(zip(tags, classes, strict=True))
    ends = {pair: _texts_of_a_track(*pair) for pair in set(names)}
    padded = {
        pair: end + bytes((-_BEFORE_TAG[VERSION] - len(end)) % 8) for pair, end in ends.items()
    }
    parts = [b""] * (2 * len(rows))
    parts[::2], parts[1::2] = numbers.tolist(), map(padded.__getitem__, names)
    parts[-1] = ends[names[-1]]
    writer.align(8)
    writer.raw(b"".join(parts))


def _texts_of_a_track(tag: str, name: str) -> bytes:
    return bytes(-_BEFORE_TAG[VERSION] % 4) + padded_to(4, spelt(tag)) + spelt(name)


def _read_rows(reader: CdrReader, version: int) -> tuple[NDArray[Any], TextArray, TextArray]:
    """The tracks' numbers, tags and classes."""
    size, parts, tags, classes = _BEFORE_TAG[version], [], [], []
    tag, name, texts = "", "", b""
    for _ in range(reader.value("I")):
        reader.align(8)
        parts.append(reader.raw(size))
        # A track mostly has the texts of the one before it.
        if not (texts and reader.skip(texts)):
            tag, name = reader.text(), reader.text() if version == VERSION else ""
            texts = _texts_of_a_track(tag, name) if version == VERSION else b""
        tags.append(tag)
        classes.append(name)
    rows = np.frombuffer(bytes(_TRACK.itemsize - size).join([*parts, b""]), _TRACK)
    return rows, np.array(tags, dtype=object), class_names(np.array(classes, dtype=object))


def _write_groups(writer: CdrWriter, tracks: Tracks) -> None:
    members = np.flatnonzero(tracks.group_ids)
    if not len(members):
        writer.values("I", 0)
        return
    members = members[np.argsort(tracks.group_ids[members], kind="stable")]
    ids, starts, sizes = np.unique(tracks.group_ids[members], return_index=True, return_counts=True)
    motions = np.zeros((len(ids), 6), "<f8")
    motions[:, [0, 1, 3, 4]] = np.add.reduceat(tracks.states[members], starts) / sizes[:, None]
    # In 8-byte words a group is: id, member count (with its padding), members, motion.
    firsts = starts + 8 * np.arange(len(ids))
    words = np.empty(len(members) + 8 * len(ids), "<i8")
    words[firsts] = ids
    words[firsts + 1] = sizes
    words[np.repeat(firsts + 2 - starts, sizes) + np.arange(len(members))] = tracks.ids[members]
    words[(firsts + 2 + sizes)[:, None] + np.arange(6)] = motions.view("<i8")
    writer.values("I", len(ids))
    writer.align(8)
    writer.raw(words.tobytes())


def _skip_group(reader: CdrReader) -> None:
    reader.align(8)
    member_count = int.from_bytes(reader.raw(16)[8:12], "little")
    reader.offset += 8 * (member_count + 6)


def _write_views(writer: CdrWriter, views: Sequence[View]) -> None:
    writer.values("I", len(views))
    for view in views:
        writer.values("d", *view.origin, view.angle_min, view.angle_increment, view.range_max)
        writer.sequence(view.ranges, "<f4")


def _read_views(reader: CdrReader) -> tuple[View, ...]:
    views = []
    for _ in range(reader.value("I")):
        x, y, angle_min, angle_increment, range_max = reader.values("d", 5)
        views.append(View((x, y), angle_min, angle_increment, reader.sequence("<f4"), range_max))
    return tuple(views)
