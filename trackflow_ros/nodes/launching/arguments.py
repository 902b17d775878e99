"""The arguments of the launch files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.base.settings import Declaration, StageSettings, setting
from trackflow_ros.nodes.replay.settings import Playback

NODES = ("detector", "tracker", "associator", "visualizer", "zones")


@dataclass(frozen=True)
class ChainArguments(StageSettings):
    """What both launch files take. Those that are given win over every file."""

    scan_topics: tuple[str, ...] = setting(
        (), "Sensor topics, with commas between. Empty: found automatically."
    )
    frame: str = setting("", "The frame to track in. Empty: chosen automatically.")
    preset: str = setting(
        "", "people, vehicles, traffic or objects. Empty: the rig's, or else people."
    )
    params_file: str = setting("", "A parameter file, whose values win over the preset's.")
    rig: str = setting("", "A rig file that lists sensors and mounts.")
    map_topic: str = setting("", "An OccupancyGrid whose walls are ruled out.")
    flow_field: str = setting("", "A file from `trackflow learn-flow`.")
    model: str = setting("", "A detector model from `trackflow adapt`. Empty: the one shipped.")
    namespace: str = setting("", "The namespace of the nodes and their topics.")
    own_tf: bool = setting(
        False, "Keep to the namespace's `tf` and `tf_static`, as Nav2 does. RViz follows."
    )
    single_process: bool = setting(False, "Run all nodes in one process.")
    rviz: bool = setting(False, "Also start RViz 2.")


@dataclass(frozen=True)
class TrackingArguments(ChainArguments):
    """The arguments of tracking.launch.py."""

    nodes: tuple[str, ...] = setting(NODES, "The nodes to start, with commas between.")
    use_sim_time: bool = setting(False, "Take the time from /clock.")
    autostart: bool = setting(True, "Activate the nodes without a lifecycle manager.")
    respawn: bool = setting(True, "Start a node again if it dies.")
    trajectory_log: str = setting("", "A CSV file to which final trajectories are appended.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in set(self.nodes) - set(NODES):
            raise InputError(f"there is no node {name!r}; {suggestion(name, NODES)}")
        if self.single_process and set(self.nodes) != set(NODES):
            raise InputError("single_process runs all nodes; leave out `nodes`")


@dataclass(frozen=True)
class ReplayArguments(ChainArguments, Playback):
    """The arguments of replay.launch.py."""


def as_text(value: object) -> str:
    """A value as it is written on the command line."""
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def from_texts(kind: type[StageSettings], texts: Mapping[str, str]) -> Any:
    """An instance of `kind` from what was written on the command line."""
    declarations = kind.declarations()
    return kind(**{name: _parsed(text, declarations[name]) for name, text in texts.items()})


def _parsed(text: str, declaration: Declaration) -> object:
    """`text` in the declared type, or as it is if it does not fit."""
    if isinstance(declaration.default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(declaration.default, tuple):
        return [word.strip(" '\"") for word in text.strip("[]").split(",")]
    try:
        return float(text) if isinstance(declaration.default, float) else text
    except ValueError:
        return text
