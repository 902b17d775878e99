"""Runs in the peers' own environment: `python _peer_side.py PEER INPUT.npz OUTPUT.npz`."""

import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

Step = Callable[[float, np.ndarray], list[tuple[object, float, float]]]


def norfair() -> Step:
    from norfair import Detection, Tracker
    from norfair.filter import OptimizedKalmanFilterFactory

    kalman = OptimizedKalmanFilterFactory(Q=0.03)
    tracker = Tracker(
        "euclidean", 0.5, hit_counter_max=15, initialization_delay=2, filter_factory=kalman
    )

    def step(_: float, points: np.ndarray) -> list[tuple[object, float, float]]:
        tracks = tracker.update([Detection(point[None]) for point in points])
        return [(track.id, *track.estimate[0]) for track in tracks]

    return step


def stone_soup() -> Step:
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition import linear
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(0.03)] * 2)
    sensor = LinearGaussian(4, (0, 2), 0.07**2 * np.eye(2))
    updater = KalmanUpdater(sensor)
    gated = DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), missed_distance=3)
    associator = GNNWith2DAssignment(gated)
    deleter = UpdateTimeDeleter(timedelta(seconds=1.5))
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros((4, 1)), np.diag([0.0, 1, 0, 1])),
        measurement_model=sensor,
        deleter=UpdateTimeDeleter(timedelta(seconds=0.25)),
        data_associator=associator,
        updater=updater,
        min_points=3,
    )
    tracks = set()

    def step(seconds: float, points: np.ndarray) -> list[tuple[object, float, float]]:
        when = datetime(2024, 1, 1) + timedelta(seconds=seconds)
        free = {Detection(point, timestamp=when, measurement_model=sensor) for point in points}
        for track, hypothesis in associator.associate(tracks, set(free), when).items():
            track.append(updater.update(hypothesis) if hypothesis else hypothesis.prediction)
            free.discard(hypothesis.measurement)
        tracks.difference_update(deleter.delete_tracks(tracks))
        tracks.update(initiator.initiate(free, when))
        return [(track.id, *np.ravel(track.state_vector)[[0, 2]]) for track in tracks]

    return step


def track(step: Step, given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rows (cycle, id, x, y), and each cycle's processor time."""
    rows, seconds, numbers = [], [], {}
    for cycle, (start, stop) in enumerate(pairwise(given["bounds"])):
        began = time.process_time()
        found = step(float(given["times"][cycle]), given["points"][start:stop])
        seconds.append(time.process_time() - began)
        rows += [(cycle, numbers.setdefault(name, len(numbers) + 1), x, y) for name, x, y in found]
    return {"rows": np.array(rows, dtype=float).reshape(-1, 4), "seconds": np.array(seconds)}


def solve_afresh(graph: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """OR-Tools' optimum of the first so many fragments, and its time, for each of `counts`."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    scale, costs, seconds = 1e6, [], []
    for count in graph["counts"]:
        began = time.process_time()
        kept = graph["targets"] < count
        starts, source = 2 * np.arange(count), np.full(count, 2 * count)
        tails = np.concatenate([source, starts, starts + 1, 2 * graph["sources"][kept] + 1])
        heads = np.concatenate([starts, starts + 1, source, 2 * graph["targets"][kept]])
        own = [graph[name][:count] for name in ("enter", "include", "exit")]
        prices = np.rint(scale * np.concatenate([*own, graph["costs"][kept]])).astype(np.int64)
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, np.ones_like(prices), prices)
        solver.solve()
        seconds.append(time.process_time() - began)
        costs.append(solver.optimal_cost() / scale)
    return {"costs": np.array(costs), "seconds": np.array(seconds)}


if __name__ == "__main__":
    peer, source, target = sys.argv[1:]
    given = dict(np.load(source))
    trackers = {"Norfair": norfair, "Stone Soup": stone_soup}
    np.savez(
        target, **(track(trackers[peer](), given) if peer in trackers else solve_afresh(given))
    )
