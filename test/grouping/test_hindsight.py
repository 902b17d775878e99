import numpy as np
import pytest

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.grouping import GroupSettings, HindsightGroups

TIMES = np.arange(600) / 10
STAMPS = np.arange(600) * SECOND // 10


def labels(lanes, stretch=600, release_behind=600):
    """`lanes` holds each id's y at each of TIMES, NaN where it is absent."""
    hindsight, released = HindsightGroups(GroupSettings()), 0
    result = {id_: np.zeros(600, dtype=int) for id_ in lanes}
    lanes = {id_: np.broadcast_to(lane, 600) for id_, lane in lanes.items()}
    rows = {id_: np.flatnonzero(np.isfinite(lane)) for id_, lane in lanes.items()}
    for stop in range(stretch, 601, stretch):
        pieces = []
        for id_, lane in lanes.items():
            at = rows[id_][(rows[id_] >= stop - stretch) & (rows[id_] < stop)]
            states = np.column_stack([1.3 * TIMES[at], lane[at], 1.3 + 0 * at, 0 * at])
            pieces.append(
                Trajectory(id_, "map", STAMPS[at], states, 0 * at, 0 * at, 0 * at, at >= 0)
            )
        hindsight.observe(pieces)
        until = 600 if stop == 600 else max(stop - release_behind, 0)
        for id_ in lanes:
            at = rows[id_][(rows[id_] >= released) & (rows[id_] < until)]
            result[id_][at] = hindsight.label(id_, STAMPS[at])
            if rows[id_][-1] < until:
                hindsight.forget(id_)
        released = until
    assert not hindsight._members
    return result


def during(start, end, inside, outside):
    return np.where((start <= TIMES) & (end > TIMES), inside, outside)


in_one_go_or_in_pieces = pytest.mark.parametrize("pace", [(), (10, 150)])


@in_one_go_or_in_pieces
def test_companions_share_one_id_from_their_first_row_also_past_an_obstacle(pace):
    groups = labels({1: 0, 2: during(20, 23, 3, 0.7), 3: 9}, *pace)
    assert [set(groups[id_]) for id_ in (1, 2, 3)] == [{1}, {1}, {0}]


@in_one_go_or_in_pieces
def test_a_brief_meeting_is_no_group_and_a_long_one_is_while_it_lasts(pace):
    groups = labels({1: 0, 2: during(5, 8, 0.7, 6), 3: during(20, 45, -0.7, -6)}, *pace)
    assert not groups[2].any()
    assert np.array_equal(groups[1], groups[3])
    assert np.mean(groups[1] != during(20, 45, 1, 0)) < 0.02


@in_one_go_or_in_pieces
def test_the_id_outlives_the_founders(pace):
    groups = labels({1: during(0, 20, 0, np.nan), 2: 0.7, 3: during(10, 60, 1.4, np.nan)}, *pace)
    assert set(groups[2]) == set(groups[1][:200]) == set(groups[3][100:]) == {1}


@in_one_go_or_in_pieces
def test_halves_that_part_get_different_ids(pace):
    away = during(30, 60, 8, 0)
    groups = labels({1: 0, 2: 0.7, 3: 1.4 + away, 4: 2.1 + away}, *pace)
    assert len({groups[id_][100] for id_ in groups}) == 1
    assert 0 != groups[1][500] == groups[2][500] != groups[3][500] == groups[4][500] != 0
