import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from scipy.stats import multivariate_normal

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching.costs.flow import FlowField, cells

NOISE = 0.03
COVARIANCE = np.diag([0.05, 0.05, 0.1, 0.1]) ** 2


def round_the_corner(radius, speed=1.25, rate=10, backwards=False):
    """East along y = -radius, a left turn about the origin, then north along x = radius."""
    along = np.arange(-8, 11, speed / rate)
    angle = np.clip(along / radius, 0, np.pi / 2)
    x = np.minimum(along, 0) + radius * np.sin(angle)
    y = np.maximum(along - radius * np.pi / 2, 0) - radius * np.cos(angle)
    states = np.column_stack([x, y, speed * np.cos(angle), speed * np.sin(angle)])
    stamps = np.arange(len(states)) * SECOND // rate
    return stamps, states[::-1] * (1, 1, -1, -1) if backwards else states


def scores(field, end, starts, gap, seed=0):
    count = len(starts)
    return field.link_log_likelihood(
        np.array([end], dtype=float),
        COVARIANCE[None],
        np.zeros(count, dtype=int),
        np.array(starts, dtype=float).reshape(count, 4),
        np.tile(COVARIANCE, (count, 1, 1)),
        np.broadcast_to(gap, count),
        NOISE,
        seed,
    )


@pytest.fixture(scope="module")
def corridor():
    """Both directions over the same floor."""
    field, random = FlowField(), np.random.default_rng(0)
    for index in range(60):
        radius, speed = random.uniform(1, 3), random.normal(1.25, 0.1)
        field.learn(*round_the_corner(radius, speed, backwards=index % 2))
    return field


@pytest.mark.parametrize("backwards", [False, True])
def test_hidden_corner_links_the_walker_who_turned(corridor, backwards):
    _, states = round_the_corner(2.0, backwards=backwards)
    end, turned = states[54], states[99]
    straight_on = end + 4.5 * np.r_[end[2:], 0, 0] + (0.8, 0.8, 0, 0)
    assert scores(FlowField(), end, [turned, straight_on], 4.5).argmax() == 1
    assert scores(corridor, end, [turned, straight_on], 4.5).argmax() == 0


def test_away_from_all_data_the_density_is_the_constant_velocity_one(corridor):
    end, start, gap = np.array([50, 50, 1, 0.5]), [53.2, 51, 0.8, 0.4], 2.7
    step = np.eye(4) + gap * np.eye(4, k=2)
    noise = Q_continuous_white_noise(2, gap, NOISE, block_size=2, order_by_dim=False)
    expected = multivariate_normal(step @ end, step @ COVARIANCE @ step.T + noise + COVARIANCE)
    for field in (corridor, FlowField()):
        assert scores(field, end, [start], gap)[0] == pytest.approx(expected.logpdf(start))


def test_density_integrates_to_one(corridor):
    proposal = multivariate_normal([1.6, 0, 0.6, 0.7], np.diag([1.5, 1.5, 0.7, 0.7]) ** 2)
    starts = proposal.rvs(20_000, random_state=0)
    ratios = np.exp(scores(corridor, [-1, -2, 1.25, 0], starts, 3.1) - proposal.logpdf(starts))
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_cost_of_a_pair_depends_on_the_seed_and_not_on_the_batch(corridor):
    end, start = [-1, -2, 1.25, 0], [2, 1, 0, 1.25]
    alone = scores(corridor, end, [start], 4.1)[0]
    assert scores(corridor, end, [start] * 3, [8.0, 4.1, -1.0])[1] == pytest.approx(alone)
    assert 0 < abs(scores(corridor, end, [start], 4.1, seed=1)[0] - alone) < 0.7
    assert scores(corridor, end, [], 1.0).shape == (0,)


def test_two_way_cell_has_an_arrow_each_way_also_where_angles_wrap(corridor):
    positions, velocities, _ = corridor.arrows()
    here = velocities[(positions == (-4.25, -1.75)).all(axis=1)]
    assert here[np.argsort(here[:, 0])] == pytest.approx(np.array([[-1.25, 0], [1.25, 0]]), abs=0.1)


def test_learning_depends_neither_on_the_rate_nor_on_how_a_walk_is_cut():
    whole, pieces = FlowField(), FlowField()
    whole.learn(*round_the_corner(2.0, rate=5))
    stamps, states = round_the_corner(2.0, rate=40)
    for first in range(0, len(stamps), 50):
        pieces.learn(stamps[first : first + 51], states[first : first + 51])
    pair = ([-1, -2, 1.25, 0], [[2, 1, 0, 1.25]], 4.1)
    assert scores(pieces, *pair) == pytest.approx(scores(whole, *pair), abs=0.2)


def test_standing_and_broken_rows_teach_nothing():
    field, stamps = FlowField(), np.arange(4) * SECOND
    field.learn(stamps, np.tile([1.0, 1.0, 0.05, 0.0], (4, 1)))
    field.learn(stamps, np.full((4, 4), np.nan))
    field.learn(stamps[:0], np.zeros((0, 4)))
    assert len(field) == len(field.arrows().passes) == 0


def test_full_field_keeps_its_busiest_cells(monkeypatch):
    monkeypatch.setattr(cells, "MOST_CELLS", 200)
    field, (stamps, states) = FlowField(), round_the_corner(2.0)
    for _ in range(20):
        field.learn(stamps, states)
    for shift in range(1, 9):
        field.learn(stamps, states + np.array([20 * shift, 0, 0, 0]))
        assert len(field) <= 200
    assert scores(field, states[54], [states[99]], 4.5)[0] > -3


def test_busy_cell_follows_a_change_of_direction():
    field, stamps = FlowField(), np.arange(2) * SECOND
    for direction, walks in ((1, 1500), (-1, 1200)):
        for _ in range(walks):
            states = [[0.25 - x * direction, 0.25, direction * 1.5, 0] for x in (0.75, -0.75)]
            field.learn(stamps, np.array(states))
    positions, velocities, _ = field.arrows()
    assert velocities[(positions == 0.25).all(axis=1), 0] == pytest.approx([-1.5], abs=0.01)


def test_saved_field_gives_the_same_costs(corridor, tmp_path):
    corridor.save(tmp_path / "hall.flow")
    pair = ([-1, -2, 1.25, 0], [[2, 1, 0, 1.25]], 4.1)
    loaded = FlowField.load(tmp_path / "hall.flow")
    assert scores(loaded, *pair) == pytest.approx(scores(corridor, *pair))


def test_unusable_files_are_refused_with_the_cause(corridor, tmp_path):
    corridor.save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:500])
    (tmp_path / "text").write_text("t,id,x,y\n")
    (tmp_path / "empty").touch()
    np.save(tmp_path / "array.npy", np.zeros(3))
    np.savez(tmp_path / "other.npz", a=1)
    np.savez(tmp_path / "newer.npz", trackflow_flow_field=2)
    causes = dict.fromkeys(["cut", "text", "empty", "array.npy", "other.npz"], "not a flow field")
    for name, cause in {**causes, "newer.npz": "upgrade", "absent": "cannot read"}.items():
        with pytest.raises(InputError, match=cause):
            FlowField.load(tmp_path / name)
