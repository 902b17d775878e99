"""test/data/version_1 was written by release c3e8648, from `trackflow simulate demo`."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.interfaces import QosDurability

from test.support.bags import cut, fingerprint, write_ros1, write_ros2
from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings import open_bag, read_table, wire
from trackflow_ros.recordings.migration import migrate

OLD = Path(__file__).parents[1] / "data" / "version_1"
DECODERS = {
    "/detections": wire.decode_detections,
    "/tracks": wire.decode_tracks,
    "/trajectories": wire.decode_trajectory,
}


def contents(path, topics=DECODERS):
    with open_bag(path) as bag:
        return list(bag.messages(topics))


def assert_kept(old, new):
    """Every field of the old message, as its own bag's definition gives it, is in the new one."""
    if hasattr(old, "__msgtype__"):
        for name in vars(old).keys() - {"version", "VERSION"}:
            assert_kept(getattr(old, name), getattr(new, name))
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        np.testing.assert_array_equal(old, new)


def as_humble_records(folder):
    """The old bag as sqlite3 without definitions."""
    with rosbag2.Reader(OLD) as reader, rosbag2.Writer(folder, version=8) as writer:
        copies = {
            each.id: writer.add_connection(
                each.topic, each.msgtype, msgdef=each.msgdef.data, rihs01=each.digest
            )
            for each in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time, data)
    forget_definitions(folder)
    return folder


def forget_definitions(folder):
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database:
        database.execute("DROP TABLE message_definitions")


@pytest.mark.parametrize("with_definitions", [True, False])
def test_migration_keeps_every_field_and_time(tmp_path, with_definitions):
    source = OLD if with_definitions else as_humble_records(tmp_path / "humble")
    before = fingerprint(source)
    assert migrate(source, tmp_path / "new") == {"renewed": 43, "copied": 1}
    for (old_raw, old), (raw, new) in zip(contents(OLD), contents(tmp_path / "new"), strict=True):
        assert (old.version, new.version) == (1, wire.VERSION)
        assert (raw.topic, raw.time) == (old_raw.topic, old_raw.time)
        assert_kept(old, new)
    assert fingerprint(source) == before
    with rosbag2.Reader(tmp_path / "new") as reader:
        (offer,) = reader.topics["/tf_static"].connections[0].ext.offered_qos_profiles
    assert offer.durability == QosDurability.TRANSIENT_LOCAL


def test_the_nodes_decoders_read_both_versions_alike(tmp_path):
    migrate(OLD, tmp_path / "new")
    for (old, _), (new, _) in zip(contents(OLD), contents(tmp_path / "new"), strict=True):
        first, second = (vars(DECODERS[raw.topic](raw.data)) for raw in (old, new))
        assert np.isnan(first["yaws"]).all()
        for name in first.keys() - {"view"}:
            np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.mark.parametrize("topic", sorted(DECODERS))
def test_commands_read_both_versions_alike(tmp_path, topic):
    migrate(OLD, tmp_path / "new")
    expected = read_table(OLD, topic=topic)
    assert len(expected) > 10
    for path in (tmp_path / "new", as_humble_records(tmp_path / "humble")):
        np.testing.assert_array_equal(read_table(path, topic=topic).positions, expected.positions)


@pytest.mark.parametrize("with_definitions", [True, False])
def test_other_topics_are_copied_byte_for_byte(tmp_path, with_definitions):
    source = write_ros2(tmp_path / "bag", range(3))
    if not with_definitions:
        forget_definitions(source)
    assert migrate(source, tmp_path / "new") == {"copied": 4}
    with open_bag(source) as old, open_bag(tmp_path / "new") as new:
        assert [raw[:4] for raw in old.raw(old.topics)] == [raw[:4] for raw in new.raw(new.topics)]


def test_a_bag_is_never_migrated_onto_itself_or_an_earlier_result(tmp_path):
    source = Path(shutil.copytree(OLD, tmp_path / "version_1"))
    with pytest.raises(InputError, match="would replace the input"):
        migrate(source, source, overwrite=True)
    migrate(source, tmp_path / "new")
    with pytest.raises(InputError, match="exists already"):
        migrate(source, tmp_path / "new")
    assert migrate(tmp_path / "new", tmp_path / "again")["renewed"] == 43


def test_what_cannot_be_migrated_leaves_nothing_behind(tmp_path):
    with pytest.raises(InputError, match="no ROS 2 bag"):
        migrate(write_ros1(tmp_path / "old.bag", range(2)), tmp_path / "new")
    source = Path(shutil.copytree(OLD, tmp_path / "cut"))
    cut(source / "version_1.mcap", 0.001)
    with pytest.raises(InputError, match="cut off"):
        migrate(source, tmp_path / "new")
    assert not (tmp_path / "new").exists()
