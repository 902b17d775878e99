import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow
from trackflow_ros.recordings import open_bag, read_table


def run(*arguments):
    return CliRunner().invoke(trackflow, ["simulate", *map(str, arguments)])


def test_the_default_scene_is_a_bag_with_truth(tmp_path):
    assert run("--out", tmp_path, "--duration", 8).exit_code == 0
    with open_bag(tmp_path / "bag") as bag:
        counts = {name: topic.count for name, topic in bag.topics.items()}
    assert counts == {"/scan": 80, "/tf_static": 1}
    assert read_table(tmp_path / "truth.csv", need_ids=True).groups.any()


@pytest.mark.parametrize(
    ("scene", "name"),
    [
        (["concourse", "--detections"], "detections.csv"),
        (["highway"], "fragments.csv"),
        (["roads"], "points.csv"),
    ],
)
def test_tables_are_written_beside_their_truth(tmp_path, scene, name):
    assert run(*scene, "--count", 20, "--duration", 5, "--out", tmp_path).exit_code == 0
    rows, truth = read_table(tmp_path / name), read_table(tmp_path / "truth.csv")
    assert len(rows) == pytest.approx(len(truth), rel=0.15)


def test_an_earlier_scene_is_not_replaced_unasked(tmp_path):
    (tmp_path / "truth.csv").write_text("mine")
    assert run("--out", tmp_path).exit_code == 2
    assert (tmp_path / "truth.csv").read_text() == "mine"


def test_an_option_of_another_scene_is_refused(tmp_path):
    result = run("demo", "--max-speed", 3, "--out", tmp_path)
    assert (result.exit_code, result.output) == (2, "error: the scene demo takes no --max-speed\n")
