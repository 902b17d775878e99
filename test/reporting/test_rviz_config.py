import os
import re
from pathlib import Path

import pytest
import yaml

from test.support.markers import NAMESPACES
from trackflow_ros.base.resources import resource_folder

CONFIG = yaml.safe_load((resource_folder("config") / "trackflow.rviz").read_text())
NAMED_CHOICES = {"Color Transformer", "Position Transformer", "Style", "Plane"}


def entries(node):
    """Every (key, value) in the file, but for the markers' namespaces, which are our own."""
    if isinstance(node, list):
        for item in node:
            yield from entries(item)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield key, value
            if key != "Namespaces":
                yield from entries(value)


def test_the_config_lists_the_visualizers_topic_and_namespaces():
    displays = {each["Name"]: each for each in CONFIG["Visualization Manager"]["Displays"]}
    assert displays["Trackflow"]["Topic"]["Value"] == "markers"
    assert set(displays["Trackflow"]["Namespaces"]) == NAMESPACES


def test_the_config_says_which_docks_are_hidden():
    """RViz 2 reads both into a variable that it has not initialised."""
    assert {"Hide Left Dock", "Hide Right Dock"} <= CONFIG["Window Geometry"].keys()


def test_every_class_property_and_choice_is_known_to_rviz_2():
    if "RVIZ_SOURCE" not in os.environ:
        pytest.skip("RVIZ_SOURCE does not name a checkout of ros2/rviz")
    source = Path(os.environ["RVIZ_SOURCE"])
    files = [path for path in source.glob("rviz_*/**/*.[ch]pp") if "test" not in path.parts]
    code = "".join(path.read_text(errors="replace") for path in files)
    plugins = (source / "rviz_default_plugins/plugins_description.xml").read_text()
    classes = {"", *re.findall(r'name="(.*?)"', plugins)}
    classes |= {f"rviz_common/{name}" for name in re.findall(r'"rviz_common",\s*"(.*?)"', code)}
    for key, value in entries(CONFIG):
        assert f'"{key}"' in code
        if key == "Class":
            assert value in classes
        elif key in NAMED_CHOICES or key.endswith("Policy"):
            assert f'"{value}"' in code
