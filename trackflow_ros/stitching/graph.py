"""The window's fragments as a min-cost circulation: which follows which, and which are left out.

Tags are hard constraints: one tag, one trajectory; different tags, never the same. The
circulation's own answer stands unless it breaks one.
"""

import logging
from collections import Counter
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.stitching.costs.links import Offers
from trackflow_ros.stitching.solver.marginals import marginals
from trackflow_ros.stitching.solver.sliding import Choices, SlidingCirculation
from trackflow_ros.stitching.window import NONE, Window, padded, renumbered

log = logging.getLogger(__name__)

ENTRY_COST = 3.8  # log-odds of clutter against a newcomer, before any evidence
LAST_RESORT = -30.0  # the log-likelihood ratio of a link that only a shared tag speaks for
TOLERANCE = 0.5  # a smaller change of a fragment's cost is not worth solving again for


class Odds(NamedTuple):
    """The links that may still change, and the probability of each."""

    sources: IntArray
    targets: IntArray
    probabilities: FloatArray


class Graph:
    """`previous`, `included`, `open_starts` and `open_ends` have a row for each of the window."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._solver = SlidingCirculation()
        self._overruled = False
        self._contradictions: set[str] = set()
        self.costs: FloatArray = np.zeros((0, 3))  # of entering, leaving and including
        self.previous: IntArray = np.zeros(0, dtype=np.int64)  # the row it follows, or NONE
        self.included: BoolArray = np.zeros(0, dtype=bool)
        self.open_starts: BoolArray = np.zeros(0, dtype=bool)  # not final yet
        self.open_ends: BoolArray = np.zeros(0, dtype=bool)

    def following(self) -> IntArray:
        """The row that follows each, or NONE."""
        rows = np.full(len(self.previous) + 1, NONE)
        rows[self.previous] = np.arange(len(self.previous))
        return rows[:-1]

    def solve(
        self, window: Window, costs: FloatArray, offers: Offers, relinked: IntArray, work_limit: int
    ) -> IntArray:
        """Take the costs (n, 3), and the links into the rows `relinked`; the others are as before.

        Returns the rows whose predecessor has changed.
        """
        known, count = len(self.previous), len(window)
        self.costs, self.previous = padded(self.costs, count), padded(self.previous, count, NONE)
        self.included = padded(self.included, count, True)
        self.open_starts = padded(self.open_starts, count, True)
        self.open_ends = padded(self.open_ends, count, True)
        tagged = window.tags.nonzero()[0]
        wanted = np.arange(count) >= known
        wanted[relinked] = wanted[tagged] = True
        links: dict[int, dict[int, float]] = {row: {} for row in wanted.nonzero()[0].tolist()}
        for sources, targets, ratios in (_tag_links(window, tagged), offers):
            some = wanted[targets]
            columns = window.keys[sources[some]], targets[some], ENTRY_COST - ratios[some]
            for source, target, cost in zip(*(each.tolist() for each in columns), strict=True):
                links[target][source] = cost
        changed = np.abs(costs - self.costs) > TOLERANCE
        changed[known:] = True
        self.costs[changed] = costs[changed]
        rows = (wanted | changed.any(axis=1)).nonzero()[0]
        nodes = rows.tolist(), window.keys[rows].tolist(), self.costs[rows].tolist()
        for row, key, (enter, leave, include) in zip(*nodes, strict=True):
            send = self._solver.update if row < known else self._solver.add
            send(key, enter=enter, exit=leave, include=include, links=links.get(row))

        before = self.previous.copy()
        if len(tagged) or self._overruled:
            self._adopt(window, self._solver.open_choices())
            self._overruled = not self._respects_tags(window, tagged)
            if self._overruled:
                self._adopt(window, self._constrained(window, tagged, work_limit))
        else:
            self._adopt(window, self._solver.changes())
        return (self.previous != before).nonzero()[0]

    def odds(self, offers: Offers) -> Odds:
        """How probable each link is, among all the ways of linking the window."""
        enter, leave, include = self.costs.T
        gains = leave[offers.sources] + enter[offers.targets] - ENTRY_COST + offers.ratios
        # To match a fragment's end with its own start is to leave it out.
        own = (self.open_starts & self.open_ends).nonzero()[0]
        probabilities = marginals(
            np.concatenate([offers.sources, own]),
            np.concatenate([offers.targets, own]),
            np.concatenate([gains, (enter + leave + include)[own]]),
        )
        return Odds(offers.sources, offers.targets, probabilities[: len(gains)])

    def make_final(self, window: Window, believed: BoolArray, until: float) -> BoolArray:
        """Fix every link that starts or ends before `until`. Returns the rows still needed."""
        previous, linked = self.previous, self.previous != NONE
        ends = (window.started < until) & ~self.included & ~believed
        ends |= ~window.running & (window.last_seen < until)
        starts = ((window.started < until) | (linked & ends[previous])) & self.open_starts
        ends[previous[starts & linked]] = True
        self._solver.make_final(window.keys[starts].tolist(), window.keys[ends].tolist())
        self.open_starts &= ~starts
        self.open_ends &= ~ends
        self.included |= starts & believed
        kept = self.open_ends | (window.last_seen >= until)
        while (held := ~kept & linked & kept[previous]).any():
            kept |= held
        return kept

    def keep(self, window: Window, kept: BoolArray) -> None:
        for key in window.keys[~kept].tolist():
            self._solver.release(key)
        self.costs, self.previous = self.costs[kept], renumbered(self.previous[kept], kept)
        self.included = self.included[kept]
        self.open_starts, self.open_ends = self.open_starts[kept], self.open_ends[kept]

    def _adopt(self, window: Window, choices: Choices) -> None:
        keys = np.array(list(choices), dtype=np.int64)
        before = np.array(
            [NONE if key is None else key for key in choices.values()], dtype=np.int64
        )
        rows, first = window.keys.searchsorted(keys), (before == NONE) | (before == keys)
        self.previous[rows] = np.where(first, NONE, window.keys.searchsorted(before))
        self.included[rows] = before != keys

    def _respects_tags(self, window: Window, tagged: IntArray) -> bool:
        tags, roots = window.tags[tagged].tolist(), roots_of(self.previous)[tagged].tolist()
        pairs = set(zip(tags, roots, strict=True))
        return bool(self.included[tagged].all()) and len(pairs) == len(set(tags)) == len(set(roots))

    def _constrained(self, window: Window, tagged: IntArray, work_limit: int) -> Choices:
        tags = dict(zip(window.keys[tagged].tolist(), window.tags[tagged], strict=True))
        choices, cover = self._solver.constrained_choices(tags, work_limit)
        if cover.method == "greedy":
            message = "associator.tag_work_limit was reached; tags are honoured greedily"
            count_and_warn(self._counts, "greedy_tag_covers", message)
        for tag in sorted(set(cover.contradictions) - self._contradictions):
            log.warning("tag %r cannot be on one trajectory: it was read in two places", tag)
            self._counts["contradictory_tags"] += 1
        self._contradictions = set(cover.contradictions)
        return choices


def roots_of(previous: IntArray) -> IntArray:
    """The first row of each row's trajectory, by pointer doubling."""
    roots = np.where(previous == NONE, np.arange(len(previous)), previous)
    while ((higher := roots[roots]) != roots).any():
        roots = higher
    return roots


def _tag_links(window: Window, tagged: IntArray) -> Offers:
    """A link into each tagged fragment from the last one that ended with its tag."""
    pairs = []
    carriers: dict[str, list[int]] = {}
    for row in tagged.tolist():
        earlier = carriers.setdefault(window.tags[row], [])
        ended = [each for each in earlier if window.last_seen[each] < window.started[row]]
        pairs += [(each, row) for each in ended[-1:]]
        earlier.append(row)
    sources, targets = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return Offers(sources, targets, np.full(len(pairs), LAST_RESORT))
