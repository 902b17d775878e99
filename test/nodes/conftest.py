import os
import subprocess
import sys

import pytest

# Without this, Jazzy aborts in C on a field of the wrong type. Read when a message is built.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

from test.support.ros import Network
from trackflow_ros.cli.commands.simulate import command as simulate
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.recordings import choose_inputs, open_bag


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Otherwise the first node would compile, while a test waits for it."""
    subprocess.run([sys.executable, "-m", "trackflow_ros.cli", "compile"], check=True)


@pytest.fixture
def ros(tmp_path):
    """A private ROS network. Afterwards its nodes are stopped, and none may have crashed."""
    with private_network():
        os.environ["ROS_LOG_DIR"] = str(tmp_path / "ros-log")
        network = Network(tmp_path)
        try:
            yield network
        finally:
            network.close()
    assert "Traceback" not in network.log(), network.log()


@pytest.fixture(scope="session")
def scene(tmp_path_factory):
    """A folder with `bag` and `truth.csv`: 12 s of walkers under two scanners."""
    folder = tmp_path_factory.mktemp("scene") / "corner"
    simulate.main(["corner", "--duration", "12", "--out", str(folder)], standalone_mode=False)
    return folder


@pytest.fixture(scope="session")
def scene_topics(scene):
    with open_bag(scene / "bag") as bag:
        return choose_inputs(bag).sensors
