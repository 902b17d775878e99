"""Programs written against release c3e8648 still run, and the files that it wrote still open.

That release made everything in data/c3e8648, from simulated scenes. names.txt has its public names
with their signatures, and commands.txt its options. The bag that it exported is data/version_1.
"""

import csv
import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path

import click
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from trackflow_ros import Detections, Pipeline, load_settings, read_table
from trackflow_ros.cli.main import trackflow
from trackflow_ros.configuration.rig import read_rig
from trackflow_ros.stitching.costs.flow import storage

OLD = Path(__file__).parent / "data" / "c3e8648"


def run(*words):
    result = CliRunner().invoke(trackflow, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    "line", (OLD / "names.txt").read_text().splitlines(), ids=lambda line: line.split("(")[0]
)
def test_a_released_name_imports_and_takes_the_same_arguments(line):
    module, path, arguments = re.fullmatch(r"(.+):([\w.]+)(?:\((.*)\))?", line).groups()
    found = import_module(f"trackflow_ros.{module}")
    for name in path.split("."):
        found = getattr(found, name)
    if arguments is None:
        return
    in_order, _, by_name = (re.findall(r"\w+", part) for part in arguments.partition("*"))
    signature = inspect.signature(found)
    signature.bind(**dict.fromkeys(re.findall(r"(\w+)(?:,|$)", arguments)))  # the required alone
    bound = signature.bind(*in_order, **{name: name for name in by_name})
    assert bound.arguments == {name: name for name in in_order + by_name}


@pytest.mark.parametrize(
    "line", (OLD / "commands.txt").read_text().splitlines(), ids=lambda line: line.split()[0]
)
def test_a_released_command_keeps_its_options(line):
    name, *options = line.split()
    parameters = trackflow.get_command(click.Context(trackflow), name).params
    assert set(options) <= {each for one in parameters for each in one.opts + one.secondary_opts}


@pytest.mark.parametrize("path", sorted(OLD.rglob("*.csv")), ids=lambda path: path.name)
def test_a_table_gives_every_row(path):
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["x"]]
    table = read_table(path, need_ids="id" in rows[0])
    written = sorted([float(row[name]) for name in "txy"] for row in rows)
    read = sorted(np.column_stack([table.stamps / 1e9, table.positions]).tolist())
    np.testing.assert_allclose(read, written, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["tuned", "people", "vehicles", "objects"])
def test_a_parameter_file_gives_every_value(name):
    path = OLD / f"{name}.yaml"
    settings = load_settings(files=[path])
    for stage, values in yaml.safe_load(path.read_text())["/**"]["ros__parameters"].items():
        for key, value in values.items():
            expected = tuple(filter(None, value)) if isinstance(value, list) else value
            assert getattr(getattr(settings, stage), key) == expected, key


@pytest.mark.parametrize("name", ["hall", "robot"])
def test_a_rig_file_gives_every_sensor(name):
    written = yaml.safe_load((OLD / f"{name}.yaml").read_text())["sensors"]
    for sensor, entry in zip(read_rig(OLD / f"{name}.yaml").sensors, written, strict=True):
        mount = entry.get("mount", {})
        pose = [float(word) for word in sensor.mount.split()[2:]]
        assert (sensor.topic, pose) == (entry["topic"], mount.get("xyz", []) + mount.get("rpy", []))


def test_a_flow_field_keeps_its_cells_and_serves_the_associator():
    with np.load(OLD / "flow.npz") as stored:
        expected = stored["cell_size"], stored["cells"], stored["sums"]
    np.testing.assert_equal(storage.read(OLD / "flow.npz"), expected)
    pipeline = Pipeline(load_settings(overrides=[f"associator.flow_field={OLD / 'flow.npz'}"]))
    for tick in [*range(10), *range(20, 30)]:
        pipeline.add_detections(Detections.at(tick * 10**8, [[3.0, 0.14 * tick - 11]]))
    assert len(pipeline.finish().trajectories) == 1


def test_a_result_folder_is_scored_and_drawn_again(tmp_path):
    folder = shutil.copytree(OLD / "run", tmp_path / "run")
    assert re.search(r"IDF1 +96\.4 +88\.9", run("eval", OLD / "truth.csv", folder))  # as it said
    run("report", folder)
    assert "/south/scan" in (folder / "report.html").read_text()


def test_a_simulated_bag_is_tracked(tmp_path):
    run("track", OLD / "bag", "--out", tmp_path, "--no-report")
    assert yaml.safe_load((tmp_path / "summary.json").read_text())["cycles"] == 5


def test_an_exported_bag_gives_its_tracks():
    assert len(read_table(OLD.parent / "version_1", topic="/tracks", need_ids=True)) > 10


def test_a_trajectory_log_goes_on_above_its_ids(tmp_path):
    pytest.importorskip("rclpy")
    from trackflow_ros.nodes.id_ledger import IdLedger
    from trackflow_ros.nodes.trajectory_log import TrajectoryLog

    log, ids = (Path(shutil.copy(OLD / name, tmp_path)) for name in ("log.csv", "log.csv.ids"))
    assert IdLedger(ids).next_id == 10_002
    pipeline = Pipeline()
    for tick in range(20):
        pipeline.add_detections(Detections.at(tick * 10**8, [[0.12 * tick, 0]]))
    assert TrajectoryLog(log).write(pipeline.finish().trajectories)
    assert log.read_text().startswith((OLD / "log.csv").read_text())
    assert len(read_table(log)) == 40
