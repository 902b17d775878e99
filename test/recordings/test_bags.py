"""Every container is read, whole or damaged, and left as it was."""

import re
import shutil
import sqlite3
import struct
import zipfile
import zlib
from contextlib import closing

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from test.support.bags import (
    PERIOD,
    SCAN,
    START,
    cut,
    fingerprint,
    mount,
    scan,
    scan_message,
    write_ros1,
    write_ros2,
    write_scans,
)
from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings import BagWriter, open_bag
from trackflow_ros.recordings.messages import to_reading

NUMBERS = list(range(60))
JAZZY = get_typestore(Stores.ROS2_JAZZY)


def numbers_in(path):
    """Which scans come out, each checked against what was written."""
    before = fingerprint(path if path.is_dir() else path.parent)
    with open_bag(path) as bag:
        readings = [to_reading(message, raw.type) for raw, message in bag.messages(["/scan"])]
    numbers = [(reading.stamp - START) // PERIOD for reading in readings]
    for number, reading in zip(numbers, readings, strict=True):
        np.testing.assert_array_equal(reading.ranges, scan(number).ranges)
    assert fingerprint(path if path.is_dir() else path.parent) == before
    return numbers


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1_bags_are_read(tmp_path, compression, caplog):
    assert numbers_in(write_ros1(tmp_path / "a.bag", NUMBERS, compression)) == NUMBERS
    assert not caplog.records


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(s, c) for s in ("SQLITE3", "MCAP") for c in (None, "FILE", "MESSAGE")]
    + [("MCAP", "STORAGE")],
)
def test_ros2_bags_are_read_as_folder_and_as_lone_file(tmp_path, storage, compression, caplog):
    folder = write_ros2(tmp_path / "bag", NUMBERS, storage, compression)
    assert numbers_in(folder) == numbers_in(next(folder.glob("bag*"))) == NUMBERS
    assert not caplog.records


@pytest.mark.parametrize("write", [write_ros1, write_ros2, lambda *a: write_ros2(*a, "MCAP")])
def test_messages_written_out_of_order_come_by_record_time(tmp_path, write):
    assert numbers_in(write(tmp_path / "a.bag", NUMBERS[::2] + NUMBERS[1::2])) == NUMBERS


@pytest.mark.parametrize("version", range(4, 10))
def test_any_metadata_version_is_read_without_definitions(tmp_path, version):
    folder = write_ros2(tmp_path / "bag", NUMBERS)
    metadata = folder / "metadata.yaml"
    metadata.write_text(re.sub(r"version: \d", f"version: {version}", metadata.read_text()))
    with closing(sqlite3.connect(folder / "bag.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    assert numbers_in(folder) == NUMBERS


def test_a_split_bag_without_metadata_is_read_in_order(tmp_path, caplog):
    (tmp_path / "run").mkdir()
    for part in range(12):
        written = write_ros2(tmp_path / str(part), NUMBERS[5 * part : 5 * part + 5], "MCAP")
        shutil.copy(written / f"{part}.mcap", tmp_path / f"run/run_{part}.mcap")
    (tmp_path / "run/run_12.mcap").touch()
    assert numbers_in(tmp_path / "run") == NUMBERS
    assert "no readable metadata.yaml" in caplog.text
    assert "run_12.mcap is empty" in caplog.text


def test_a_zipped_bag_is_read(tmp_path):
    write_ros2(tmp_path / "source/bag", NUMBERS)
    shutil.make_archive(tmp_path / "bag", "zip", tmp_path / "source")
    assert numbers_in(tmp_path / "bag.zip") == NUMBERS


def test_an_mcap_without_chunks_is_read(tmp_path):
    def record(kind, *parts):
        body = b"".join(parts)
        return struct.pack("<BQ", kind, len(body)) + body

    def texts(*values):
        return b"".join(struct.pack("<I", len(value)) + value.encode() for value in values)

    records = [
        record(1, texts("ros2", "")),
        record(3, b"\1\0", texts(SCAN, "", "")),
        record(4, b"\7\0\1\0", texts("/scan", "cdr", "")),
    ]
    for number in NUMBERS:
        data = JAZZY.serialize_cdr(scan_message(JAZZY, number), SCAN)
        records.append(record(5, struct.pack("<HIQQ", 7, 0, number, number), bytes(data)))
    (tmp_path / "a.mcap").write_bytes(b"\x89MCAP0\r\n" + b"".join(records))
    assert numbers_in(tmp_path / "a.mcap") == NUMBERS


@pytest.mark.parametrize("kind", ["ros1", "BZ2", "LZ4", "SQLITE3", "MCAP", "STORAGE", "FILE"])
def test_a_truncated_file_gives_what_is_intact_with_a_warning(tmp_path, kind, caplog):
    many = list(range(500))
    if kind in ("ros1", "BZ2", "LZ4"):
        path = write_ros1(tmp_path / "a.bag", many, None if kind == "ros1" else kind)
    else:
        options = ("MCAP", kind) if kind in ("STORAGE", "FILE") else (kind,)
        path = next(write_ros2(tmp_path / "bag", many, *options).glob("bag*"))
    cut(path, 0.7)
    numbers = numbers_in(path)
    assert numbers == many[: len(numbers)]
    assert 250 < len(numbers) < 400
    assert "cut off" in caplog.text


def test_a_ros1_bag_whose_recorder_died_inside_a_chunk_is_read(tmp_path):
    path = write_ros1(tmp_path / "a.bag.active", NUMBERS[:5])
    data = bytearray(path.read_bytes())
    index = data.index(b"index_pos=") + 10
    data[index : index + 8] = bytes(8)
    chunk = data.index(b"op=\x05") - 8
    size_at = chunk + 4 + struct.unpack_from("<I", data, chunk)[0]
    end = size_at + 4 + struct.unpack_from("<I", data, size_at)[0]
    data[size_at : size_at + 4] = bytes(4)
    path.write_bytes(data[: end - 100])
    assert numbers_in(path) == NUMBERS[:4]


def test_messages_in_a_write_ahead_log_are_read(tmp_path, caplog):
    folder = write_ros2(tmp_path / "bag", NUMBERS[:-1])
    with closing(sqlite3.connect(folder / "bag.db3")) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        data = bytes(JAZZY.serialize_cdr(scan_message(JAZZY, 59), SCAN))
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)"
        recorder.execute(insert, (START + 59 * PERIOD, data))
        recorder.commit()
        shutil.copytree(folder, tmp_path / "crashed", ignore=shutil.ignore_patterns("*.yaml"))
    assert numbers_in(tmp_path / "crashed") == NUMBERS
    assert "cut off" in caplog.text


def test_a_damaged_message_is_counted_and_the_rest_is_read(tmp_path):
    folder = write_ros2(tmp_path / "bag", NUMBERS)
    with closing(sqlite3.connect(folder / "bag.db3")) as database, database:
        database.execute("UPDATE messages SET data = substr(data, 1, 90) WHERE id = 10")
    with open_bag(folder) as bag:
        assert len(list(bag.messages(["/scan"]))) == 59
        assert bag.counts == {"/scan: unreadable_messages": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"some text", "is not a ROS 1, sqlite3 or MCAP bag"),
        (b"#ROSRECORD V1.2\n", "rosbag fix"),
        (b"#ROSBAG V2.0\n\xff\xff", "before its first message"),
        (b"\x89MCAP0\r\n\1", "before its first message"),
        (b"SQLite format 3\0" + bytes(200), "not a readable ROS 2 bag"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"PK\x03\x04 half an archive", "cannot be unzipped"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_remedy(tmp_path, content, message):
    (tmp_path / "a.bag").write_bytes(content)
    with pytest.raises(InputError, match=message), open_bag(tmp_path / "a.bag"):
        pass


def test_a_folder_of_several_bags_and_a_spreadsheet_are_refused(tmp_path):
    for name in ("one.bag", "two.bag"):
        write_ros1(tmp_path / name, NUMBERS[:2])
    with pytest.raises(InputError, match=r"several bags \(one.bag, two.bag\)"), open_bag(tmp_path):
        pass
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match="save the sheet as CSV"), open_bag(tmp_path / "a.xlsx"):
        pass


def test_ros1_messages_convert_to_what_ros2_sends(tmp_path):
    with open_bag(write_ros1(tmp_path / "a.bag", [3])) as bag:
        (raw,) = bag.raw(["/scan"])
        assert bag.cdr(raw) == bytes(JAZZY.serialize_cdr(scan_message(JAZZY, 3), SCAN))


def test_a_written_bag_opens_in_rosbags_by_its_own_definitions(tmp_path):
    folder = write_scans(tmp_path / "bag", {"/scan": "laser"}, [mount("map", "laser", 2.0)])
    with AnyReader([folder]) as reader:
        read = {c.topic: (c, reader.deserialize(raw, c.msgtype)) for c, _, raw in reader.messages()}
    connection, message = read["/tf_static"]
    assert message.transforms[0].transform.translation.x == 2.0
    assert connection.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
    np.testing.assert_array_equal(read["/scan"][1].ranges, scan(2).ranges)


@pytest.mark.parametrize(
    "name",
    [
        "bags/gazebo_bz2/full_trip.bag",
        "bags/clock_skew/subset.bag",
        "bags/neato_ros2/person_follower_bag",
        "bags/no_scan/db3_zstd",
        "bags/no_scan/wbag",
        "walkers_2024/08-01",
    ],
)
def test_real_bags_give_the_messages_that_rosbags_gives(shared, name):
    path = shared / "data" / name
    with AnyReader([path], default_typestore=JAZZY) as reader:
        expected = [(time, c.topic.lstrip("/"), bytes(raw)) for c, time, raw in reader.messages()]
    with open_bag(path) as bag:
        found = [(raw.time, raw.topic[1:], raw.data) for raw in bag.raw(bag.topics)]
        assert sum(topic.count for topic in bag.topics.values()) == len(found)
    assert sorted(found) == sorted(expected)
    assert [each[0] for each in found] == [each[0] for each in expected]


def test_a_bag_with_a_malformed_index_gives_the_scans_of_its_reindexed_twin(shared):
    def scans(name):
        with open_bag(shared / "data/bags" / name / "demo.bag") as bag:
            return [message.ranges.tobytes() for _, message in bag.messages(["/scan"])]

    assert scans("scan_matcher_old_index") == scans("scan_matcher_reindexed")


def test_a_bag_written_as_sqlite3_is_uncompressed_and_has_humbles_tables(tmp_path):
    with BagWriter(tmp_path / "bag", "sqlite3") as bag:
        bag.write_scan("/scan", scan(4))
    query = (
        "SELECT name, type, offered_qos_profiles, data "
        "FROM messages JOIN topics ON messages.topic_id = topics.id"
    )
    with closing(sqlite3.connect(tmp_path / "bag/bag.db3")) as database:
        ((*topic, data),) = database.execute(query)
    assert topic == ["/scan", SCAN, ""]
    np.testing.assert_array_equal(JAZZY.deserialize_cdr(data, SCAN).ranges, scan(4).ranges)
    with pytest.raises(InputError, match="cannot have"):
        BagWriter(tmp_path / "run#2", "sqlite3")


def mcap_with_checksums(chunks):
    """An MCAP file with no index, from lists of scan numbers. The first defines the channel."""

    def record(kind, *parts):
        return struct.pack("<BQ", kind, sum(map(len, parts))) + b"".join(parts)

    def texts(*words):
        return b"".join(struct.pack("<I", len(word)) + word.encode() for word in words)

    content = record(3, b"\1\0", texts(SCAN, "", ""))
    content += record(4, b"\1\0\1\0", texts("/scan", "cdr", ""))
    file = b"\x89MCAP0\r\n"
    for numbers in chunks:
        for number in numbers:
            head = struct.pack("<HIQQ", 1, 0, START + number * PERIOD, 0)
            content += record(5, head, JAZZY.serialize_cdr(scan_message(JAZZY, number), SCAN))
        head = struct.pack("<16xQI4xQ", len(content), zlib.crc32(content), len(content))
        file, content = file + record(6, head, content), b""
    return file + record(2, bytes(20))


@pytest.mark.parametrize(
    ("changed", "left"), [(None, range(6)), (3, [0, 1, 4, 5]), (0, range(2, 6))]
)
def test_a_changed_byte_costs_its_mcap_chunk_and_is_named(tmp_path, caplog, changed, left):
    data = bytearray(mcap_with_checksums([[0, 1], [2, 3], [4, 5]]))
    if changed is not None:
        data[data.index(scan(changed).ranges.tobytes()) + 40] ^= 1
    (tmp_path / "a.mcap").write_bytes(data)
    with open_bag(tmp_path / "a.mcap") as bag:
        assert [(raw.time - START) // PERIOD for raw in bag.raw(["/scan"])] == list(left)
    assert caplog.text.count("does not match its checksum") == (changed is not None)
