import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trackflow_ros.base.table import Table
from trackflow_ros.recordings import (
    TableWriter,
    id_column,
    read_table,
    table_detections,
    write_table,
)

coordinates = st.floats(-1e8, 1e8)


@given(st.lists(st.tuples(st.integers(-4 * 10**18, 4 * 10**18), coordinates), min_size=1))
def test_stamps_and_positions_come_back_exactly(tmp_path_factory, rows):
    stamps, xs = map(np.array, zip(*sorted(rows), strict=True))
    path = tmp_path_factory.mktemp("tables") / "points.csv"
    write_table(path, {"t": stamps, "x": xs, "y": xs}, decimals=None)
    path.write_text(path.read_text().replace("t,", "t_s,", 1))
    table = read_table(path)
    assert table.stamps.tolist() == stamps.tolist()
    assert table.positions[:, 0].tolist() == xs.tolist()


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=A1", '=A1,"b";c', "a;=A1"])
def test_text_cannot_become_a_formula_and_still_comes_back(tmp_path, name):
    path, one = tmp_path / "tracks.csv", np.ones(1)
    write_table(path, {"t": np.array([1]), "id": np.array([name]), "x": -one, "y": one})
    with path.open(newline="") as file:
        row = list(csv.reader(file))[1]
    assert row[1][0] not in "=+-@"
    assert row[2] == "-1.000"
    table = read_table(path, need_ids=True)
    assert id_column(table, table.ids).tolist() == [name]


@given(
    st.lists(
        st.tuples(
            st.integers(-(2**63), 2**63 - 1) | st.integers(-99, 99),
            st.floats(-1e16, 1e16) | st.floats(-2, 2),
        ),
        min_size=1,
    ),
    st.integers(1, 8),
)
def test_numbers_are_written_exactly_or_rounded_to_the_decimals(rows, decimals):
    file = io.StringIO()
    TableWriter(file, ["id", "x"], decimals).write(*map(np.array, zip(*rows, strict=True)))
    for line, (number, x) in zip(file.getvalue().splitlines()[1:], rows, strict=True):
        assert re.fullmatch(rf"{number},-?(0|[1-9]\d*)\.\d{{{decimals}}}", line)
        assert float(line.split(",")[1]) == pytest.approx(x, abs=0.501 * 10**-decimals, rel=1e-15)


def test_a_missing_number_is_an_empty_cell_and_zero_has_no_sign(tmp_path):
    write_table(tmp_path / "a.csv", {"t": np.array([0, 10**9]), "x": np.array([np.nan, -1e-9])})
    assert (tmp_path / "a.csv").read_text() == "t,x\n0.0,\n1.0,0.000\n"


@pytest.mark.parametrize(
    ("stamps", "cycles"),
    [
        ([0, 0, 10, 20, 50, 60], [(0, 2), (10, 1), (20, 1), (30, 0), (40, 0), (50, 1), (60, 1)]),
        ([0, 7, 20, 55, 60], [(0, 1), (7, 1), (20, 1), (55, 1), (60, 1)]),
    ],
)
def test_cycles_without_a_row_are_put_back_only_at_a_steady_rate(stamps, cycles):
    table = Table(np.array(stamps), np.ones((len(stamps), 2)))
    assert [(each.stamp, len(each)) for each in table_detections(table)] == cycles
