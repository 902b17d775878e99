from dataclasses import replace

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage
from trackflow_ros.msg import TrackArray, Zone, ZoneArray
from visualization_msgs.msg import MarkerArray

from test.support.markers import Screen, from_message
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import View
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.recordings.wire import encode_tracks
from trackflow_ros.stitching.costs.flow import FlowField


def tracks(step, states):
    stamp = 100 * SECOND + step * SECOND // 10
    return encode_tracks(Tracks.of(stamp, np.arange(1, len(states) + 1), np.array(states)))


class Viewer(Screen):
    """Every array that arrives is held to RViz's rules."""

    def __init__(self, ros):
        super().__init__()
        self.arrays = ros.collect("markers", MarkerArray)

    def count(self, namespace):
        while self.arrays:
            markers = self.arrays.pop(0).markers
            assert {marker.header.frame_id for marker in markers} <= {"map"}
            self.receive([from_message(marker) for marker in markers])
        return len(self.under(namespace))


def test_three_tracks_then_one_standing_then_none_leave_nothing_stale(ros):
    ros.start("visualizer", {"visualizer.max_rate": 2, "view_frame": "view"})
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    mounts = ros.collect("/tf_static", TFMessage, qos=latched)
    viewer, publisher = Viewer(ros), ros.publisher("tracks", TrackArray)
    three = tracks(0, [(0, y, 1, 0) for y in range(3)])
    ros.wait_until(lambda: viewer.count("ids") == 3, meanwhile=lambda: publisher.publish(three))
    assert viewer.count("velocities") == 1
    (mount,) = ros.wait_until(lambda: mounts)[0].transforms
    assert (mount.header.frame_id, mount.child_frame_id) == ("map", "view")

    assert ros.set_parameter("/visualizer", "visualizer.label_height", 1).successful
    ros.wait_until(
        lambda: viewer.count("ids") and viewer.under("ids")[0].scale[2] == 1,
        meanwhile=lambda: publisher.publish(three),
    )

    # Each is sent once, and sooner than the rate allows: it must be drawn all the same.
    publisher.publish(tracks(1, [(0, 0, 0, 0)]))
    ros.wait_until(lambda: viewer.count("ids") == 1)
    assert viewer.namespaces == {"bodies", "ids"}
    publisher.publish(tracks(2, []))
    ros.wait_until(lambda: viewer.count("ids") == 0)
    assert not viewer.shown


def test_zones_views_and_the_flow_field_are_drawn(ros, tmp_path):
    field = FlowField(1.0)
    for _ in range(20):
        field.learn(np.arange(6) * SECOND, np.array([(x, 0.5, 1.0, 0.0) for x in range(6)]))
    field.save(tmp_path / "flow.npz")
    ros.start("visualizer", {"flow_field": str(tmp_path / "flow.npz")})
    viewer = Viewer(ros)
    zones = ZoneArray(zones=[Zone(name="door", x_max=2.0, y_max=1.0, entries=4, exits=4)])
    zone_publisher = ros.probe.create_publisher(ZoneArray, "zones", 10)
    track_publisher = ros.publisher("tracks", TrackArray)
    fragment_publisher = ros.probe.create_publisher(TrackArray, "fragments", 10)
    view = View((0, 0), 0, 0.1, np.ones(10, dtype=np.float32), 5)
    fragments = encode_tracks(replace(Tracks.of(0, np.empty(0), np.empty(0)), views=(view,)))
    steps = iter(range(10_000))

    def publish():
        step = next(steps)
        zones.header.stamp.sec = 100 + step // 10
        zone_publisher.publish(zones)
        fragment_publisher.publish(fragments)
        track_publisher.publish(tracks(step, []))

    ros.wait_until(lambda: all(map(viewer.count, ("zones", "views", "flow"))), meanwhile=publish)
    assert "door: 0 inside\n4 in, 4 out" in [marker.text for marker in viewer.under("zones")]
