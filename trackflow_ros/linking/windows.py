"""Cuts a history into overlapping windows of bounded size, or refuses it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.linking.snapshots import Reach, Snapshots

MOST_BENDS_A_SNAPSHOT = 1_000_000
BENDS_A_WINDOW = 3_000_000
POINTS_A_WINDOW = 30_000
_LOOK_AHEAD = 3  # snapshots beyond the longest move
_FEWEST_SNAPSHOTS = 4
_SAMPLES_A_SNAPSHOT = 100


class Window(NamedTuple):
    """Snapshots `first` to `stop` - 1 are solved; those from `final` on are solved again later."""

    first: int
    final: int
    stop: int


def windows(history: Snapshots, longest_move: int, most_snapshots: int) -> list[Window]:
    """`longest_move` is in snapshots. Raises if the graph would be too large."""
    bends = np.concatenate(list(_bends_by_snapshot(history)))
    shares = np.maximum(bends / BENDS_A_WINDOW, history.sizes / POINTS_A_WINDOW)
    load = np.append(0, np.cumsum(np.maximum(shares, 1 / most_snapshots)))
    load /= load[-1] / np.ceil(load[-1])  # equal windows: a short last one would learn little
    found, first = [], 0
    while first < len(history):
        final = max(int(np.searchsorted(load, load[first] + 1)), first + _FEWEST_SNAPSHOTS)
        stop = min(final + longest_move + _LOOK_AHEAD, len(history))
        found.append(Window(first, stop if stop == len(history) else final, stop))
        first = found[-1].final
    return found


def _bends_by_snapshot(history: Snapshots) -> Iterator[FloatArray]:
    """Estimated from a sample of each snapshot, without building any graph."""
    first = 0
    while first < len(history):
        filled = np.searchsorted(history.starts, history.starts[first] + POINTS_A_WINDOW)
        stop = min(int(filled), len(history))
        bends = _estimate(history, first, stop)
        if bends.max() > MOST_BENDS_A_SNAPSHOT:
            raise InputError(_refusal(history, first + int(bends.argmax()), bends.max()))
        yield bends
        first = stop


def _estimate(history: Snapshots, first: int, stop: int, share_of_speed: float = 1.0) -> FloatArray:
    graph = history.graph(history.points(first - 1, stop + 1))
    points = np.arange(len(graph))
    strides = np.ceil(history.sizes[graph.snapshots] / _SAMPLES_A_SNAPSHOT)
    sample = (points % strides == 0) & (graph.snapshots >= first) & (graph.snapshots < stop)
    bends = Reach(graph, points, points).block_sizes(sample, share_of_speed) * strides[sample]
    return np.bincount(graph.snapshots[sample] - first, bends, stop - first).astype(float)


def _refusal(history: Snapshots, snapshot: int, bends: float) -> str:
    advice = "Many points share one place: drop the repeats, or split the area"
    for share in 0.7 ** np.arange(1, 60):
        if _estimate(history, snapshot, snapshot + 1, share)[0] < MOST_BENDS_A_SNAPSHOT / 4:
            fitting = float(f"{share * history.useful_speed:.2g}")
            advice = f"Lower the top speed (about {fitting:g} fits), or split the area"
            break
    return (
        f"a top speed of {history.max_speed:g} gives about {bends:,.0f} candidate triplets for the "
        f"{history.sizes[snapshot]} points at {history.seconds[snapshot]:g} s from the start; the "
        f"limit is {MOST_BENDS_A_SNAPSHOT:,} a snapshot. {advice}. The speed is in units of x and "
        "y a second"
    )
