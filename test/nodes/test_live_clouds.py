"""Clouds through the live nodes."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from sensor_msgs.msg import PointCloud2, PointField
from trackflow_ros.msg import DetectionArray

from test.detection.test_clouds import walkers
from test.nodes.test_replay import assert_same_tables, replay
from test.support.walkers import Feed, header_at
from trackflow_ros.recordings import BagWriter, open_bag
from trackflow_ros.recordings.wire import decode_detections
from trackflow_ros.runs.source import Recording

LAB = Path(__file__).resolve().parents[3] / "shared" / "real" / "cloud_lab" / "bag.mcap.zstd"


def points_at(step):
    clouds = walkers()[1]
    return clouds[step % len(clouds)].points


def cloud_at(step):
    points = np.ascontiguousarray(points_at(step), "<f4")
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    sizes = {"height": 1, "width": len(points), "point_step": 12, "row_step": points.nbytes}
    return PointCloud2(header=header_at(step), fields=fields, data=points.tobytes(), **sizes)


def assert_three_people_are_detected(ros, topic, kind, message_at):
    detections = ros.collect("/detections", DetectionArray, decode_detections)
    ros.start("detector")
    feed = Feed((ros.publisher(topic, kind), message_at))
    found = ros.wait_until(
        lambda: [each for each in detections if (each.confidences > 0.5).sum() == 3], meanwhile=feed
    )
    assert set(found[0].classes) == {"person"}


def test_a_point_cloud_is_found_automatically_and_gives_the_walkers(ros):
    assert_three_people_are_detected(ros, "/points", PointCloud2, cloud_at)


def test_livox_messages_are_found_automatically_and_give_the_walkers(ros):
    livox = pytest.importorskip("livox_ros_driver2.msg", reason="Livox's driver is not installed")

    def message_at(step):
        points = [livox.CustomPoint(x=x, y=y, z=z) for x, y, z in points_at(step).tolist()]
        return livox.CustomMsg(header=header_at(step), point_num=len(points), points=points)

    assert_three_people_are_detected(ros, "/livox/lidar", livox.CustomMsg, message_at)


def test_a_cloud_that_yields_nothing_says_why_in_log_and_diagnostics(ros):
    statuses = ros.statuses()
    detector = ros.start("detector", {"detector.max_range": 0.5})
    ros.wait_until(
        lambda: any("detector.max_range" in each.message for each in statuses.values()),
        meanwhile=Feed((ros.publisher("/points", PointCloud2), cloud_at)),
    )
    assert ros.log(detector).count("no point lies between") == 1


@pytest.mark.skipif(not LAB.exists(), reason="the real clouds are not in ../shared")
def test_real_clouds_give_the_same_tracks_live_as_from_the_file(ros, tmp_path):
    with open_bag(LAB) as whole, BagWriter(tmp_path / "bag") as start:
        for raw in islice(whole.raw(list(whole.topics)), 30):
            start.write_raw(raw.topic, raw.type, raw.time, raw.data)
    replay(ros, tmp_path / "live", bag=str(tmp_path / "bag"))
    assert_same_tables(tmp_path / "live", Recording(tmp_path / "bag"), tmp_path / "offline")
