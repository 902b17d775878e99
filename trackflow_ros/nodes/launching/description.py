"""A plan as a ROS launch description. Only the launch files import this."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from trackflow_ros.base.errors import InputError
from trackflow_ros.nodes.launching.arguments import (
    ChainArguments,
    ReplayArguments,
    TrackingArguments,
    as_text,
    from_texts,
)
from trackflow_ros.nodes.launching.plan import Plan, plan_replay, plan_tracking, view_frame
from trackflow_ros.nodes.launching.process import PACKAGE, RESPAWN_DELAY
from trackflow_ros.nodes.launching.rviz import find_sensors, write_config

_MISTAKE = 2  # the exit code of a node that was given something wrong


def tracking_description() -> LaunchDescription:
    return _description(TrackingArguments, _tracking_actions)


def replay_description() -> LaunchDescription:
    return _description(ReplayArguments, _replay_actions)


def _description(
    kind: type[ChainArguments], actions: Callable[[Any, Path, set[str]], list[Node]]
) -> LaunchDescription:
    declarations = kind.declarations()
    given: set[str] = set()

    def note_given(context: Any) -> None:
        given.update(declarations.keys() & context.launch_configurations.keys())

    def start(context: Any) -> list[Node]:
        texts = {name: context.launch_configurations[name] for name in declarations}
        folder = Path(tempfile.mkdtemp(prefix="trackflow-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return actions(from_texts(kind, texts), folder, given)

    declared = [
        DeclareLaunchArgument(name, default_value=as_text(each.default), description=each.meaning)
        for name, each in declarations.items()
    ]
    steps = [OpaqueFunction(function=note_given), *declared, OpaqueFunction(function=start)]
    # In a group, so that the defaults do not reach whatever is included next as if given.
    return LaunchDescription([GroupAction(steps)])


def _tracking_actions(arguments: TrackingArguments, folder: Path, given: set[str]) -> list[Node]:
    plan = plan_tracking(arguments, folder, given)
    if arguments.rviz:
        types, has_tf = find_sensors(plan.namespace, [each.topic for each in plan.rig.sensors])
        if has_tf and "own_tf" not in given:  # RViz can listen to only one
            plan = plan_tracking(replace(arguments, own_tf=True), folder, given)
        plan = replace(plan, sensor_types=types)
    respawn = {"respawn": arguments.respawn, "respawn_delay": RESPAWN_DELAY}
    nodes = _nodes(plan, folder, on_exit=_end_on_mistake, **respawn)
    return [*nodes, *_rviz(arguments, plan, folder, arguments.use_sim_time)]


def _replay_actions(arguments: ReplayArguments, folder: Path, _given: set[str]) -> list[Node]:
    plan = plan_replay(arguments)
    nodes = _nodes(plan, folder, on_exit=_end_with_any)
    return [*nodes, *_rviz(arguments, plan, folder, sim_time=True)]


def _nodes(plan: Plan, folder: Path, **behaviour: Any) -> list[Node]:
    node = partial(Node, package=PACKAGE, output="screen", **behaviour)
    return [
        node(
            executable=process.executable,
            name=process.name,
            namespace=process.namespace or None,
            parameters=process.parameter_files(folder),
            remappings=process.remappings,
        )
        for process in plan.processes
    ]


def _rviz(arguments: ChainArguments, plan: Plan, folder: Path, sim_time: bool) -> list[Node]:
    if not arguments.rviz:
        return []
    if "rviz2" not in get_packages_with_prefixes():
        raise InputError("rviz:=true needs RViz 2: sudo apt install ros-$ROS_DISTRO-rviz2")
    config = write_config(plan.sensor_types, folder)
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=plan.namespace or None,
        arguments=["-d", str(config), "-f", view_frame(arguments, plan.rig)],
        remappings=plan.remappings,
        parameters=[{"use_sim_time": sim_time}],
    )
    return [rviz]


def _end_on_mistake(event: Any, context: Any) -> None:
    """Starting such a node again would only repeat its message."""
    if event.returncode == _MISTAKE:
        _end_with_any(event, context)


def _end_with_any(event: Any, context: Any) -> Shutdown | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        # An exception is the only way to make `ros2 launch` itself exit with an error.
        raise RuntimeError(f"{event.process_name} failed; its message is above")
    return Shutdown(reason=f"{event.process_name} has finished")
