"""From launch arguments to processes. Mistakes surface here, before any process starts.

Later wins: the preset, `params_file`, the rig file, the launch arguments.
"""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from trackflow_ros.base.errors import InputError
from trackflow_ros.configuration import load_settings, parameters_of, preset_path
from trackflow_ros.configuration.parameter_file import Entry, read_parameter_file
from trackflow_ros.configuration.rig import Rig, Sensor, parse_mount, read_rig
from trackflow_ros.frames.choice import robot_of
from trackflow_ros.nodes.launching.arguments import (
    NODES,
    ChainArguments,
    ReplayArguments,
    TrackingArguments,
)
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.nodes.replay.settings import Playback
from trackflow_ros.recordings import choose_inputs, open_bag
from trackflow_ros.stitching.flow import FlowField

# A replay pauses while it starts, holds back and writes; that is no sensor's failure.
_REPLAY_SILENCE = 600.0
_OWN_TF = (("/tf", "tf"), ("/tf_static", "tf_static"))
_OWN_TOPICS = {
    "/detections",
    "/fragments",
    "/tracks",
    "/poses",
    "/trajectories",
    "/markers",
    "/zones",
    "/boxes",
    "/obstacles",
    "/obstacles_clearing",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """The processes to start, and the rig as far as it is known beforehand."""

    processes: list[Process]
    rig: Rig
    namespace: str
    remappings: tuple[tuple[str, str], ...]  # those of every process
    sensor_types: Mapping[str, str] = field(default_factory=dict)  # by topic, where known


def plan_tracking(
    arguments: TrackingArguments, state_folder: Path, given: Collection[str] = ()
) -> Plan:
    """The live chain. Its nodes note the ids they have used in `state_folder`.

    `given` names the arguments that were written out; they win even if they equal their default.
    """
    rig = _rig_of(arguments)
    shared: dict[str, Any] = {"state_folder": str(state_folder)}
    for name in ("use_sim_time", "autostart", "trajectory_log"):
        if name in given or getattr(arguments, name) != arguments.declarations()[name].default:
            shared[name] = getattr(arguments, name)
    if any(entry.name == "state_folder" for entry in _entries(arguments)):
        del shared["state_folder"]
    chain = _chain(arguments, rig, arguments.nodes, shared)
    return Plan(chain, rig, arguments.namespace, _remappings(arguments))


def plan_replay(arguments: ReplayArguments) -> Plan:
    """The chain, followed by the replay node that feeds it."""
    arguments.check()
    rig = _rig_of(arguments)
    # What is chosen from the bag is passed as if given, so the file must have had its say.
    in_file = partial(_detector_values, _entries(arguments))
    frame = rig.frame or "".join(in_file("frame"))
    mounts = [sensor.mount for sensor in rig.sensors if sensor.mount] or in_file("mounts")
    topics = [sensor.topic for sensor in rig.sensors] or in_file("scan_topics")
    topics += [rig.map_topic] if rig.map_topic else in_file("map_topic")
    # The replay node makes the same choice, and logs it.
    with _quietly(), open_bag(Path(arguments.bag).expanduser()) as bag:
        chosen = choose_inputs(bag, topics, frame or None, [*map(parse_mount, mounts)])
        listed = {bag.topic(sensor.topic).name: sensor for sensor in rig.sensors}
        types = {topic: bag.topics[topic].type for topic in chosen.sensors}
    sensors = tuple(
        replace(listed.get(topic, Sensor(topic)), topic=topic, mount="") for topic in chosen.sensors
    )
    played = replace(rig, sensors=sensors, frame=chosen.frame, map_topic="".join(chosen.maps[:1]))
    if arguments.namespace and robot_of(chosen.sensors[0], chosen.transforms):
        arguments = replace(arguments, own_tf=True)  # as the recorded robot had
    if not arguments.namespace and _OWN_TOPICS.intersection(chosen.sensors):
        log.warning("the bag uses a topic name of Trackflow's, so the nodes run under /trackflow")
        arguments = replace(arguments, namespace="trackflow")
    # The replay node publishes the mounts.
    shared = {"use_sim_time": True, "silence_timeout": _REPLAY_SILENCE, "mounts": []}
    chain = _chain(arguments, played, NODES, shared, lossless=arguments.hold_back)
    parameters = {name: getattr(arguments, name) for name in Playback.declarations()}
    parameters.update(topics=topics, frame=frame, mounts=mounts)
    parameters["chain"] = [*_detectors(played), "tracker", "associator"]
    remappings = _remappings(arguments)
    player = Process("replay", parameters, namespace=arguments.namespace, remappings=remappings)
    return Plan([*chain, player], played, arguments.namespace, remappings, types)


def view_frame(arguments: ChainArguments, rig: Rig) -> str:
    """RViz's fixed frame: the tracking frame if known, else one that the visualizer pins to it."""
    return rig.frame or f"{arguments.namespace}/trackflow_view".lstrip("/")


def _rig_of(arguments: ChainArguments) -> Rig:
    rig = read_rig(Path(arguments.rig).expanduser()) if arguments.rig else Rig()
    listed = {sensor.topic: sensor for sensor in rig.sensors}
    named = tuple(listed.get(topic, Sensor(topic)) for topic in arguments.scan_topics)
    return Rig(
        sensors=named or rig.sensors,
        frame=arguments.frame or rig.frame,
        preset=arguments.preset or rig.preset or "people",
        map_topic=arguments.map_topic or rig.map_topic,
    )


def _remappings(arguments: ChainArguments) -> tuple[tuple[str, str], ...]:
    return _OWN_TF if arguments.own_tf else ()


def _chain(
    arguments: ChainArguments,
    rig: Rig,
    nodes: Sequence[str],
    shared: dict[str, Any],
    lossless: bool = False,
) -> list[Process]:
    files, values = _settings(arguments, rig.preset)
    values.update(shared)
    model = {"detector.model": _existing(arguments.model)} if arguments.model else {}
    if arguments.rviz and not rig.frame:
        values["view_frame"] = view_frame(arguments, rig)

    def process(executable: str, own: dict[str, Any], name: str | None = None) -> Process:
        # Nothing waits for the visualizer, so it must be free to fall behind and skip.
        keep_all = {"max_delay": 0.0} if lossless and executable != "visualizer" else {}
        parameters = {**values, **keep_all, **own, **model}
        return Process(
            executable, parameters, name, arguments.namespace, files, _remappings(arguments)
        )

    detectors = _detectors(rig) if "detector" in nodes else {}
    if arguments.single_process:
        others = [process("all_in_one", detectors.pop("detector"))]
    else:
        others = [process(name, {}) for name in NODES[1:] if name in nodes]
    return [*(process("detector", own, name) for name, own in detectors.items()), *others]


def _detectors(rig: Rig) -> dict[str, dict[str, Any]]:
    """The parameters of each detector node, by name. Sensors with like settings share one."""
    groups: dict[str, list[Sensor]] = {} if rig.sensors else {"": []}
    for sensor in rig.sensors:
        groups.setdefault(repr(sorted(sensor.parameters.items())), []).append(sensor)
    detectors = {}
    for number, sensors in enumerate(groups.values(), 1):
        own = {
            "scan_topics": [sensor.topic for sensor in sensors],
            "mounts": [sensor.mount for sensor in sensors if sensor.mount],
            "clock_offsets": [f"{s.topic} {s.clock_offset}" for s in sensors if s.clock_offset],
            "frame": rig.frame,
            "map_topic": rig.map_topic,
        }
        given = {name: value for name, value in own.items() if value}
        name = "detector" if number == 1 else f"detector_{number}"
        detectors[name] = {**given, **(sensors[0].parameters if sensors else {})}
    return detectors


def _settings(arguments: ChainArguments, preset: str) -> tuple[tuple[Path, ...], dict[str, Any]]:
    """The parameter files for every node, and the values that go on top of them."""
    own_files = [Path(arguments.params_file).expanduser()] if arguments.params_file else []
    settings = parameters_of(load_settings(preset, own_files))
    entries = _entries(arguments)
    files: tuple[Path, ...] = (preset_path(preset),)
    values: dict[str, Any] = {}
    if all(entry.node for entry in entries):
        files += tuple(own_files)
    else:  # a plain `stage: {key: value}` file, which `trackflow track` takes and ROS does not
        values = {entry.name: settings[entry.name] for entry in entries}
    if flow_file := arguments.flow_field or settings["associator.flow_field"]:
        flow_path = Path(flow_file).expanduser().resolve()
        FlowField.load(flow_path)
        values["associator.flow_field"] = values["flow_field"] = str(flow_path)
    return files, values


def _existing(file: str) -> str:
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"there is no file {file}")
    return str(path)


def _entries(arguments: ChainArguments) -> list[Entry]:
    file = arguments.params_file
    return read_parameter_file(Path(file).expanduser()) if file else []


def _detector_values(entries: list[Entry], name: str) -> list[str]:
    """What a parameter file gives the detector for `name`: no text, one or several."""
    values: list[str] = []
    for entry in sorted(entries, key=lambda entry: "*" not in entry.node):
        if entry.name == name and entry.node.rpartition("/")[2] in ("*", "**", "detector"):
            values = [entry.value] if isinstance(entry.value, str) else entry.value
    return [value for value in values if value]


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("trackflow_ros")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
