"""Runs the launch_testing tests in launch_tests/, and the real `ros2 launch`.

Each has a process of its own, because launch_testing's pytest plugin does not load in new pytests.
"""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_testing") and shutil.which("ros2")),
    reason="launch, launch_testing and the ros2 command have no wheels; source a ROS 2",
)

LAUNCH_TEST = "import sys; from launch_testing.launch_test import main; sys.exit(main())"


def run(*command, cwd):
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=300, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["tracking", "replay", "two_robots"])
def test_tracks_arrive_and_every_process_exits_0(ros, scene, name):
    # For `test.support`; last, so that the package under test is the one that is sourced.
    # The fixture `ros` restores the environment.
    os.environ["PYTHONPATH"] += f"{os.pathsep}{Path(__file__).resolve().parents[2]}"
    file = Path(__file__).parent / "launch_tests" / f"{name}.py"
    code, output = run(sys.executable, "-c", LAUNCH_TEST, file, f"scene:={scene}", cwd=ros.folder)
    assert code == 0, output
    assert "Traceback" not in output


def test_ros2_launch_replays_a_bag_to_its_end_and_leaves_a_report(ros, scene):
    arguments = [f"bag:={scene / 'bag'}", f"truth:={scene / 'truth.csv'}", "rate:=0"]
    code, output = run(
        "ros2", "launch", "trackflow_ros", "replay.launch.py", *arguments, cwd=ros.folder
    )
    assert code == 0, output
    assert "IDF1" in output
    assert "ERROR" not in output
    assert (ros.folder / "out/bag/report.html").exists()


def test_a_node_that_was_given_something_wrong_ends_the_launch(ros):
    command = ["ros2", "launch", "trackflow_ros", "tracking.launch.py", "nodes:=associator"]
    code, output = run(*command, "trajectory_log:=/dev/null/log.csv", cwd=ros.folder)
    assert code != 0
    assert output.count("Error: /dev/null") == 1
