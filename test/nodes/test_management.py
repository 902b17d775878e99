"""Parameters, life cycle, namespaces, time and overload, which all nodes share."""

import signal

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from trackflow_ros.msg import DetectionArray, TrackArray

from test.support.walkers import Feed, detections_at, stamp_at
from trackflow_ros.recordings.wire import decode_tracks


def values_of(status):
    return {pair.key: pair.value for pair in status.values}


def change_state(ros, transition):
    request = ChangeState.Request(transition=Transition(label=transition))
    return ros.call("/tracker/change_state", ChangeState, request).success


def test_parameters_are_described_checked_and_take_effect_while_running(ros):
    fragments = ros.collect("/fragments", TrackArray, decode_tracks)
    tracker = ros.start("tracker", {"tracker.max_wait": 1, "silence_timout": 1, "detector.x": 1})
    request = DescribeParameters.Request(names=["tracker.max_wait"])
    (descriptor,) = ros.call(
        "/tracker/describe_parameters", DescribeParameters, request
    ).descriptors
    assert descriptor.description.startswith("[s] ")
    assert descriptor.floating_point_range[0].to_value > 1
    assert "did you mean 'silence_timeout'" in ros.log(tracker)
    assert "detector.x" not in ros.log(tracker)

    def refusal(name, value):
        result = ros.set_parameter("/tracker", name, value)
        return None if result.successful else result.reason

    assert refusal("max_delay", 1) is None
    assert "did you mean 'tracker.gate'" in refusal("tracker.gaet", 3.0)
    assert "3600" in refusal("max_delay", -1.0)
    assert "3600" in refusal("max_delay", -1)
    assert "finite number" in refusal("max_delay", "soon")
    assert "cannot change while the node runs" in refusal("state_folder", "/elsewhere")

    feed = Feed((ros.publisher("/detections", DetectionArray), lambda n: detections_at(n, (0, 3))))
    ros.wait_until(lambda: fragments and len(fragments[-1]) == 2, meanwhile=feed)
    assert refusal("tracker.max_detections", 1) is None
    ros.wait_until(lambda: "over 1 detections" in ros.log(tracker), meanwhile=feed)


def test_a_wrong_parameter_at_the_start_gets_one_message_and_exit_2(ros):
    misspelt = ros.start("tracker", {"tracker.gaet": 3.0})
    out_of_range = ros.start("associator", {"max_delay": -5})
    assert (misspelt.wait(60), out_of_range.wait(60)) == (2, 2)
    assert (
        ros.log(misspelt)
        == "Error: unknown parameter 'tracker.gaet'; did you mean 'tracker.gate'?\n"
    )
    assert ros.log(out_of_range) == "Error: max_delay must be from 0 to 3600 s, not -5\n"


def test_an_empty_list_in_a_parameter_file_is_accepted(ros, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    detector:\n      exclude: []\n")
    ros.start("detector", files=(file,))
    assert ros.call("/detector/get_state", GetState).current_state.label == "active"


def test_a_manager_can_drive_the_life_cycle_and_ids_are_not_reused(ros, tmp_path):
    fragments = ros.collect("/fragments", TrackArray, decode_tracks)
    tracker = ros.start("tracker", {"autostart": False, "state_folder": "/dev/null/state"})
    assert ros.call("/tracker/get_state", GetState).current_state.label == "unconfigured"
    assert not change_state(ros, "configure")
    assert "cannot configure: /dev/null/state" in ros.log(tracker)
    assert ros.set_parameter("/tracker", "state_folder", "").successful
    feed = Feed((ros.probe.create_publisher(DetectionArray, "/detections", 10), detections_at))
    for expected_id in (1, 2):
        assert change_state(ros, "configure")
        assert change_state(ros, "activate")
        assert ros.wait_until(lambda: fragments, meanwhile=feed)[-1].ids.tolist() == [expected_id]
        assert change_state(ros, "deactivate")
        ros.spin(0.3)
        fragments.clear()
        feed(20)
        ros.spin(0.3)
        assert not fragments
        assert change_state(ros, "cleanup")


def test_two_chains_share_a_network_through_namespaces_and_remapping(ros):
    left = ros.collect("/left/fragments", TrackArray, decode_tracks)
    right = ros.collect("/pieces", TrackArray, decode_tracks)
    ros.start("tracker", namespace="left")
    ros.start("tracker", namespace="right", remappings=(("fragments", "/pieces"),))
    feed = Feed(
        (ros.publisher("/left/detections", DetectionArray), lambda n: detections_at(n, [1])),
        (ros.publisher("/right/detections", DetectionArray), lambda n: detections_at(n, [5, 8])),
    )
    ros.wait_until(lambda: left and right, meanwhile=feed)
    assert left[-1].positions[:, 1].round().tolist() == [1]
    assert right[-1].positions[:, 1].round().tolist() == [5, 8]


def test_with_simulated_time_a_missing_clock_is_named_and_latency_is_on_that_clock(ros):
    statuses = ros.statuses()
    ros.start("tracker", {"use_sim_time": True, "silence_timeout": 0.5})
    feed = Feed((ros.publisher("/detections", DetectionArray), detections_at))
    ros.wait_until(lambda: statuses and "/clock" in statuses["/tracker"].message, meanwhile=feed)

    def clock_at(step):
        return Clock(clock=Time(nanoseconds=stamp_at(step + 1000)).to_msg())

    def latency():
        return float(values_of(statuses["/tracker"]).get("latency, median [s]", 0))

    feed.sources.append((ros.publisher("/clock", Clock), clock_at))
    ros.wait_until(lambda: 99 < latency() < 101, meanwhile=feed)
    assert float(values_of(statuses["/tracker"])["/fragments [Hz]"]) > 0
    assert "/clock" not in statuses["/tracker"].message


def test_under_overload_the_oldest_input_is_dropped_and_counted(ros):
    statuses = ros.statuses()
    fragments = ros.collect("/fragments", TrackArray, decode_tracks)
    tracker = ros.start("tracker", {"max_delay": 0.005})
    feed = Feed((ros.publisher("/detections", DetectionArray), detections_at))
    ros.wait_for_listener("/tracker", "/fragments")
    ros.wait_until(lambda: len(fragments) > 30, meanwhile=feed)
    tracker.send_signal(signal.SIGSTOP)
    feed(300)
    tracker.send_signal(signal.SIGCONT)
    resumed = stamp_at(feed.step)
    # The tracker believes a jump in time only once a second message agrees.
    ros.wait_until(lambda: fragments[-1].stamp >= resumed, meanwhile=feed)

    def counted():
        values = values_of(statuses["/tracker"]) if statuses else {}
        return int(values.get("dropped_under_overload", 0))

    # Every message is tracked or counted, but for one that may be held as a jump.
    ros.wait_until(lambda: feed.step - len(fragments) - counted() in (0, 1))
    assert counted() > 100
    assert "overloaded" in ros.log(tracker)
