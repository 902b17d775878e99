"""Glass that mirrors: found by the few rays that it sends straight back."""

from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.numerics.compiling import compiled

_STANDS_OUT = 0.3  # m by which a glint lies in front of the returns on both sides
_OPAQUE = 0.6  # what is hit in a larger share of the looks is a post, not a pane
_SWEEPS = 4  # whose glints are pooled
_ON_LINE = 0.03  # m
_FEWEST = 8  # glints on one line, in different directions
_MOST_GLINTS = 300
_MOST_PANES = 4
_BODY = 0.3  # m; half a person's width

_Pane = tuple[complex, complex, tuple[float, float]]  # a point, a direction, the ends along it


class Mirrors:
    """Tells which bodies are reflections, from the straight rows of glints in the last sweeps."""

    def __init__(self) -> None:
        self._glints: deque[ComplexArray] = deque(maxlen=_SWEEPS)

    def reflections(self, look: Look, centres: ComplexArray) -> BoolArray:
        """What is seen through a pane, unless the place that it would mirror is seen empty."""
        images = np.zeros(len(centres), dtype=bool)
        for middle, along, ends in self._panes(look):
            local, scanner = (centres - middle) / along, -middle / along
            behind = np.flatnonzero(local.imag * scanner.imag < 0)
            local = local[behind]
            crossings = (scanner + (local - scanner) * scanner.imag / (scanner - local).imag).real
            through = (crossings > ends[0] - 1) & (crossings < ends[1] + 1)
            images[behind] |= through & ~_seen_empty(look, local.conj() * along + middle)
        return images

    def _panes(self, look: Look) -> list[_Pane]:
        sweep = look.sweep
        glints = np.empty(len(sweep.ranges), complex)
        count, in_line = _find_glints(
            sweep.ranges, sweep.fan.directions, look.occupancy.hit, glints
        )
        if look.moving:
            back = look.step.inverse()
            self._glints = deque(map(back.apply, self._glints), _SWEEPS)
        self._glints.append(glints[:count])
        if in_line < 3:  # most sweeps end here
            return []
        glints = np.concatenate(self._glints)
        glints = glints[np.unique(look.sweep.fan.beams_at(np.angle(glints)), return_index=True)[1]]
        glints = glints[:: 1 + len(glints) // _MOST_GLINTS]
        panes: list[_Pane] = []
        while len(glints) >= _FEWEST and len(panes) < _MOST_PANES:
            near = _off_line(glints, glints[:-4, None], glints[4:, None]) < _ON_LINE
            # In a crowd some legs always line up, but they are not neighbours in bearing.
            runs = (near[:, 1:] & near[:, :-1]).sum(axis=1)
            if runs.max() < _FEWEST - 1:
                break
            pane, glints = glints[near[runs.argmax()]], glints[~near[runs.argmax()]]
            middle = pane.mean()
            along = np.exp(0.5j * np.angle(((pane - middle) ** 2).sum()))
            extent = ((pane - middle) / along).real
            panes.append((middle, along, (extent.min(), extent.max())))
        return panes


@compiled
def _find_glints(
    ranges: FloatArray, directions: ComplexArray, hit: FloatArray, glints: ComplexArray
) -> tuple[int, int]:
    """Writes the `glints`. Returns their number, and how many lie in line with both neighbours."""
    count = in_line = 0
    for beam in range(1, len(ranges) - 1):
        own = ranges[beam]
        stands_out = own < ranges[beam - 1] - _STANDS_OUT and own < ranges[beam + 1] - _STANDS_OUT
        if stands_out and hit[beam] < _OPAQUE:
            glints[count] = own * directions[beam]
            count += 1
    for middle in range(1, count - 1):
        chord, side = glints[middle + 1] - glints[middle - 1], glints[middle] - glints[middle - 1]
        in_line += abs((side * chord.conjugate()).imag) < _ON_LINE * (abs(chord) + 1e-9)
    return count, in_line


def _off_line(points: ComplexArray, starts: ComplexArray, ends: ComplexArray) -> np.ndarray:
    chords = ends - starts
    return np.abs(((points - starts) * chords.conj()).imag) / (np.abs(chords) + 1e-9)


def _seen_empty(look: Look, places: ComplexArray) -> BoolArray:
    fan, distances = look.sweep.fan, np.abs(places)[:, None] + 1e-6
    bearings = np.angle(places)[:, None] + np.linspace(-_BODY, _BODY, 25) / distances
    ranges = np.append(look.sweep.ranges, 0.0)[fan.beams_at(bearings)]
    return np.asarray(~(ranges < distances + 1.5 * _BODY).any(axis=1))
