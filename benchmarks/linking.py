"""`trackflow link` against a constant-velocity nearest neighbour and an integer programme."""

import logging
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import scipy.optimize
from scipy.spatial.distance import cdist

from benchmarks._pedestrians import PERIOD, SEQUENCES, pedestrians
from benchmarks._support import SHARED, have_recordings, print_table
from test.support.linking import crowd, meet_and_turn_back, optimal_cost, whole_graph
from trackflow_ros.base.arrays import SECOND, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.success_rate import success_rate
from trackflow_ros.linking import link
from trackflow_ros.linking.blocks import successive_paths
from trackflow_ros.linking.learned import LearnedMethod
from trackflow_ros.linking.paper import PaperMethod, distance_costs
from trackflow_ros.linking.reassign import reassigned
from trackflow_ros.simulation.roads import RoadMap, road_traffic

SWEEPS = [  # objects, steps, top speed: the paper's ten settings, then one harder than any of them
    *((objects, 1000, 40) for objects in (50, 100, 300, 500)),
    *((100, steps, 40) for steps in (500, 1500, 2000)),
    *((100, 1000, speed) for speed in (20, 80, 160)),
    (500, 300, 160),
]
WALKING_SPEED = 3.0
GAP_CASES = 50


def nearest_neighbour(points: Table, max_speed: float | None = None) -> IntArray:
    """One assignment a step against a constant-velocity prediction, gated if given a speed."""
    ids, positions = np.arange(len(points)), points.positions
    velocities = np.zeros_like(positions)
    bounds = np.flatnonzero(np.diff(points.stamps, prepend=-1, append=-1))
    for before, now in pairwise(slice(*each) for each in pairwise(bounds)):
        step = (points.stamps[now.start] - points.stamps[before.start]) / SECOND
        costs = cdist(positions[before] + step * velocities[before], positions[now])
        if max_speed:
            in_reach = cdist(positions[before], positions[now]) <= max_speed * step
            costs = np.where(in_reach, np.minimum(costs - max_speed * step, 0), 0)
        old, new = scipy.optimize.linear_sum_assignment(costs)
        if max_speed:
            old, new = old[costs[old, new] < 0], new[costs[old, new] < 0]
        ids[now][new] = ids[before][old]
        velocities[now][new] = (positions[now][new] - positions[before][old]) / step
    return ids


def linked(points: Table, max_speed: float, method: str = "learned") -> IntArray:
    return link(points.stamps / SECOND, points.positions, max_speed, method=method)


def rate(truth: Table, ids: IntArray) -> float:
    return success_rate(truth, replace(truth, ids=ids), match=1e-6)


def rows_of(table: Table, kept: np.ndarray) -> Table:
    return Table(table.stamps[kept], table.positions[kept], table.ids[kept])


@cache
def traffic(objects: int, steps: int, speed: float) -> Table:
    folder = SHARED / "data" / "roads"
    oldenburg = RoadMap.read(folder / "OL.cnode", folder / "OL.cedge")
    return road_traffic(oldenburg, objects, steps, speed, seed=1)


def sweep(objects: int, steps: int, speed: float) -> list[object]:
    truth = traffic(objects, steps, speed)
    began = time.process_time()
    plain = nearest_neighbour(truth)
    between = time.process_time()
    ours = linked(truth, speed)
    seconds = time.process_time() - between
    theirs, own = rate(truth, plain), rate(truth, ours)
    fewer = 100 * (own - theirs) / (100 - theirs)
    rates = [f"{theirs:.2f}", f"{own:.2f}", f"{fewer:.0f}"]
    return [objects, steps, speed, *rates, seconds, seconds / (between - began)]


def memory(steps: int) -> list[object]:
    truth = traffic(500, 1000, 40)
    part = rows_of(truth, truth.stamps < steps * SECOND)
    tracemalloc.start()
    linked(part, 40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [steps, len(part), round(peak / 1e6)]


def gaps() -> Iterator[list[object]]:
    """Each gap is a percentage of the optimum's bend costs, or in nats for the learned cost."""
    found = []
    for seed in range(GAP_CASES):
        graph = whole_graph(*crowd(seed)[:2], 1.0)
        costs = distance_costs(graph)
        paths = successive_paths(graph, costs)
        stages = (paths, reassigned(graph, costs, paths), PaperMethod().solve(graph)[1])
        best = optimal_cost(graph, costs)
        bends = best - 2 * costs.first[0] * np.count_nonzero(graph.snapshots == 0)
        found.append([100 * (costs.total(graph, chosen) - best) / bends for chosen in stages])
        graph, costs, beliefs = LearnedMethod(max_missed=2).fit(graph)
        chosen = reassigned(graph, costs, beliefs.likeliest_moves(graph))
        found[-1].append(costs.total(graph, chosen) - optimal_cost(graph, costs))
    solvers = [
        ("distance", "successive shortest paths", "%"),
        ("distance", "then reassignment", "%"),
        ("distance", "and a second start from beliefs (`--method paper`)", "%"),
        ("learned", "beliefs, then reassignment (the default)", " nats"),
    ]
    for (cost, solver, unit), column in zip(solvers, np.abs(found).T, strict=True):
        sizes = [f"{each:.2f}{unit}" for each in (column.mean(), column.max())]
        yield [cost, solver, np.count_nonzero(column < 1e-6), *sizes]


def turning_back() -> list[object]:
    times, positions, sides = meet_and_turn_back()
    truth = Table(times.astype(np.int64) * SECOND, positions, sides)
    answers = (nearest_neighbour(truth), linked(truth, 2.5, "paper"), linked(truth, 2.5))
    return [rate(truth, ids) for ids in answers]


def walks(name: str, missed: float) -> list[object]:
    table = pedestrians(name)
    seen = np.random.default_rng(0).random(len(table)) >= missed
    truth = rows_of(table, seen & (table.stamps // PERIOD % 3 == 0))
    ours = linked(truth, WALKING_SPEED)
    others = (nearest_neighbour(truth), nearest_neighbour(truth, WALKING_SPEED))
    rates = [rate(truth, ids) for ids in (*others, ours)]
    purity = rate(replace(truth, ids=ours), truth.ids)
    return [name, f"{missed:.0%}", *rates, purity, len(np.unique(truth.ids)), ours.max()]


def main() -> None:
    logging.getLogger("trackflow_ros").setLevel(logging.ERROR)
    if hasattr(scipy.optimize, "milp"):
        header = ["Cost", "Solver", f"Optimal of {GAP_CASES}", "Mean gap", "Largest gap"]
        print_table("Gap to an integer programme, 12 objects over 8 steps", header, gaps())
    else:
        print("Skipped: the integer programme needs SciPy 1.9.")
    header = ["Baseline", "`--method paper`", "Default"]
    print_table("Meet and turn back, success %", header, [turning_back()])
    if not have_recordings():
        return
    header = ["Objects", "Steps", "Top speed", "Baseline %", "`link` %", "Fewer wrong, %"]
    header += ["`link`, s", "Times the baseline's"]
    print_table("Roads of Oldenburg", header, (sweep(*setting) for setting in SWEEPS))
    header = ["Steps", "Points", "Peak MB"]
    print_table("Memory, 500 objects at 40 a step", header, map(memory, (250, 1000)))
    header = ["Walks", "Missed", "Baseline %", "Gated baseline %", "`link` %", "Purity %"]
    cases = (walks(name, missed) for missed in (0, 0.1) for name in SEQUENCES)
    print_table("Real walks at 1.2 s steps", [*header, "People", "Trajectories"], cases)
