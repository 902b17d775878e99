from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise, kinematic_kf
from filterpy.kalman import IMMEstimator
from scipy.spatial import cKDTree

from test.support.chain import detect, run_chain, stamp_at, walker
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.tracks import Status
from trackflow_ros.filtering import mixture
from trackflow_ros.numerics.neighbours import nearest, pairs_within
from trackflow_ros.tracking import Tracker, TrackerSettings
from trackflow_ros.tracking.association import PAIR, assign
from trackflow_ros.tracking.measurements import DETECTION


def fragments_of(detections, **settings):
    tracker = Tracker(TrackerSettings(**settings))
    return [cycle for each in detections for cycle in tracker.push(each)] + tracker.flush()


def test_a_lone_fragment_equals_filterpys_interacting_models():
    turning = [walker((0, 0), (1, -0.5), until=2), walker((2, -1), (0, 1), since=2)]
    cycles = fragments_of(detect(turning, 4))
    modes = [kinematic_kf(2, 1, dt=0.1, dim_z=2, order_by_dim=False) for _ in range(2)]
    for mode, factor in zip(modes, (mixture.STEADY_NOISE, mixture.MANOEUVRE_NOISE), strict=True):
        density = factor * TrackerSettings().acceleration_noise
        mode.Q, mode.H = Q_continuous_white_noise(2, 0.1, density, 2, False), np.eye(2, 4)
        mode.x, mode.P = cycles[0].states[0].copy(), cycles[0].covariances[0].copy()
    prior = np.array([1 - mixture.MANOEUVRE_SHARE, mixture.MANOEUVRE_SHARE])
    kept = np.exp(-0.1 / mixture.MANOEUVRE_TIME)
    oracle = IMMEstimator(modes, prior, kept * np.eye(2) + (1 - kept) * prior)
    for cycle in cycles[1:]:
        for mode in modes:
            mode.R = cycle.measured_variances[0] * np.eye(2)
        oracle.predict()
        oracle.update(cycle.measured[0])
        np.testing.assert_allclose(cycle.states[0], oracle.x, atol=1e-9)
        np.testing.assert_allclose(cycle.covariances[0], oracle.P, atol=1e-9)


@pytest.mark.parametrize("rate", [10, 40])
@pytest.mark.parametrize("after", [(0, 0), (0, 1), (-1, 0)], ids=["stop", "turn", "reversal"])
def test_a_sudden_change_of_course_keeps_the_id(after, rate):
    path = [walker((0, 0), (1, 0), until=3), walker((3, 0), after, since=3)]
    run = run_chain(detect(path, 5, rate=rate))
    assert run.live_ids == run.final_ids == {1}
    assert run.fragments[round(3.8 * rate)].velocities[0] == pytest.approx(after, abs=0.35)


def test_each_class_has_its_own_gate():
    def fragments_at_20_metres_a_second(name):
        cycles = detect([walker((0, 0), (20, 0))], 1)
        named = (replace(each, classes=np.array([name], dtype=object)) for each in cycles)
        return fragments_of(named, use_classes=True)[-1]

    car = fragments_at_20_metres_a_second("car")
    assert (car.ids.tolist(), car.classes.tolist()) == ([1], ["car"])
    assert fragments_at_20_metres_a_second("person").ids.min() > 1


@pytest.mark.parametrize("seed", range(30))
def test_the_assignment_equals_brute_force(seed):
    costs = np.random.default_rng(seed).random((4, 4))
    rows, detections = np.indices((4, 4)).reshape(2, -1)
    pairs = np.zeros(16, PAIR)
    pairs["row"] = pairs["seat"] = rows
    pairs["detection"], pairs["cost"] = detections, costs.ravel()
    held, _ = assign(pairs, np.zeros(4, DETECTION), 0.0, np.ones(4, dtype=bool))
    best = min(costs[range(4), order].sum() for order in permutations(range(4)))
    assert pairs["cost"][held].sum() == pytest.approx(best)


@pytest.mark.parametrize("count", [20, 500])
def test_neighbours_equal_a_comparison_of_all_pairs(count):
    rng = np.random.default_rng(count)
    centres, points = rng.uniform(0, 10, (2, count, 2))
    reach = rng.exponential(1, count)
    expected = np.linalg.norm(centres[:, None] - points, axis=2) <= reach[:, None]
    np.testing.assert_array_equal(pairs_within(centres, reach, points), expected.nonzero())


@pytest.mark.parametrize("count", [1, 5, 300])
def test_the_nearest_equal_a_k_d_trees(count):
    points = np.random.default_rng(count).uniform(0, (2, 4, 1, 1), (count, 4))
    expected = cKDTree(points).query(points, 7, distance_upper_bound=0.6)[1][:, 1:]
    assert nearest(points, 6, 0.6).tolist() == np.where(expected < count, expected, -1).tolist()


def test_a_fragment_is_tentative_then_seen_then_ends():
    cycles = fragments_of(detect([walker((0, 0), (1, 0), until=1)], 2))
    statuses = [cycle.statuses.tolist() for cycle in cycles]
    assert statuses[:3] == [[Status.TENTATIVE], [Status.TENTATIVE], [Status.SEEN]]
    assert (statuses[10], statuses[15]) == ([Status.OCCLUDED], [])


def test_fragments_are_cut_where_one_detection_fits_two():
    cycles = list(detect([walker((0, 0), (1, 0)), walker((0, 0.4), (1, 0))], 2, noise=0.06))
    cycles.append(Detections.at(stamp_at(2), np.array([[2.0, 0.2]])))
    assert fragments_of(cycles, ambiguity=5)[-1].ids.tolist() == [3]
    assert fragments_of(cycles, ambiguity=0)[-1].ids.tolist() == [1, 2]


def test_noisy_detections_need_no_tuning():
    crowd = [walker((0, 6 * lane), (1.2, 0)) for lane in range(5)]
    run = run_chain(detect(crowd, 20, noise=0.25))
    settled = {identity for tracks in run.live[50:] for identity in tracks.ids}
    assert len(settled) == len(run.live[-1]) == 5
    assert np.sqrt(run.fragments[-1].measured_variances.max()) == pytest.approx(0.25, rel=0.25)


def test_one_id_through_the_hand_over_to_a_slower_sensor_that_is_130_ms_late():
    front = detect([walker((0, 0), (1.2, 0), until=5)], 9, rate=20, sensor="front")
    rear = detect([walker((0, 0.1), (1.2, 0), hidden=[(0, 3)])], 9, sensor="rear", offset=0.013)
    arrival = {"front": 0, "rear": 130_000_000}
    run = run_chain(sorted([*front, *rear], key=lambda each: each.stamp + arrival[each.sensor]))
    assert run.live_ids == run.final_ids == {1}
    assert max(len(tracks) for tracks in run.fragments) == 1
    assert not run.counts


def test_two_sensors_halve_the_variance():
    both = [detect([walker((0, 0), (1, 0))], 1, sensor=name, seed=ord(name)) for name in "ab"]
    first, second = fragments_of(each for pair in zip(*both, strict=True) for each in pair)[:2]
    assert second.measured_variances == pytest.approx(first.measured_variances / 2)


@pytest.mark.parametrize("covariance", [0.0, -1.0, np.nan, np.inf])
def test_bad_detections_are_dropped_or_mended_and_counted(covariance):
    def spoilt(detections):
        points = np.vstack([detections.positions, [np.nan, 1], [np.inf, 1e300]])
        return replace(
            Detections.at(detections.stamp, points), covariances=np.full((3, 2, 2), covariance)
        )

    run = run_chain(map(spoilt, detect([walker((0, 0), (1, 0))], 2)))
    assert run.live_ids == {1}
    assert run.counts["bad_detections"] == 40
    assert bool(run.counts["unusable_covariances"]) == (covariance != 0)


def test_every_pair_outside_the_gate_starts_anew():
    jumps = (Detections.at(stamp_at(tick / 10), np.array([[50.0 * tick, 0]])) for tick in range(10))
    run = run_chain(jumps)
    assert run.fragments[-1].ids.max() == 10
    assert not run.live_ids


def test_input_past_the_limits_is_refused_and_counted():
    tracker = Tracker(TrackerSettings(max_detections=5, max_tracks=3))
    grid = np.arange(12.0).reshape(6, 2)
    assert not tracker.push(Detections.at(stamp_at(0), grid))
    tracker.push(Detections.at(stamp_at(0.1), grid[:5]))
    tracker.push(Detections.at(stamp_at(0.2), grid[:1], frame="odom"))
    assert [len(cycle) for cycle in tracker.flush()] == [3]
    assert tracker.counts == {"oversized_messages": 1, "refused_tracks": 2, "wrong_frames": 1}
