"""The flow field's link cost against constant velocity, on walks that it has not learned from."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks._pedestrians import PERIOD, SEQUENCES, pedestrians
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.simulation import corner
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.flow.blind_spots import hidden_walks
from trackflow_ros.stitching.costs.flow.walks import walks_in

DEVIATIONS = np.array([0.05, 0.05, 0.12, 0.12])  # of a fragment's end or start
GAPS = (5, 10, 16)  # periods
NOISES = (0.01, 0.03, 0.1)
MOST_MOMENTS = 120

Case = tuple[FloatArray, FloatArray, float]  # ends; starts, the right ones first; the gap


def densities(field: FlowField, case: Case, noise: float) -> FloatArray:
    ends, starts, gap = case
    pairs_end, pairs_start = np.indices((len(ends), len(starts))).reshape(2, -1)
    covariances = np.tile(np.diag(DEVIATIONS**2), (len(pairs_end), 1, 1))
    gaps = np.full(len(pairs_end), gap)
    logs = field.link_log_likelihood(
        ends, covariances, pairs_end, starts[pairs_start], covariances, gaps, noise
    )
    return logs.reshape(len(ends), -1)


def blackouts(walks: list[tuple[IntArray, FloatArray]]) -> Iterator[Case]:
    """Everybody vanishes at once, and must be found among all who are there afterwards."""
    random = np.random.default_rng(0)
    moments: dict[int, dict[int, FloatArray]] = {}
    for person, (stamps, states) in enumerate(walks):
        for stamp, state in zip(stamps.tolist(), random.normal(states, DEVIATIONS), strict=True):
            moments.setdefault(stamp // PERIOD, {})[person] = state
    for gap in GAPS:
        for moment in random.permutation(sorted(moments))[:MOST_MOMENTS]:
            before, after = moments[moment], moments.get(moment + gap, {})
            if staying := sorted(before.keys() & after.keys()):
                everybody = staying + sorted(after.keys() - before.keys())
                ends, starts = [before[p] for p in staying], [after[p] for p in everybody]
                yield np.array(ends), np.array(starts), gap * PERIOD / SECOND


def judged(field: FlowField, cases: list[Case], noise: float) -> tuple[float, float]:
    """The right links' mean log density, and the percentage of wrong links."""
    tables = [densities(field, case, noise) for case in cases]
    wrong = [linear_sum_assignment(-table)[1] != np.arange(len(table)) for table in tables]
    right = np.concatenate([np.diag(table) for table in tables])
    return float(right.mean()), 100 * float(np.concatenate(wrong).mean())


def compared(name: str, table: Table, lessons: Table | None = None) -> list[object]:
    """Learns from the earlier half of the walks, or from `lessons`; judges on the later half."""
    walks = sorted(walks_in(table), key=lambda walk: walk[0][0])
    field, cases = FlowField(), list(blackouts(walks[len(walks) // 2 :]))
    seen = list(walks_in(lessons)) if lessons else walks[: len(walks) // 2]
    for walk in seen + hidden_walks(seen, field.cell_size):
        field.learn(*walk)
    noise = max(NOISES, key=lambda each: judged(FlowField(), cases, each)[0])
    plain, flowing = judged(FlowField(), cases, noise), judged(field, cases, noise)
    links = sum(len(ends) for ends, _, _ in cases)
    return [name, links, plain[1], flowing[1], f"{plain[0]:.2f}", f"{flowing[0]:.2f}"]


def live_call(truth: Table) -> list[object]:
    field = FlowField()
    for walk in walks_in(truth):
        field.learn(*walk)
    states = np.concatenate([states for _, states in walks_in(truth)])[::97]
    began = time.process_time()
    for _ in range(50):
        densities(field, (states[:5], states[5:65], 8.0), 0.03)
    return [5, 300, 8, 20 * (time.process_time() - began)]


def main() -> None:
    truth = corner(duration=600, rate=SECOND / PERIOD).truth()
    broken = corner(duration=300, seed=1).fragments().table
    cases = [("corner, from whole walks", truth, None), ("corner, from fragments", truth, broken)]
    if have_recordings():
        cases += [(name, pedestrians(name), None) for name in SEQUENCES]
    print_table(
        "Links across 2, 4 and 6.4 s",
        [
            "Walks",
            "Links",
            "Wrong %, kinematic",
            "with flow",
            "Log density, kinematic",
            "with flow",
        ],
        (compared(*case) for case in cases),
    )
    print_table("One call", ["Ends", "Pairs", "Gap, s", "ms"], [live_call(truth)])
