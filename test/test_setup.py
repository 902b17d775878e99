"""What users install: rosdep's keys, and the environment of `make setup`."""

import ast
import configparser
import os
import re
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
KEYS = re.findall(r"<(\w*)depend[^>]*>python3-(.*?)<", (CHECKOUT / "package.xml").read_text())
WITH_ROSBAGS = {"backports", "lz4"}


def test_rosdep_takes_only_rosbags_from_pip():
    """Any pip package that needs SciPy or matplotlib can bring a NumPy that breaks apt's."""
    assert [key for _, key in KEYS if key.endswith("-pip")] == ["rosbags-pip"]


def test_rosdep_and_pip_both_install_every_library_that_is_imported_at_start():
    imported = set()
    for file in (CHECKOUT / "trackflow_ros").rglob("*.py"):
        if "nodes" not in file.relative_to(CHECKOUT).parts:
            for node in ast.parse(file.read_text()).body:
                if isinstance(node, ast.Import):
                    imported |= {each.name.split(".")[0] for each in node.names}
                elif isinstance(node, ast.ImportFrom):
                    imported.add(node.module.split(".")[0])
    imported -= {*sys.stdlib_module_names, "trackflow_ros", "PIL"}  # matplotlib brings PIL
    configuration = configparser.ConfigParser()
    configuration.read(CHECKOUT / "setup.cfg")
    required = configuration["options"]["install_requires"].replace("PyYAML", "yaml")
    by_pip = set(re.findall(r"^\w+", required, re.MULTILINE))
    by_rosdep = {key.removesuffix("-pip") for kind, key in KEYS if kind == "exec_"}
    assert imported <= by_pip
    assert by_pip == by_rosdep | WITH_ROSBAGS


def test_beside_a_sourced_ros_the_systems_python_sees_the_environments_packages(
    tmp_path, monkeypatch
):
    """apt's `ros2 launch` runs in that Python, whatever is first on the path."""
    monkeypatch.syspath_prepend(CHECKOUT / "scripts")
    from bootstrap import Platform, write_environment

    on = Platform(tmp_path / "a venv", tmp_path, sourced="jazzy")
    (on.venv / "lib/python3.12/site-packages/only_in_the_venv").mkdir(parents=True)
    (tmp_path / "install/lib/python3.12/site-packages/trackflow_ros").mkdir(parents=True)
    write_environment(on)
    command = ["sh", "-c", '. ./env.sh && "$0" -c "import only_in_the_venv"', sys.executable]
    assert subprocess.run(command, cwd=tmp_path, check=False).returncode == 0


def test_a_loop_runs_beside_a_coverage_that_numba_cannot_use(tmp_path):
    """Ubuntu 24.04's, which comes with colcon, lacks a class that Numba's import asks for."""
    (tmp_path / "coverage.py").write_text("")
    (tmp_path / "loop.py").write_text(
        "import coverage, sys\n"
        "from trackflow_ros.numerics.compiling import compiled\n"
        "assert compiled(lambda x: x + 1)(1) == 2\n"
        "assert sys.modules['coverage'] is coverage\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, tmp_path / "loop.py"], env=environment, check=True)
