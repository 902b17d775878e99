"""Hold the window's links to the tags: one tag, one trajectory; different tags, never the same."""

import logging
from collections import Counter

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.stitching.links import Weighed
from trackflow_ros.stitching.window import Window, roots_of
from trackflow_ros.stitching.window_graph import Choices, WindowGraph, as_rows

log = logging.getLogger(__name__)

LAST_RESORT = -30.0  # the log-likelihood ratio of a link that only a shared tag speaks for


def tagged_rows(window: Window) -> IntArray:
    return window.tags.nonzero()[0]


def tag_links(window: Window, wanted: BoolArray) -> Weighed:
    """A link into each wanted fragment from the last one that ended with its tag."""
    pairs = []
    carriers: dict[str, list[int]] = {}
    for row in tagged_rows(window).tolist():
        earlier = carriers.setdefault(window.tags[row], [])
        if wanted[row]:
            ended = [each for each in earlier if window.last_seen[each] < window.started[row]]
            pairs += [(each, row) for each in ended[-1:]]
        earlier.append(row)
    sources, targets = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return Weighed(sources, targets, np.full(len(pairs), LAST_RESORT))


class TagReferee:
    """Lets the circulation's own answer stand unless it breaks a tag."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._overruled = False
        self._contradictions: set[str] = set()

    def choices(self, window: Window, graph: WindowGraph, work_limit: int) -> Choices:
        """The predecessors to adopt."""
        rows = tagged_rows(window)
        if not len(rows) and not self._overruled:
            return graph.changes()
        free = graph.open_choices()
        self._overruled = not _respects_tags(window, rows, free)
        if not self._overruled:
            return free
        tags = dict(zip(window.keys[rows].tolist(), window.tags[rows], strict=True))
        choices, cover = graph.constrained_choices(tags, work_limit)
        if cover.method == "greedy":
            message = "associator.tag_work_limit was reached; tags are honoured greedily"
            count_and_warn(self._counts, "greedy_tag_covers", message)
        for tag in sorted(set(cover.contradictions) - self._contradictions):
            log.warning("tag %r cannot be on one trajectory: it was read in two places", tag)
            self._counts["contradictory_tags"] += 1
        self._contradictions = set(cover.contradictions)
        return choices


def _respects_tags(window: Window, tagged: IntArray, choices: Choices) -> bool:
    previous, included = window.previous.copy(), window.included.copy()
    rows, previous[rows], included[rows] = as_rows(window, choices)
    tags, roots = window.tags[tagged].tolist(), roots_of(previous)[tagged].tolist()
    pairs = set(zip(tags, roots, strict=True))
    return bool(included[tagged].all()) and len(pairs) == len(set(tags)) == len(set(roots))
