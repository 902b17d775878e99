"""The hand-written byte layouts against what ROS itself reads and writes."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from trackflow_ros import msg
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Relink, Tracks, Trajectory
from trackflow_ros.recordings import open_bag, wire
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.migration import migrate
from trackflow_ros.recordings.standard_outputs import encode_boxes

STAMP = 1_700_000_000_123_456_789
words = st.text("abé7", max_size=9)
tag_lists = st.lists(words, max_size=6) | st.lists(st.just(""), max_size=6)
few = st.integers(0, 3)


def assert_same(first, second):
    for each in fields(first):
        ours, theirs = getattr(first, each.name), getattr(second, each.name)
        if each.name == "views":
            for pair in zip(ours, theirs, strict=True):
                assert_same(*pair)
        elif isinstance(ours, View):
            assert_same(ours, theirs)
        else:
            np.testing.assert_array_equal(ours, theirs, err_msg=each.name)


def some_view(rays):
    return View((1.0, 2.0), -0.5, 0.25, np.arange(rays, dtype=np.float32), 9.0)


def some_tracks(frame, tags, relinks=0, views=0, classes=()):
    rng, count = np.random.default_rng(0), len(tags)
    return replace(
        Tracks.of(STAMP, np.arange(count) + 5, rng.random((count, 4)), frame),
        fragment_ids=np.arange(count) + 50,
        group_ids=np.array([9, 0, 4, 9, 4, 4])[:count],
        statuses=np.arange(count) % 3,
        covariances=rng.random((count, 4, 4)),
        sizes=rng.random((count, 2)),
        confidences=rng.random(count),
        ages=rng.random(count),
        tags=np.array(tags, dtype=object),
        classes=np.array([*classes, *[""] * count][:count], dtype=object),
        yaws=np.where(np.arange(count) == 1, np.nan, rng.random(count)),
        heights=rng.random(count),
        measured=rng.random((count, 2)),
        measured_variances=rng.random(count),
        relinks=tuple(Relink(old, old + 7) for old in range(relinks)),
        views=tuple(some_view(rays) for rays in range(views)),
    )


@given(words, tag_lists, few, few, tag_lists, st.sampled_from([1, 2]))
def test_tracks_survive_a_trip_through_ros(frame, tags, relinks, views, classes, version):
    tracks = some_tracks(frame, tags, relinks, views, classes)
    message = deserialize_message(wire.encode_tracks(tracks), msg.TrackArray)
    message.version = version  # as a program written for version 1 may set it
    assert_same(wire.decode_tracks(serialize_message(message)), tracks)
    assert_same(wire.decode_tracks(wire.encode_tracks(tracks)), tracks)


def test_each_field_of_a_track_lands_under_its_name():
    tracks = some_tracks("odom", ["", "", "", "badge"], relinks=1, classes=["car"] * 4)
    message = deserialize_message(wire.encode_tracks(tracks), msg.TrackArray)
    track, (x, y, vx, vy) = message.tracks[3], tracks.states[3]
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == divmod(STAMP, 10**9)
    assert (track.id, track.fragment_id, track.group_id, track.tag) == (8, 53, 9, "badge")
    assert (track.position.x, track.position.y, track.position.z) == (x, y, 0)
    assert (track.velocity.x, track.velocity.y) == (vx, vy)
    assert [track.size.x, track.size.y] == tracks.sizes[3].tolist()
    assert (track.class_name, track.yaw, track.size.z) == ("car", tracks.yaws[3], tracks.heights[3])
    assert [each.has_yaw for each in message.tracks] == [True, False, True, True]
    assert (track.confidence, track.age) == (tracks.confidences[3], tracks.ages[3])
    assert message.tracks[1].state == msg.Track.OCCLUDED
    assert (message.relinks[0].old_id, message.relinks[0].new_id) == (0, 7)
    assert {group.id: list(group.member_ids) for group in message.groups} == {4: [7], 9: [5, 8]}
    assert message.groups[1].velocity.y == pytest.approx(tracks.states[[0, 3], 3].mean())


@given(words, words, tag_lists, st.none() | few)
def test_detections_survive_a_trip_through_ros(frame, sensor, tags, rays):
    rng, count = np.random.default_rng(0), len(tags)
    detections = Detections(
        *(STAMP, frame, sensor, rng.random((count, 2)), rng.random((count, 2, 2))),
        *(rng.random((count, 2)), rng.random(count), np.array(tags, dtype=object)),
        view=None if rays is None else some_view(rays),
        classes=np.array(tags[::-1], dtype=object),
        yaws=rng.random(count),
        heights=rng.random(count),
    )
    message = deserialize_message(wire.encode_detections(detections), msg.DetectionArray)
    assert list(message.yaws) == detections.yaws.tolist()
    assert list(message.sizes) == detections.sizes.ravel().tolist()
    assert_same(wire.decode_detections(serialize_message(message)), detections)


@given(words, words, few)
def test_a_trajectory_survives_a_trip_through_ros(frame, tag, count):
    rng, steps = np.random.default_rng(0), np.arange(count)
    trajectory = Trajectory(
        *(3, frame, STAMP + steps, rng.random((count, 4)), rng.random(count)),
        *(steps + 1, steps + 2, steps % 2 == 0, (0.5, 0.25), tag, False),
        *("car", rng.random(count), 1.5),
    )
    message = deserialize_message(wire.encode_trajectory(trajectory), msg.Trajectory)
    assert (message.class_name, message.height) == ("car", 1.5)
    assert list(message.group_ids) == trajectory.group_ids.tolist()
    assert_same(wire.decode_trajectory(serialize_message(message)), trajectory)


def test_detections_need_only_positions():
    data = serialize_message(msg.DetectionArray(positions=[1.0, 2.0]))
    assert_same(wire.decode_detections(data), Detections.at(0, np.array([1.0, 2.0]), frame=""))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ({"positions": [1.0]}, "not x, y pairs"),
        ({"positions": [1.0, 2.0], "sizes": [1.0]}, "sizes has 1 values, not 2"),
        ({"version": 3}, "newer Trackflow"),
    ],
)
def test_inconsistent_detections_are_refused(content, complaint):
    with pytest.raises(InputError, match=complaint):
        wire.decode_detections(serialize_message(msg.DetectionArray(**content)))


def test_a_message_cut_anywhere_is_refused():
    data = wire.encode_tracks(some_tracks("map", ["", ""], relinks=1, views=2))
    for length in range(len(data)):
        with pytest.raises(InputError):
            wire.decode_tracks(data[:length])


def test_ros_reads_a_migrated_bag(tmp_path):
    migrate(Path(__file__).parents[1] / "data" / "version_1", tmp_path)
    with open_bag(tmp_path) as bag:
        *_, tracks = (deserialize_message(raw.data, msg.TrackArray) for raw in bag.raw(["/tracks"]))
        paths = [
            deserialize_message(raw.data, msg.Trajectory) for raw in bag.raw(["/trajectories"])
        ]
    assert tracks.version == msg.TrackArray.VERSION == 2
    assert [(each.has_yaw, each.class_name) for each in tracks.tracks] == [(False, "")] * 3
    assert {each.id for each in tracks.tracks} == {each.id for each in paths}


@pytest.fixture(params=["rosbags", "vision_msgs"])
def read_boxes(request):
    if request.param == "rosbags":
        kind = "vision_msgs/msg/Detection3DArray"
        return lambda data: stock_types("vision_msgs").deserialize_cdr(data, kind)
    kinds = pytest.importorskip("vision_msgs.msg", reason="vision_msgs is not installed")
    return lambda data: deserialize_message(data, kinds.Detection3DArray)


@pytest.mark.parametrize("frame", ["", "map", "odom_1"])
def test_tracks_become_standard_boxes(read_boxes, frame):
    tracks = some_tracks(frame, [""] * 3, classes=["car", "", "cyclist"])
    message = read_boxes(encode_boxes(tracks))
    assert [each.id for each in message.detections] == ["5", "6", "7"]
    box, (result,) = message.detections[2].bbox, message.detections[2].results
    assert (result.hypothesis.class_id, result.hypothesis.score) == (
        "cyclist",
        tracks.confidences[2],
    )
    assert [box.center.position.x, box.center.position.y] == tracks.positions[2].tolist()
    assert [box.size.x, box.size.y, box.size.z] == [*tracks.sizes[2], tracks.heights[2]]
    assert 2 * np.arctan2(box.center.orientation.z, box.center.orientation.w) == pytest.approx(
        tracks.yaws[2]
    )
    assert result.pose.covariance[7] == tracks.covariances[2, 1, 1]
    assert len(read_boxes(encode_boxes(some_tracks(frame, []))).detections) == 0
