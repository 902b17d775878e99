import os

import pytest

# Without this, Jazzy aborts in C on a field of the wrong type. Read when a message is built.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

from test.support.ros import Network
from trackflow_ros.nodes.launching.local import private_network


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
