"""Runs in the peers' environment: `python _peer_side.py PEER SETTINGS IN.npz OUT.npz`."""

import json
import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

Step = Callable[[float, np.ndarray], list[tuple[object, float, float]]]


def norfair(
    distance: float, hits: int, delay: int, q: float, r: float, reid_distance: float, reid_hits: int
) -> Step:
    from norfair import Detection, Tracker
    from norfair.filter import OptimizedKalmanFilterFactory

    def apart(new: Any, lost: Any) -> float:
        return float(np.linalg.norm(new.estimate - lost.estimate))

    tracker = Tracker(
        "euclidean",
        distance,
        hit_counter_max=hits,
        initialization_delay=delay,
        filter_factory=OptimizedKalmanFilterFactory(R=r, Q=q),
        reid_distance_function=apart if reid_hits else None,
        reid_distance_threshold=reid_distance,
        reid_hit_counter_max=reid_hits or None,
    )

    def step(_: float, points: np.ndarray) -> list[tuple[object, float, float]]:
        tracks = tracker.update([Detection(point[None]) for point in points])
        return [(track.id, *track.estimate[0]) for track in tracks]

    return step


def stone_soup(q: float, gate: float, reach: float, patience: float, points: int) -> Step:
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.dataassociator.tree import DetectionKDTreeMixIn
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

    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(q)] * 2)
    sensor = LinearGaussian(4, (0, 2), 0.07**2 * np.eye(2))
    predictor, updater = KalmanPredictor(motion), KalmanUpdater(sensor)

    class TreeAssociator(DetectionKDTreeMixIn, GNNWith2DAssignment):
        pass

    gated = DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=gate)
    associator = TreeAssociator(gated, predictor, updater, max_distance=reach)
    deleter = UpdateTimeDeleter(timedelta(seconds=patience))
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros((4, 1)), np.diag([0.0, 1, 0, 1])),
        measurement_model=sensor,
        deleter=UpdateTimeDeleter(timedelta(seconds=0.25)),
        data_associator=associator,
        updater=updater,
        min_points=points,
    )
    tracks = set()

    def step(seconds: float, found: np.ndarray) -> list[tuple[object, float, float]]:
        when = datetime(2024, 1, 1) + timedelta(seconds=seconds)
        free = {Detection(point, timestamp=when, measurement_model=sensor) for point in found}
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


def laptrack(
    given: dict[str, np.ndarray], step: float, gap: float, frames: int, shortest: int
) -> dict[str, np.ndarray]:
    """Rows (cycle, id, x, y) with gaps filled linearly. It sees the whole recording at once."""
    import networkx
    from laptrack import LapTrack

    began = time.process_time()
    cycles = [given["points"][start:stop] for start, stop in pairwise(given["bounds"])]
    linker = LapTrack(cutoff=step**2, gap_closing_cutoff=gap**2, gap_closing_max_frame_count=frames)
    # It takes no empty frame, so each gets a point far from everything.
    padded = [np.vstack([each, [1e4 + 100 * cycle, 0]]) for cycle, each in enumerate(cycles)]
    parts = networkx.weakly_connected_components(linker.predict(padded))
    rows = [np.zeros((0, 4))]
    for number, part in enumerate(sorted(each) for each in parts if len(each) >= shortest):
        seen = np.array([(cycle, *padded[cycle][index]) for cycle, index in part])
        every = np.arange(seen[0, 0], seen[-1, 0] + 1)
        x, y = (np.interp(every, seen[:, 0], seen[:, axis]) for axis in (1, 2))
        rows.append(np.column_stack([every, np.full(len(every), number + 1), x, y]))
    found = np.concatenate(rows)
    seconds = np.full(len(cycles), (time.process_time() - began) / len(cycles))
    return {"rows": found[found[:, 0].argsort(kind="stable")], "seconds": seconds}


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
    peer, text, source, target = sys.argv[1:]
    given, settings = dict(np.load(source)), json.loads(text)
    live = {"Norfair": norfair, "Stone Soup": stone_soup}
    if peer in live:
        result = track(live[peer](**settings), given)
    else:
        result = laptrack(given, **settings) if peer == "LapTrack" else solve_afresh(given)
    np.savez(target, **result)
