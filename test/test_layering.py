"""Imports point one way, and only nodes/ imports ROS."""

import ast
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "trackflow_ros"

# A part may import only the layers below its own.
LAYERS = [
    {"cli", "nodes"},
    {"runs"},
    {"calibration"},
    {"reporting"},
    {"configuration", "evaluation", "simulation"},
    {"pipeline", "recordings"},
    {"detection", "tracking", "stitching", "linking", "queries"},
    {"grouping"},
    {"filtering", "frames"},
    {"numerics"},
    {"base"},
]
LEVELS = {part: level for level, layer in enumerate(LAYERS) for part in layer}
ROS = ("rclpy", "launch", "ament_", "tf2_", "rosidl_", "trackflow_ros.msg", "trackflow_ros.srv")


def imports_of(part):
    """Each module that a part imports, with the place that does."""
    for path in [*SOURCE.glob(f"{part}.py"), *SOURCE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path}:{node.lineno} imports relatively"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                continue
            yield from ((name, f"{path.relative_to(SOURCE)}:{node.lineno}") for name in names)


def is_ros(name):
    top = name.partition(".")[0]
    is_interface = top.endswith(("_msgs", "_srvs", "_interfaces"))
    return top not in sys.stdlib_module_names and (is_interface or name.startswith(ROS))


def test_every_part_has_a_layer():
    parts = {path.relative_to(SOURCE).parts[0].removesuffix(".py") for path in SOURCE.rglob("*.py")}
    assert parts - {"__init__"} <= set(LEVELS)


@pytest.mark.parametrize("part", sorted(LEVELS))
def test_imports_point_down(part):
    wrong = []
    for name, place in imports_of(part):
        package, other, *_ = [*name.split("."), ""]
        upward = package == "trackflow_ros" and LEVELS.get(other, len(LAYERS)) <= LEVELS[part]
        if upward and other != part:
            wrong.append(f"{place} imports {name}")
    assert not wrong


@pytest.mark.parametrize("part", sorted(set(LEVELS) - {"nodes"}))
def test_only_nodes_import_ros(part):
    assert not [f"{place} imports {name}" for name, place in imports_of(part) if is_ros(name)]
