"""Whether a fixed scanner still sees its walls where it did, which needs no walkers."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.detections import View

_VIEWS = 20  # in one background, which is nearly the farthest range of each ray among them
_DROP_OUTS = 2  # the farthest ranges are passed over, since a lost return reads as far
_CHANGE = 0.05  # m; a ray that ends this far from where it did has changed
_AT_REST = 0.1  # the share of rays that noise and bystanders change
_EXPLAINED = 0.2  # the share of rays that a turn must put right
_TURNS = np.radians(np.arange(-150, 151) / 10)  # that are tried
_SAME_TURN = math.radians(0.3)
_SAME_PLACE = 0.005  # m; beyond this, the transforms say that the scanner is on the move


class WallWatch:
    """Compares each new background with the last one before the walls changed."""

    def __init__(self) -> None:
        self.change = _AT_REST  # the share of rays that have changed; never less than this
        self.turn = 0.0  # rad, counter-clockwise, if one explains the change twice in a row
        self._views: list[FloatArray] = []
        self._reference: FloatArray | None = None
        self._first: View | None = None
        self._last_turn = 0.0

    @property
    def at_rest(self) -> bool:
        """Whether walls are known, and no turn explains whatever has changed."""
        return self._reference is not None and not self._last_turn

    def accept(self) -> None:
        """Take the walls as they are from now on to be right."""
        self._reference, self._views = None, []
        self.change, self.turn, self._last_turn = _AT_REST, 0.0, 0.0

    def add(self, view: View) -> None:
        first = self._first
        if not first or not _is_alike(first, view):
            first = self._first = view
            self.accept()
        # By direction, not by ray: the detector takes up a small turn in the view's first angle.
        turned = math.remainder(view.angle_min - first.angle_min, math.tau) / view.angle_increment
        own = np.arange(len(view.ranges))
        self._views.append(np.interp(own - turned, own, view.ranges, left=0, right=0))
        if len(self._views) < _VIEWS:
            return
        background, self._views = np.sort(self._views, axis=0)[-1 - _DROP_OUTS], []
        reference = background if self._reference is None else self._reference
        rays = np.flatnonzero((background > 0) & (background < view.range_max))
        if not len(rays):  # covered, or in the open
            return
        changed = float(np.mean(np.abs(background - reference)[rays] > _CHANGE))
        turn = 0.0
        if changed < _AT_REST:
            self._reference = background
        elif changed > _EXPLAINED:
            earlier_rays = rays + _TURNS[:, None] / view.angle_increment
            expected = np.interp(earlier_rays, np.arange(len(reference)), reference)
            misfits = np.abs(background[rays] - expected)
            best = int(np.minimum(misfits, 2 * _CHANGE).sum(axis=1).argmin())
            left = np.mean(misfits[best] > _CHANGE)
            turn = float(_TURNS[best]) if left < min(changed / 2, changed - _EXPLAINED) else 0.0
        self.change = max(changed, _AT_REST)
        if abs(turn - self._last_turn) < _SAME_TURN:
            self.turn = turn
        self._last_turn = turn


def _is_alike(one: View, other: View) -> bool:
    turn = math.remainder(one.angle_min - other.angle_min, math.tau)
    in_place = math.dist(one.origin, other.origin) <= _SAME_PLACE and abs(turn) <= _TURNS[-1]
    return in_place and len(one.ranges) == len(other.ranges)
