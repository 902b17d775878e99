"""Links a history window by window, and numbers the trajectories."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.linking.graph import Graph
from trackflow_ros.linking.learned import LearnedMethod
from trackflow_ros.linking.paper import PaperMethod
from trackflow_ros.linking.snapshots import LONGEST_STEP, Reach, Snapshots
from trackflow_ros.linking.windows import Window, windows

_log = logging.getLogger(__name__)

MOST_MISSED = 10
_NONE = -1
_FAST = 0.9  # of the top speed


def link(
    times: ArrayLike,
    positions: ArrayLike,
    max_speed: float,
    *,
    max_missed: int = 2,
    method: Literal["learned", "paper"] = "learned",
    progress: Callable[[int], object] | None = None,
) -> IntArray:
    """Join points that have no ids into trajectories.

    Args:
        times: (n,) s, in any order. Points of equal time are a snapshot.
        positions: (n, 2), in any unit of length.
        max_speed: In that unit a second. No link is faster.
        max_missed: The snapshots in a row that a trajectory may pass over.
        method: "learned" fits its costs to the points. "paper" has the fixed cost of Vyahhi and
            others, and passes over no snapshot.
        progress: Called with the number of points finished since its last call.

    Returns:
        (n,) the trajectory of each point, numbered from 1 in order of appearance.

    Raises:
        InputError: An argument has the wrong shape or range, a number is not finite, or too many
            points are within reach of each other.
    """
    seconds, places = _checked(times, positions, max_speed, max_missed)
    if method not in ("learned", "paper"):
        raise InputError(f"the method must be learned or paper, not {method!r}")
    if not len(seconds):
        return np.zeros(0, dtype=np.int64)
    solver = LearnedMethod(int(max_missed)) if method == "learned" else PaperMethod()
    order = np.lexsort((places[:, 1], places[:, 0], seconds))
    history = Snapshots(seconds[order], places[order], max_speed)

    previous, fast_moves = np.full(len(order), _NONE), 0
    for window in windows(history, solver.max_missed + 1, solver.most_snapshots):
        points, graph = _window_graph(history, window, previous, solver.max_missed + 1)
        graph, chosen = solver.solve(graph)
        arrivals = graph.snapshots[graph.targets[chosen]]
        final = chosen[(arrivals >= window.first) & (arrivals < window.final)]
        previous[points[graph.targets[final]]] = points[graph.sources[final]]
        fast_moves += int(np.count_nonzero(graph.speeds[final] > _FAST))
        if progress:
            progress(int(history.sizes[window.first : window.final].sum()))
    _report_doubts(history, int(np.count_nonzero(previous != _NONE)), fast_moves)
    ids = np.empty_like(previous)
    ids[order] = _numbered(previous)
    return ids


def _checked(
    times: ArrayLike, positions: ArrayLike, max_speed: float, max_missed: int
) -> tuple[FloatArray, FloatArray]:
    if not 0 < max_speed < np.inf:
        raise InputError(f"the top speed must be a finite number above 0, not {max_speed!r}")
    if max_missed not in range(MOST_MISSED + 1):
        raise InputError(f"max_missed must be a whole number to {MOST_MISSED}, not {max_missed!r}")
    seconds, places = np.asarray(times, dtype=float), np.asarray(positions, dtype=float)
    if (seconds.size or places.size) and (seconds.ndim != 1 or places.shape != (len(seconds), 2)):
        raise InputError(
            f"times must have the shape (n,) and positions (n, 2), not {seconds.shape} and "
            f"{places.shape}"
        )
    broken = ~np.isfinite(seconds) | ~np.isfinite(places.reshape(-1, 2)).all(axis=1)
    if broken.any():
        raise InputError(f"point {broken.argmax()} has a time or position that is not finite")
    return seconds, places


def _window_graph(
    history: Snapshots, window: Window, previous: IntArray, longest_move: int
) -> tuple[IntArray, Graph]:
    """The window's points, after the last two points of each trajectory that may go on in it."""
    recent = history.points(window.first - longest_move, window.first)
    ends = np.setdiff1d(recent, previous[recent])
    arrived = ends[previous[ends] != _NONE]
    own = history.points(window.first, window.stop)
    points = np.concatenate([np.union1d(ends, previous[arrived]), own])
    graph = history.graph(points)
    settled, is_own = np.isin(points, previous[arrived]), points >= own[0]
    graph = replace(graph, settled=settled, since=np.where(is_own, graph.since, np.inf))
    sources, targets = Reach(graph, np.flatnonzero(~settled), np.flatnonzero(is_own)).moves()
    return points, graph.with_moves(
        np.append(np.searchsorted(points, previous[arrived]), sources),
        np.append(np.searchsorted(points, arrived), targets),
    )


def _numbered(previous: IntArray) -> IntArray:
    firsts = np.where(previous == _NONE, np.arange(len(previous)), previous)
    while not np.array_equal(further := firsts[firsts], firsts):
        firsts = further
    return np.cumsum(previous == _NONE)[firsts]


def _report_doubts(history: Snapshots, moves: int, fast_moves: int) -> None:
    if len(history) == 1:
        _log.warning("all points have the same time, so there is nothing to link")
        return
    within_reach = np.isfinite(history.steps[1:-1])
    if not within_reach.all():
        _log.warning(
            "nothing is linked across pauses of more than %g usual steps (%d here)",
            LONGEST_STEP,
            np.count_nonzero(~within_reach),
        )
    possible = np.minimum(history.sizes[1:], history.sizes[:-1])[within_reach].sum()
    share = moves / possible
    # Objects that leave lower the share too, but do not crowd the moves against the limit.
    if share < 0.5 or (share < 0.9 and fast_moves > 0.03 * moves):
        _log.warning(
            "only %.0f%% of the points could be linked. Is the top speed of %g (in units of x and "
            "y a second) too low? And do the points of a snapshot have exactly the same time?",
            100 * share,
            history.max_speed,
        )
