"""Boxes through the running nodes, and bags of the first release played to them."""

from pathlib import Path

import numpy as np
import pytest
from trackflow_ros.msg import TrackArray

from test.support.walkers import Feed, header_at
from trackflow_ros.configuration import preset_path
from trackflow_ros.recordings import open_bag
from trackflow_ros.recordings.migration import migrate

OLD = Path(__file__).parents[1] / "data" / "version_1"


def test_a_detectors_boxes_come_out_as_boxes_with_ids(ros):
    vision = pytest.importorskip("vision_msgs.msg", reason="vision_msgs is not installed")

    def parked_car_at(step):
        car = vision.Detection3D(results=[vision.ObjectHypothesisWithPose()])
        car.results[0].hypothesis.class_id, car.results[0].hypothesis.score = "Car", 0.95
        car.bbox.center.position.x, car.bbox.size.x, car.bbox.size.y = 8.0, 4.4, 1.8
        half_yaw = 0.3 + np.pi / 2 * (step % 4 == 3)
        car.bbox.center.orientation.z = float(np.sin(half_yaw))
        car.bbox.center.orientation.w = float(np.cos(half_yaw))
        return vision.Detection3DArray(header=header_at(step), detections=[car])

    boxes = ros.collect("/boxes", vision.Detection3DArray)
    ros.probe.create_publisher(vision.Detection3DArray, "/objects", 10)  # tells the topic's type
    ros.start("all_in_one", {"scan_topics": ["/objects"]}, files=(preset_path("traffic"),))
    feed = Feed((ros.publisher("/objects", vision.Detection3DArray), parked_car_at))
    ros.wait_until(lambda: sum(len(each.detections) for each in boxes) > 10, meanwhile=feed)
    (car,) = boxes[-1].detections
    assert (car.id, car.results[0].hypothesis.class_id) == ("1", "car")
    assert (car.bbox.size.x, car.bbox.center.orientation.z) == pytest.approx((4.4, np.sin(0.3)))


def test_a_migrated_bag_plays_to_the_associator(ros, tmp_path):
    migrate(OLD, tmp_path / "new")
    tracks = ros.collect("/tracks", TrackArray)
    ros.start("associator", {"max_delay": 0.0})  # the bag comes at once, and none may be dropped
    publisher = ros.publisher("/fragments", TrackArray)
    ros.wait_for_listener("/associator", "/tracks")
    with open_bag(tmp_path / "new") as bag:
        for raw in bag.raw(["/tracks"]):
            publisher.publish(bytes(raw.data))
    ros.wait_until(lambda: len(tracks) == 35)
    assert len(tracks[-1].tracks) == 3
