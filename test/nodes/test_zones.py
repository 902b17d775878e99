from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from trackflow_ros.msg import TrackArray, ZoneArray
from trackflow_ros.srv import QueryRange

from trackflow_ros.base.tracks import Tracks
from trackflow_ros.recordings.wire import encode_tracks

WALKERS = Tracks.of(5_000_000_007, [1, 2, 3], [[1, 0, 0, 0], [-1, 0, 1, 0], [9, 9, 0, 0]])


def test_zones_are_published_and_the_service_outlives_invalid_requests(ros):
    def ask(**changes):
        request = {"x_min": 0.0, "y_min": -1.0, "x_max": 2.0, "y_max": 1.0, "end": 2.0, **changes}
        return ros.call("query_range", QueryRange, QueryRange.Request(**request))

    ros.start("zones", {"zones.areas": ["door: 0 -1 2 1"]})
    tracks, zones = ros.publisher("tracks", TrackArray), ros.collect("zones", ZoneArray)
    assert "no tracks have come on /tracks" in ask().message

    def publish():
        tracks.publish(encode_tracks(WALKERS))

    ros.wait_until(lambda: zones, "zones", publish)
    (door,) = zones[-1].zones
    assert (door.name, door.x_max, door.entries, door.exits) == ("door", 2, 1, 0)
    assert [[match.id for match in part] for part in (door.inside, door.coming)] == [[1], [2]]

    for wrong, cause in (("x_max", "x_min"), ("end", "interval"), ("threshold", "threshold")):
        answer = ask(**{wrong: -1.0})
        assert (answer.success, cause in answer.message) == (False, True)
    answer = ask()
    assert (answer.success, answer.header.stamp.nanosec) == (True, 7)
    assert {match.id: match.time for match in answer.matches} == pytest.approx(
        {1: 0, 2: 1}, abs=0.01
    )

    assert "four numbers" in ros.set_parameter("zones", "zones.areas", ["door: 1"]).reason
    assert ros.set_parameter("zones", "zones.areas", [""]).successful
    ros.wait_until(lambda: not zones[-1].zones, "the zone to go", publish)


def test_the_cloud_for_nav2_follows_the_tracks_and_empties_when_they_end(ros):
    def points(cloud):
        assert [(field.name, field.datatype) for field in cloud.fields] == [(n, 7) for n in "xyz"]
        return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3)

    def publish(tracks):
        return lambda: publisher.publish(encode_tracks(replace(tracks, stamp=next(stamps))))

    ros.start("zones", {"obstacles.horizon": 2.0})
    publisher, stamps = ros.publisher("tracks", TrackArray), count(0, 100_000_000)
    # Best effort, as Nav2 subscribes.
    clouds, rings = (
        ros.collect(topic, PointCloud2, qos=qos_profile_sensor_data)
        for topic in ("obstacles", "obstacles_clearing")
    )
    ros.wait_until(lambda: clouds and rings, "both clouds", publish(WALKERS.select([1])))
    x, y, z = points(clouds[-1]).T
    assert (clouds[-1].header.frame_id, z.min()) == ("map", pytest.approx(0.3))
    assert -1.5 < x.min() < -1 and 1 < x.max() < 2.5 and abs(y).max() < 1.5
    assert np.hypot(*points(rings[-1]).T[:2]).min() > 1e4

    ros.wait_until(lambda: not clouds[-1].width, "an empty cloud", publish(WALKERS.select([])))
    ros.wait_until(lambda: clouds[-1].width, "marks again", publish(WALKERS))
    assert ros.call("zones/reset", Trigger).success
    ros.wait_until(lambda: not clouds[-1].width, "the reset to empty the cloud")
