import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.support.linking import crowd, meet_and_turn_back
from trackflow_ros.base.errors import InputError
from trackflow_ros.linking import link, windows

METHODS = ["learned", "paper"]


def same_partition(ids, truth):
    return len(set(zip(ids, truth, strict=True))) == len(set(ids)) == len(set(truth))


def lanes(objects=6, steps=40):
    """Oncoming traffic on lanes closer together than a step is long."""
    times, ids = np.indices((steps, objects)).reshape(2, -1)
    velocities = np.where(ids % 2, 1, -1) * (0.6 + 0.05 * ids)
    return times.astype(float), np.column_stack([velocities * (times - 20), 0.3 * ids]), ids


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_speed", [2.5, 1e9])
def test_objects_that_meet_and_turn_back_keep_their_sides(method, max_speed):
    times, positions, sides = meet_and_turn_back()
    assert same_partition(link(times, positions, max_speed, method=method), sides)


@pytest.mark.parametrize("method", METHODS)
def test_uneven_steps(method):
    times, positions, ids = lanes()
    kept = np.isin(times, [0, 1, 2, 5, 6, 10, 11, 13, 18, 19, 23, 24, 30, 31, 39])
    assert same_partition(link(times[kept], positions[kept], 1, method=method), ids[kept])


def test_objects_appear_and_leave():
    times, positions, ids = lanes()
    kept = (times >= 3 * ids) & (times < 22 + 3 * ids)
    assert same_partition(link(times[kept], positions[kept], 1), ids[kept])


def test_missed_points_are_bridged_up_to_the_limit():
    times, positions, ids = lanes()
    kept = ~((ids == 2) & np.isin(times, [19, 20]) | (ids == 3) & (times == 21))
    assert same_partition(link(times[kept], positions[kept], 1), ids[kept])
    for max_missed in (0, 1):
        found = link(times[kept], positions[kept], 1, max_missed=max_missed)
        assert len(set(found[ids[kept] == 2])) == 2
        assert max(np.diff(times[kept][found == n]).max() for n in set(found)) <= 1 + max_missed


def test_trajectories_go_on_through_window_borders_also_over_missed_points(monkeypatch):
    monkeypatch.setattr(windows, "POINTS_A_WINDOW", 30)
    times, positions, ids = lanes()
    kept = (times + 2 * ids) % 9 != 4
    finished = []
    found = link(times[kept], positions[kept], 1, progress=finished.append)
    assert same_partition(found, ids[kept])
    assert len(finished) > 5 and sum(finished) == kept.sum()


def test_result_depends_on_neither_row_order_nor_units_nor_origin():
    times, positions, _ = crowd(0, steps=20)
    order = np.random.default_rng(0).permutation(len(times))
    moved = link(1.7e9 + 60 * times[order], 5e6 + 1000 * positions[order], 1000 / 60)
    assert same_partition(moved, link(times, positions, 1)[order])


@pytest.mark.parametrize("method", METHODS)
@given(
    points=st.lists(
        st.tuples(st.sampled_from([0, 1, 2, 3, 4.5, 5, 6, 7, 900]), *[st.integers(0, 4)] * 2),
        min_size=1,
        max_size=30,
    )
)
def test_any_points_give_trajectories_within_the_top_speed(method, points):
    table = np.array(points, dtype=float)
    table.flags.writeable = False
    ids = link(table[:, 0], table[:, 1:], 1.5, method=method)
    assert set(ids) == set(range(1, ids.max() + 1))
    for number in set(ids):
        own = table[ids == number]
        steps = np.diff(own[np.argsort(own[:, 0])], axis=0)
        assert (steps[:, 0] > 0).all()
        assert (np.hypot(steps[:, 1], steps[:, 2]) <= 1.51 * steps[:, 0]).all()


def test_no_points_give_no_ids():
    assert len(link([], [], 1)) == 0


def test_too_large_a_graph_is_refused_before_any_work_with_a_speed_that_fits():
    times, positions, _ = crowd(0, objects=300, steps=4, side=100)
    finished = []
    with pytest.raises(InputError, match="limit is 1,000,000") as refusal:
        link(times, positions, 1000, progress=finished.append)
    assert not finished
    advised = float(str(refusal.value).split("(about ")[1].split()[0])
    assert link(times, positions, advised, max_missed=0).max() < 330


@pytest.mark.parametrize(("max_speed", "warned"), [(0.3, True), (0.8, True), (1, False)])
def test_too_low_a_top_speed_is_warned_of(caplog, max_speed, warned):
    link(*crowd(0, objects=30, steps=10, side=100)[:2], max_speed)
    assert ("too low" in caplog.text) == warned


def test_long_pause_ends_the_trajectories_and_is_reported(caplog):
    times, positions, _ = lanes()
    assert link(times + 1000 * (times > 9), positions, 1).max() == 12
    assert "pauses" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"max_speed": 0}, "top speed"),
        ({"max_speed": np.nan}, "top speed"),
        ({"max_speed": 1e-300}, "out of all proportion"),
        ({"max_missed": -1}, "max_missed"),
        ({"method": "best"}, "method"),
        ({"positions": [[0, 0, 0], [1, 1, 1]]}, "shape"),
        ({"positions": [[0, 0], [np.inf, 0]]}, "point 1"),
    ],
)
def test_bad_arguments_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        link(**{"times": [0, 1], "positions": [[0, 0], [1, 0]], "max_speed": 2, **changes})
