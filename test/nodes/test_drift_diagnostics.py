from types import SimpleNamespace

from trackflow_ros.msg import DetectionArray

from test.calibration.test_drift import turned, watch
from trackflow_ros.recordings.wire import encode_detections


def test_the_trackers_diagnostics_name_a_turned_scanner(ros):
    ros.start("tracker", {"max_delay": 0.0})
    statuses, publisher = ros.statuses(), ros.publisher("detections", DetectionArray)

    def publish(detections):
        publisher.publish(encode_detections(detections))
        ros.spin(0.001)

    watch(SimpleNamespace(add=publish), 0, 11)
    watch(SimpleNamespace(add=publish), 11, 32, turned("east", 2))
    ros.wait_until(
        lambda: "/tracker" in statuses and "east has moved" in statuses["/tracker"].message,
        "the alarm",
    )
    assert "turned by +2.0 degrees" in statuses["/tracker"].message
