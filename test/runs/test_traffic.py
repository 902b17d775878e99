"""A detector's boxes through `trackflow track --preset traffic`."""

import csv

import numpy as np
import pytest

from test.support import street
from trackflow_ros.base.classes import class_names
from trackflow_ros.configuration import load_settings
from trackflow_ros.recordings import read_table
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.runs import Recording, track_recording


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    table = street.write_csv(folder / "boxes.csv")
    track_recording(Recording(table), load_settings("traffic"), folder)
    return folder


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["live.csv", "tracks.csv"])
def test_each_actor_has_one_id_with_its_class_heading_and_size(run, name):
    rows = [row for row in rows_of(run / name) if float(row["t"]) >= 3]
    assert list(rows[0])[8:] == ["tag", "class", "yaw", "length", "width", "height"]
    owners = set()
    for row in rows:
        places, yaws = street.truth_at(float(row["t"]) - 1)
        distances = np.abs(places - complex(float(row["x"]), float(row["y"])))
        actor = int(distances.argmin())
        label = street.ACTORS[actor][0]
        assert distances[actor] < 0.5
        assert row["class"] == class_names([label])[0]
        assert abs(np.angle(np.exp(1j * (float(row["yaw"]) - yaws[actor])))) < 0.2
        size = [float(row[each]) for each in ("length", "width", "height")]
        assert size == pytest.approx(street.SIZES[label], rel=0.06)
        owners.add((actor, row["id"]))
    assert len(owners) == len(dict(owners)) == len(street.ACTORS)


def test_hindsight_has_no_clutter(run):
    assert len({row["id"] for row in rows_of(run / "tracks.csv")}) == len(street.ACTORS)


def test_the_report_gets_boxes_and_classes(run):
    capture = Capture.load(run / "recording.npz")
    for rows in (capture.live, capture.final):
        cars = rows[rows["kind"] == capture.classes.index("car")]
        assert np.median(cars["length"]) == pytest.approx(4.4, abs=0.1)


def test_the_people_preset_gives_people_only(run, tmp_path):
    track_recording(Recording(run / "boxes.csv"), load_settings("people"), tmp_path)
    tracks = {(row["id"], row["class"]) for row in rows_of(tmp_path / "tracks.csv")}
    assert [name for _, name in tracks] == ["person"] * 2


def test_box_columns_are_read_in_their_units(tmp_path):
    path = tmp_path / "boxes.csv"
    path.write_text(
        "t;x;y;Label;confidence;yaw [deg];length_cm\n0;1,5;2;Car;0,5;90;440\n1;2;2;;;;\n"
    )
    table = read_table(path, with_boxes=True)
    assert table.classes.tolist() == ["Car", ""]
    np.testing.assert_allclose(table.scores, [0.5, np.nan])
    np.testing.assert_allclose(table.yaws, [np.pi / 2, np.nan])
    np.testing.assert_allclose(table.extents[0], [4.4, np.nan, np.nan])
    assert not read_table(path).has_boxes


def test_a_box_column_that_cannot_be_read_costs_no_position(tmp_path, caplog):
    path = tmp_path / "boxes.csv"
    path.write_text("t,x,y,score,yaw\n0,1,2,good,180\n")
    table = read_table(path, with_boxes=True)
    assert (table.positions.tolist(), table.scores) == ([[1, 2]], None)
    assert table.yaws[0] == pytest.approx(np.pi)
    assert "line 2, column score" in caplog.text
    assert "taken for degrees" in caplog.text


def test_a_class_name_goes_before_a_class_number(tmp_path):
    path = tmp_path / "boxes.csv"
    path.write_text("t,x,y,class_id,class_name\n0,1,2,2,\uff23ar.\n", encoding="utf-8")
    assert class_names(read_table(path, with_boxes=True).classes).tolist() == ["car"]
