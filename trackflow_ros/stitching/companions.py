"""A hidden object keeps its place among those it moved with."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.stitching.motion import Belief, as_complex
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import Window

# How a member's place in its group wanders, in units of the typical speed.
PLACE_SPREAD = 0.1  # s
PLACE_DRIFT = 0.13  # s^0.5
VELOCITY_SPREAD = 0.15


def note_companions(window: Window, rows: IntArray, ids: IntArray, live: Tracks) -> None:
    """Store, for fragments that have just ended, the best-known others of their group."""
    if not live.group_ids.any():
        return
    own = live.ids.searchsorted(ids).clip(max=len(live) - 1)
    grouped = (live.ids[own] == ids) & (live.group_ids[own] > 0)
    rows, own = rows[grouped], own[grouped]
    if not len(rows):
        return
    positions = as_complex(live.positions)
    offsets = positions[own, None] - positions
    doubt = np.abs(offsets) + 3 * np.sqrt(live.covariances[:, 0, 0])
    doubt[live.group_ids[own, None] != live.group_ids] = np.inf
    index = np.arange(len(rows))
    doubt[index, own] = np.inf
    for column in range(window.companions.shape[1]):
        best = doubt.argmin(axis=1)
        window.companions[rows, column] = live.ids[best] * np.isfinite(doubt[index, best])
        window.offsets[rows, column] = offsets[index, best]
        doubt[index, best] = np.inf


def place_in_group(
    window: Window, rows: IntArray, now: float, live: Tracks, settings: AssociatorSettings
) -> tuple[BoolArray, IntArray, Belief]:
    """Which fragments have a companion seen since they ended, its id, and where it puts them."""
    wanted = window.companions[rows]
    index = live.ids.searchsorted(wanted).clip(max=len(live) - 1)
    doubt = np.where(live.ids[index] == wanted, live.covariances[index, 0, 0], np.inf)
    column = doubt.argmin(axis=1)
    every = np.arange(len(rows))
    index, doubt = index[every, column], doubt[every, column]
    hidden: FloatArray = now - window.last_seen[rows]
    speed = settings.typical_speed
    spread = speed**2 * (PLACE_SPREAD**2 + PLACE_DRIFT**2 * hidden)
    known = np.isfinite(doubt) & ((live.statuses[index] == Status.SEEN.value) | (doubt < spread))
    index = index[known]
    states, covariances = live.states[index], live.covariances[index]
    place = Belief(
        as_complex(states) + window.offsets[rows[known], column[known]],
        as_complex(states[:, 2:]),
        covariances[:, 0, 0] + spread[known],
        covariances[:, 0, 2],
        covariances[:, 2, 2] + (speed * VELOCITY_SPREAD) ** 2,
    )
    return known, live.ids[index], place
