"""Ways through places that no sensor sees, inferred from when tracks end and start.

No track leads round a corner that is always hidden, so a flow field would stay empty just where it
is needed. But if tracks keep starting in one place just as long after others end in another as it
takes to walk there, and far more often than at other delays, that is a way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray
from trackflow_ros.numerics.assignment import best_matching
from trackflow_ros.stitching.costs.flow.walks import STANDING, VELOCITY_SPAN, Walk

_LONGEST_GAP = 10.0  # s
_SHARPEST = 1.3  # rad between a heading and the straight line across the gap
_SPEED_TOLERANCE = 0.2
_CHANCE_DELAYS = (-20.0, -10.0, 10.0, 20.0)  # s; pairs that fit with these are coincidences
_SAME_PLACE = 3.0  # cells
_SAME_HEADING = 0.7  # rad
_FEWEST_PAIRS = 5
_SIGNIFICANCE = 3.0  # standard deviations above chance
_LEAST_SHARE = 0.25  # of those who vanish at a place must reappear by the way
_MOST_WALKS = 5000  # ample evidence; the search is quadratic in those who take one way
_ROWS = 24


class _Tips(NamedTuple):
    """The ends, or the starts, of the walks in time order."""

    times: FloatArray
    states: FloatArray
    places: FloatArray  # position and heading, scaled so that what is alike lies within 1


def hidden_walks(walks: Sequence[Walk], cell_size: float) -> list[Walk]:
    """Smooth walks across the blind spots of one recording; each has stamps from 0."""
    walks = sorted(walks, key=lambda walk: walk[0][0])[:_MOST_WALKS]
    ends, starts = (_tips(walks, cell_size, at_end) for at_end in (True, False))
    sources, targets, misfits = _fitting_pairs(ends, starts, 0.0)
    if len(sources) < _FEWEST_PAIRS:
        return []
    ways = np.hstack([ends.places[sources], starts.places[targets]])
    coincidences = [_fitting_pairs(ends, starts, delay) for delay in _CHANCE_DELAYS]
    chance_ways = [np.hstack([ends.places[i], starts.places[j]]) for i, j, _ in coincidences]
    by_chance = _count_alike(ways, np.concatenate(chance_ways)) / len(_CHANCE_DELAYS)
    excess = _count_alike(ways, ways) - by_chance
    real = excess >= np.maximum(_FEWEST_PAIRS, _SIGNIFICANCE * np.sqrt(by_chance))
    real &= excess >= _LEAST_SHARE * _count_alike(ends.places[sources], ends.places)
    chosen = best_matching(sources, targets, real * (2 * _SPEED_TOLERANCE - misfits))
    return [
        _curve(
            ends.states[source], starts.states[target], starts.times[target] - ends.times[source]
        )
        for source, target in zip(sources[chosen], targets[chosen], strict=True)
    ]


def _tips(walks: Sequence[Walk], cell_size: float, at_end: bool) -> _Tips:
    """Taken a little way in, where the velocity has rows on both sides."""
    rows = []
    for stamps, states in walks:
        times = (stamps - walks[0][0][0]) / SECOND
        wanted = times[-1] - VELOCITY_SPAN if at_end else times[0] + VELOCITY_SPAN
        nearest = np.abs(times - wanted).argmin()
        if times[-1] - times[0] >= 2 * VELOCITY_SPAN and np.hypot(*states[nearest, 2:]) > STANDING:
            rows.append([times[nearest], *states[nearest]])
    tips = np.array(sorted(rows)).reshape(-1, 5)
    directions = tips[:, 3:] / np.hypot(tips[:, 3:4], tips[:, 4:])
    places = np.hstack([tips[:, 1:3] / (_SAME_PLACE * cell_size), directions / _SAME_HEADING])
    return _Tips(tips[:, 0], tips[:, 1:], places)


def _fitting_pairs(
    ends: _Tips, starts: _Tips, delay: float
) -> tuple[IntArray, IntArray, FloatArray]:
    """Ends and starts that one even pace joins, with the relative misfit of their speeds."""
    first, stop = np.searchsorted(starts.times, np.add.outer([0, _LONGEST_GAP], ends.times + delay))
    sources = np.repeat(np.arange(len(first)), stop - first)
    targets = np.arange(len(sources)) - np.searchsorted(sources, sources) + first[sources]
    gaps = starts.times[targets] - ends.times[sources] - delay
    left, leaving = ends.states[sources].view(complex).T
    reached, arriving = starts.states[targets].view(complex).T
    chords = reached - left
    before, after = np.angle(leaving * chords.conj()), np.angle(arriving * chords.conj())
    # A length between that of the smoothest curve (divisor 30) and that of a sharp corner.
    lengths = np.abs(chords) * (1 + (2 * before**2 - before * after + 2 * after**2) / 12)
    paces = lengths / np.maximum(gaps, 1e-9)
    misfits = np.abs(2 * paces / (np.abs(leaving) + np.abs(arriving)) - 1)
    fitting = (misfits < _SPEED_TOLERANCE) & (np.maximum(abs(before), abs(after)) < _SHARPEST)
    return sources[fitting], targets[fitting], misfits[fitting]


def _count_alike(places: FloatArray, among: FloatArray) -> IntArray:
    return cKDTree(among).query_ball_point(places, 1.0, p=np.inf, return_length=True)


def _curve(end: FloatArray, start: FloatArray, gap: float) -> Walk:
    spline = CubicHermiteSpline([0, gap], [end[:2], start[:2]], [end[2:], start[2:]])
    times = np.linspace(0, gap, _ROWS)
    return (times * SECOND).astype(np.int64), np.hstack([spline(times), spline(times, 1)])
