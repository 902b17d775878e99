"""A hidden object keeps its place among those it moved with."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.stitching.motion import Belief, advance
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import Window

# How a member's place in its group wanders, in units of the typical speed.
PLACE_SPREAD = 0.1  # s
PLACE_DRIFT = 0.13  # s^0.5
VELOCITY_SPREAD = 0.15


class Crowd(NamedTuple):
    """Everybody who is seen or may come back, in order of id."""

    time: float
    ids: IntArray
    group_ids: IntArray
    belief: Belief


def note_companions(window: Window, rows: IntArray, crowd: Crowd) -> None:
    """Store, for fragments that have just ended, the nearest and best known of their group."""
    members = crowd.group_ids.nonzero()[0]
    if not len(members):
        return
    ids, groups = crowd.ids[members], crowd.group_ids[members]
    own = ids[:-1].searchsorted(window.ids[rows])
    grouped = ids[own] == window.ids[rows]
    rows, own = rows[grouped], own[grouped]
    if not len(rows):
        return
    positions, every = crowd.belief.position[members], np.arange(len(rows))
    offsets = positions[own, None] - positions
    doubt = np.abs(offsets) + 3 * np.sqrt(crowd.belief.pp[members])
    doubt[groups[own, None] != groups] = np.inf
    doubt[every, own] = np.inf
    for column in range(window.companions.shape[1]):
        best = doubt.argmin(axis=1)
        window.companions[rows, column] = ids[best] * np.isfinite(doubt[every, best])
        window.offsets[rows, column] = offsets[every, best]
        doubt[every, best] = np.inf


def place_in_group(
    window: Window, rows: IntArray, now: float, crowd: Crowd, settings: AssociatorSettings
) -> tuple[IntArray, IntArray, Belief]:
    """Which of `rows` have a companion whose position is known, its id, and where it puts them."""
    wanted = window.companions[rows]
    found = crowd.ids[:-1].searchsorted(wanted)
    doubts = np.where(crowd.ids[found] == wanted, crowd.belief.pp[found], np.inf)
    speed = settings.typical_speed
    spread = speed**2 * (PLACE_SPREAD**2 + PLACE_DRIFT**2 * (now - window.last_seen[rows]))
    known = (doubts.min(axis=1) < spread).nonzero()[0]
    column = doubts[known].argmin(axis=1)
    found = found[known, column]
    position, velocity, pp, pv, vv = advance(crowd.belief.at(found), now - crowd.time, 0.0)
    place = Belief(
        position + window.offsets[rows[known], column],
        velocity,
        pp + spread[known],
        pv,
        vv + (speed * VELOCITY_SPREAD) ** 2,
    )
    return known, crowd.ids[found], place
