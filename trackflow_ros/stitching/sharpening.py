"""A short fragment knows little of its own velocity; its neighbours on the trajectory know more.

With the end sharpened by the predecessor and the start by the successor, a link's cost is what
changing that one link does to the likelihood of the whole trajectory.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.stitching import spans
from trackflow_ros.stitching.dynamics import coast
from trackflow_ros.stitching.motion import UNKNOWN, Belief, squared
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Window

SHORT = 1.0  # s
# Links change the beliefs that the links are chosen by, which could go round for ever.
MOST_REVISIONS = 12


def is_short(window: Window, rows: IntArray) -> BoolArray:
    return window.last_seen[rows] - window.started[rows] < SHORT


def revisable(window: Window, rows: IntArray) -> IntArray:
    return rows[is_short(window, rows) & (window.revisions[rows] < MOST_REVISIONS)]


def refresh(window: Window, rows: IntArray) -> None:
    """Set start and end from the fragments' own sightings."""
    means, covariances = window.means[rows], window.covariances[rows]
    window.starts[rows] = spans.start_of(means, covariances).packed()
    window.ends[rows] = spans.end_of(means, covariances).packed()


def sharpen_ends(window: Window, rows: IntArray, settings: AssociatorSettings) -> None:
    previous, means = window.previous[rows], window.means[rows]
    gaps = window.started[rows] - window.last_seen[previous]
    start = coast(window.end(previous), gaps, settings).packed()
    alone = (previous == NONE) | (gaps <= 0)
    start[alone] = 0, 0, UNKNOWN, 0, settings.typical_speed**2
    start[alone, 0] = means[alone, 0]
    end = spans.end_given(means, window.covariances[rows], Belief.unpack(start))
    window.ends[rows] = end.packed()


def sharpen_starts(window: Window, following: IntArray, settings: AssociatorSettings) -> IntArray:
    """Returns the rows whose start moved enough to matter; the others keep theirs."""
    rows = (~window.running & ~window.start_is_final).nonzero()[0]
    rows = revisable(window, rows)
    following, means = following[rows], window.means[rows]
    gaps = window.started[following] - window.last_seen[rows]
    end = coast(window.start(following), -gaps, settings).packed()
    alone = (following == NONE) | (gaps <= 0)
    end[alone] = 0, 0, UNKNOWN, 0, UNKNOWN
    end[alone, 0] = means[alone, 2]
    old = window.start(rows)
    new = spans.start_given(means, window.covariances[rows], Belief.unpack(end))
    moved = (np.abs(np.log(new.vv / old.vv)) > 1) | (
        squared(new.velocity - old.velocity) > 3 * new.vv
    )
    window.starts[rows[moved]] = new.packed()[moved]
    window.revisions[rows[moved]] += 1
    return rows[moved]
