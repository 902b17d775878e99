"""Small linking problems, and their optimum by an integer programme."""

import numpy as np
from scipy import optimize
from scipy.sparse import coo_matrix

from trackflow_ros.linking.snapshots import Reach, Snapshots


def crowd(seed, objects=12, steps=8, side=4.0):
    """Times, positions and ids of objects that swerve about one small square at speeds below 1."""
    random = np.random.default_rng(seed)
    turns = random.normal(0, 0.4, (steps, objects))
    headings = random.uniform(0, 2 * np.pi, objects) + turns.cumsum(axis=0)
    speeds = random.uniform(0.3, 0.9, objects) + random.uniform(-0.1, 0.1, (steps, objects))
    moves = speeds[..., None] * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    paths = moves.cumsum(axis=0)
    paths += random.uniform(0, side, (objects, 2)) - paths[steps // 2]
    times, ids = np.indices((steps, objects)).reshape(2, -1)
    return times.astype(float), paths.reshape(-1, 2), ids


def meet_and_turn_back():
    """Two objects close in, nearly meet, and each turns back to the side it came from."""
    times = np.repeat(np.arange(9.0), 2)
    sides = np.tile([1, -1], 9)
    return times, np.column_stack([times, sides * (0.6 + np.abs(times - 4))]), sides


def whole_graph(times, positions, max_speed):
    """The graph of points that are in time order."""
    points = np.arange(len(times))
    graph = Snapshots(times, positions, max_speed).graph(points)
    return graph.with_moves(*Reach(graph, points, points).moves())


def optimal_cost(graph, costs):
    """Each point takes one role, and the two points of a move agree on using it."""
    points, moves = len(graph), np.arange(len(graph.sources))
    into, out = graph.bends
    owners = np.r_[np.arange(points), graph.sources, graph.targets, graph.targets[into]]
    first, last = points + moves, points + len(moves) + moves
    bend = points + 2 * len(moves) + np.arange(len(into))
    rows = np.r_[owners, points + np.r_[moves, out, moves, into]]
    columns = np.r_[np.arange(len(owners)), first, bend, last, bend]
    signs = np.r_[np.ones(len(owners) + len(moves) + len(out)), -np.ones(len(moves) + len(into))]
    totals = np.r_[np.ones(points), np.zeros(len(moves))]
    result = optimize.milp(
        np.r_[costs.alone, costs.first, costs.last, costs.bend],
        constraints=optimize.LinearConstraint(coo_matrix((signs, (rows, columns))), totals, totals),
        integrality=np.ones(len(owners)),
        options={"mip_rel_gap": 0},
    )
    assert result.success
    return result.fun
