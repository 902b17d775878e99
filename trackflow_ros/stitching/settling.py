"""Make the old part of the window final, and let go of it. This is what bounds memory."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.stitching.evidence import EARNED
from trackflow_ros.stitching.review import Reviewer
from trackflow_ros.stitching.tags import tagged_rows
from trackflow_ros.stitching.window import NONE, Window, roots_of

# Whoever is in view this soon after the first cycle did not enter there.
ALREADY_THERE = 1.0  # s
BEYOND_DOUBT = 1e3  # evidence


def make_final(window: Window, reviewer: Reviewer, until: float) -> BoolArray:
    """Fix every link that starts or ends before `until`. Returns the rows no longer needed."""
    linked = window.previous != NONE
    dropped = (window.started < until) & ~window.included & (window.ids == 0)
    ends = dropped | (~window.running & (window.last_seen < until))
    starts = (window.started < until) | (linked & ends[window.previous])
    starts &= ~window.start_is_final
    ends[window.previous[starts & linked]] = True
    window.running[ends] = False  # if its tracker goes on with it, that is a new fragment
    reviewer.graph.make_final(window.keys[starts].tolist(), window.keys[ends].tolist())
    window.start_is_final |= starts
    _pin_identities(window, (starts & ~linked & (window.ids > 0)).nonzero()[0])
    _pass_on_tags(window)

    gone = ~window.running & (window.last_seen < until)
    while (held := gone & linked & ~gone[window.previous]).any():
        gone &= ~held
    real = window.ids > 0
    entries = starts & real & ~linked & (window.started > ALREADY_THERE)
    reviewer.gateways.learn_entries(window.start(entries.nonzero()[0]), until)
    rows = (gone & real).nonzero()[0]
    reviewer.gateways.learn_ends(window.end(rows), window.following()[rows] == NONE)
    return gone


def without(window: Window, gone: BoolArray, reviewer: Reviewer) -> Window:
    """The window less the `gone` rows, whose successors inherit what was known of them."""
    heirs = (~gone & (window.previous != NONE) & gone[window.previous]).nonzero()[0]
    heirs = heirs[window.ids[heirs] > 0]
    window.born[heirs] = window.born[roots_of(window.previous)[heirs]]
    _pin_identities(window, heirs)
    for key in window.keys[gone].tolist():
        reviewer.graph.release(key)
    new_rows = np.where(gone, NONE, (~gone).cumsum() - 1)
    reviewer.renumber(window, new_rows)
    window.previous[:] = np.append(new_rows, NONE)[window.previous]
    return window.select(~gone)


def _pin_identities(window: Window, rows: IntArray) -> None:
    """Let these rows carry their trajectory's id, whatever happens to later links."""
    window.evidence[rows] = window.tallies[rows, EARNED] = BEYOND_DOUBT
    window.included[rows] = True
    window.own_ids[np.isin(window.own_ids, window.ids[rows])] = 0
    window.own_ids[rows] = window.ids[rows]


def _pass_on_tags(window: Window) -> None:
    if len(tagged_rows(window)):
        for row in (window.start_is_final & (window.previous != NONE)).nonzero()[0].tolist():
            window.tags[row] = window.tags[row] or window.tags[window.previous[row]]
