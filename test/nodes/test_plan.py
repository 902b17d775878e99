"""Launch arguments and rig files, without starting anything."""

import pytest
import rclpy

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.resources import resource_folder
from trackflow_ros.nodes.launching.arguments import ReplayArguments, TrackingArguments, from_texts
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.launching.plan import plan_replay, plan_tracking
from trackflow_ros.recordings import open_bag

RIGS = resource_folder("config") / "rigs"


@pytest.fixture
def planned(tmp_path):
    def plan(**texts):
        arguments = from_texts(TrackingArguments, {name: str(text) for name, text in texts.items()})
        return {
            each.name or each.executable: each
            for each in plan_tracking(arguments, tmp_path, texts).processes
        }

    return plan


def as_ros_reads(process, folder, node):
    """The parameters that rclpy itself gives the node `node` of this process."""
    files = [word for path in process.parameter_files(folder) for word in ("--params-file", path)]
    with private_network():
        context = rclpy.Context()
        context.init(args=["--ros-args", *map(str, files)], initialize_logging=False)
        probe = rclpy.create_node(node, namespace=process.namespace or None, context=context)
        values = {name: each.value for name, each in probe._parameter_overrides.items()}
        probe.destroy_node()
        context.shutdown()
    return values


@pytest.mark.parametrize(
    ("key", "namespace"),
    [
        ("/**", ""),
        ("detector", ""),
        ("/detector", ""),
        ("detector", "Robot1"),
        ("/Robot1/detector", "Robot1"),
        ("/**/detector", "Robot1"),
    ],
)
def test_preset_then_params_file_then_rig_then_arguments(planned, tmp_path, key, namespace):
    (tmp_path / "mine.yaml").write_text(
        f"{key}:\n  ros__parameters:\n"
        "    {frame: file, map_topic: file, use_sim_time: true, max_delay: 3, note: '12',\n"
        "     detector: {shape: people, min_range: 1.0}}\n"
    )
    (tmp_path / "rig.yaml").write_text(
        "{frame: rig, map_topic: rig, sensors: [{topic: a, detector: {min_range: 2}}]}"
    )
    files = {"params_file": tmp_path / "mine.yaml", "rig": tmp_path / "rig.yaml"}
    given = {"frame": "argument", "use_sim_time": "false", "namespace": namespace}
    detector = planned(preset="vehicles", **files, **given)["detector"]
    expected = {"detector.shape": "people", "max_delay": 3, "note": "12"}
    expected |= {"detector.min_range": 2.0, "map_topic": "rig"}
    expected |= {"frame": "argument", "use_sim_time": False}
    assert as_ros_reads(detector, tmp_path, "detector").items() >= expected.items()


def test_what_a_file_says_to_the_detector_reaches_every_detector_and_no_other(planned, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(
        "detector_2: {ros__parameters: {max_delay: 2}}\n"
        "detector: {ros__parameters: {max_delay: 1, silence_timeout: 9}}\n"
    )
    processes = planned(rig=RIGS / "robot.yaml", params_file=file)
    second = as_ros_reads(processes["detector_2"], tmp_path, "detector_2")
    assert (second["max_delay"], second["silence_timeout"]) == (2, 9)
    assert "max_delay" not in as_ros_reads(processes["tracker"], tmp_path, "tracker")


def test_a_replay_takes_topics_and_frame_from_the_params_file(scene, scene_topics, tmp_path):
    file = tmp_path / "mine.yaml"
    with open_bag(scene / "bag") as bag:
        frame = next(bag.messages(scene_topics[1:]))[1].header.frame_id
    values = f"{{scan_topics: [{scene_topics[1]}], frame: {frame}}}"
    file.write_text(f"detector: {{ros__parameters: {values}}}")
    rig = plan_replay(ReplayArguments(bag=str(scene / "bag"), params_file=str(file))).rig
    assert (rig.frame, [each.topic for each in rig.sensors]) == (frame, [scene_topics[1]])


def test_a_model_reaches_the_detector_by_its_full_path(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"no file mine\.npz"):
        planned(model="mine.npz")
    (tmp_path / "mine.npz").touch()
    parameters = planned(model="mine.npz")["detector"].parameters
    assert parameters["detector.model"] == str(tmp_path / "mine.npz")


def test_the_hall_has_one_detector_with_four_mounted_scanners(planned):
    processes = planned(rig=RIGS / "hall.yaml")
    assert list(processes) == ["detector", "tracker", "associator", "visualizer", "zones"]
    parameters = processes["detector"].parameters
    assert len(parameters["scan_topics"]) == len(parameters["mounts"]) == 4
    assert parameters["mounts"][0] == "map south_west_laser 0.2 0.2 0.2 0 0 0.7854"


def test_a_sensor_with_settings_of_its_own_gets_a_detector_of_its_own(planned):
    processes = planned(rig=RIGS / "robot.yaml", frame="map", single_process="true")
    assert processes["all_in_one"].parameters["scan_topics"] == ["/front/scan", "/camera/people"]
    assert "detector.min_range" not in processes["all_in_one"].parameters
    assert processes["detector_2"].parameters["detector.min_range"] == 0.25
    assert {each.parameters["frame"] for each in processes.values()} == {"map"}


@pytest.mark.parametrize("text", ["/a,/b", "[/a, /b]", "['/a', '/b']"])
def test_topics_may_be_listed_in_any_usual_way(planned, text):
    assert planned(scan_topics=text)["detector"].parameters["scan_topics"] == ["/a", "/b"]


def test_a_ros_parameter_file_follows_the_preset_and_a_plain_one_is_translated(planned, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    state_folder: /var/ids\n")
    tracker = planned(params_file=file, preset="vehicles")["tracker"]
    assert [each.name for each in tracker.files] == ["vehicles.yaml", "mine.yaml"]
    assert "state_folder" not in tracker.parameters
    file.write_text("tracker:\n  gate: 4\n")
    assert planned(params_file=file)["tracker"].parameters["tracker.gate"] == 4


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ({"preset": "vehicle"}, "did you mean 'vehicles'"),
        ({"nodes": "asociator"}, "did you mean 'associator'"),
        ({"rviz": "maybe"}, "true or false"),
        ({"params_file": "absent.yaml"}, "absent.yaml"),
        ({"rig": "absent.yaml"}, "absent.yaml"),
        ({"flow_field": "absent.npz"}, "absent.npz"),
    ],
)
def test_a_wrong_argument_is_named(planned, texts, complaint):
    with pytest.raises((InputError, OSError), match=complaint):
        planned(**texts)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "needs `name: value` lines"),
        ("sensors: [", "not valid YAML"),
        ("sensor: []", "did you mean 'sensors'"),
        ("version: 3\nsensors: [{topic: a}]", "version 3 is unknown"),
        ("sensors: /scan", "must be a list"),
        ("sensors: [{topic: a}, {topic: a}]", "a is listed twice"),
        ("sensors: [{topic: a}, {topic: b, mount: {parent: map}}]", "sensor 2: .* needs 'frame'"),
        ("sensors: [{topic: a, mount: {parent: m, frame: a, xyz: [1, 2]}}]", "three numbers"),
        ("sensors: [{topic: a, mount: {parent: m, frame: a, rpy: [0, 0, 90]}}]", "radians"),
        ("sensors: [{topic: a, detector: {min_rnage: 1}}]", "did you mean 'detector.min_range'"),
    ],
)
def test_a_wrong_rig_file_is_named_with_the_cause(planned, tmp_path, content, complaint):
    (tmp_path / "rig.yaml").write_text(content)
    with pytest.raises(InputError, match=f"rig.yaml.*{complaint}"):
        planned(rig=tmp_path / "rig.yaml")


def test_a_replay_needs_a_bag_that_has_the_topics_named(scene, scene_topics):
    with pytest.raises(InputError, match="bag:=PATH"):
        plan_replay(ReplayArguments())
    with pytest.raises(InputError, match=scene_topics[0]):
        plan_replay(ReplayArguments(bag=str(scene / "bag"), scan_topics=("/absent",)))


def test_rviz_gets_a_frame_to_look_from_when_the_tracking_frame_is_left_open(planned):
    visualizer = planned(rviz="true", namespace="/hall")["visualizer"]
    assert visualizer.parameters["view_frame"] == "hall/trackflow_view"
    assert "view_frame" not in planned(rviz="true", frame="odom")["visualizer"].parameters
