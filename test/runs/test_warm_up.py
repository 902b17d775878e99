import subprocess
import sys
from pathlib import Path

import pytest

from trackflow_ros.recordings import BagWriter
from trackflow_ros.simulation import corner

ROOT = Path(__file__).parents[2]


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module", autouse=True)
def compiled():
    python("-m", "trackflow_ros.cli", "compile")


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path, scene = tmp_path_factory.mktemp("corner") / "bag", corner(people=30, duration=6)
    with BagWriter(path) as writer:
        writer.write_transforms(scene.transforms())
        for topic, scan in scene.scans():
            writer.write_scan(topic, scan)
    return path


def test_compiling_again_has_nothing_to_do_or_say():
    assert not python("-m", "trackflow_ros.cli", "compile").stderr


CHECK = """
import importlib, pathlib
from trackflow_ros.numerics.compiling import KERNELS
from trackflow_ros.numerics.preloading import preload
preload("")
for file in pathlib.Path("trackflow_ros").rglob("*.py"):
    if "import compiled" in file.read_text():
        importlib.import_module(".".join(file.with_suffix("").parts))
for name, kernel in KERNELS.items():
    if "checksum" not in vars(kernel):  # which is taken of each loaded kernel and its callees
        print(name, "is not reached by the warm-up")
    for types in kernel.dispatcher.signatures:
        if any(getattr(each, "layout", "C") != "C" for each in types):
            print(name, "is given a slice, which is of another type when it has one row")
"""


def test_every_kernel_is_reached_and_takes_contiguous_arrays():
    assert not python("-c", CHECK).stdout


def test_simulated_scans_need_nothing_beyond_the_warm_up(bag):
    assert not python("-m", "test.support.preloaded_runs", "people", bag, "objects", bag).stdout


def test_real_sensors_need_nothing_beyond_the_warm_up(shared):
    runs = [
        ("people", "field"),
        ("people", "room_cc"),
        ("objects", "drive_*"),
        ("people", "cloud_lab"),
        ("traffic", "cloud_street"),
        ("traffic", "boxes_*"),
    ]
    bags = [(preset, min(shared.glob(f"real/{name}/bag*"))) for preset, name in runs]
    assert not python("-m", "test.support.preloaded_runs", *sum(bags, ())).stdout


def test_a_run_on_scans_imports_no_library_that_is_slow_to_start(bag, tmp_path):
    track = ("track", bag, "--out", tmp_path / "out", "--jobs", 1)
    lines = python("-X", "importtime", "-m", "trackflow_ros.cli", *track).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    slow = {"matplotlib", "rosbags", "joblib", "scipy.linalg", "scipy.sparse", "scipy.special"}
    assert "numba" in imported and not imported & slow
