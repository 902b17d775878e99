"""The window's fragments as a min-cost circulation: which follows which, and which are left out.

It is solved as the matching of ends to starts that `solver.circulation` derives, each time from the
last optimum. Tags are hard constraints: one tag, one trajectory; different tags, never the same.
The circulation's own answer stands unless it breaks one.
"""

import logging
from math import inf
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.notices import Notices
from trackflow_ros.numerics.assignment import ARC, VERTEX, rematch
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import NONE, Records, padded, record, renumbered
from trackflow_ros.stitching.costs.evidence import Evidence
from trackflow_ros.stitching.costs.gateways import Gateways
from trackflow_ros.stitching.costs.links import LinkCosts
from trackflow_ros.stitching.costs.presence import Presence
from trackflow_ros.stitching.window import FragmentWindow

log = logging.getLogger(__name__)

ENTRY_COST = 3.8  # log-odds of clutter against a newcomer, before any evidence
MAX_EVIDENCE = 20.0  # more would change no choice
LAST_RESORT = -30.0  # the log-likelihood ratio of a link that only a shared tag speaks for
UNLIKELY = 6.0  # an edge with more slack than this costs any matching that uses it as much
CERTAIN = -1e3  # the cost of including a fragment that is already on a final trajectory
TOLERANCE = 0.5  # a smaller change of a cost is ignored, which keeps near ties from flickering

NODE = record(
    enter=float,  # the costs of beginning with it, ending with it, and including it
    leave=float,
    include=float,
    included=bool,
    previous=int,  # the row it follows, or NONE
    following=int,
    root=int,  # the first row of its trajectory, from `solve` until `keep`
    moved=bool,  # to another predecessor, in the last review
    open_start=bool,  # not final yet
    open_end=bool,
)


class Edges(NamedTuple):
    """The choices still open. Row r's start is the vertex 2 r, and its end 2 r + 1.

    To match a fragment's end with its own start is to leave it out.
    """

    ends: IntArray
    starts: IntArray
    gains: FloatArray


class WindowGraph:
    """`nodes` has a `NODE` for each row of the window."""

    def __init__(self, notices: Notices) -> None:
        self.nodes: Records = np.zeros(0, NODE)
        self.edges = Edges(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        self._notices = notices
        self._vertices: Records = np.zeros(0, VERTEX)
        self._contradictions: set[str] = set()

    def solve(
        self,
        window: FragmentWindow,
        gateways: Gateways,
        presence: Presence,
        evidence: Evidence,
        links: LinkCosts,
        work_limit: int,
    ) -> None:
        """Take everybody's latest costs, and choose the best trajectories."""
        known, count = len(self.nodes), len(window)
        nodes = self.nodes = padded(self.nodes, count)
        vertices = self._vertices = padded(self._vertices, 2 * count)
        costs = gateways.entry_ratios, presence.rows, evidence.rows, links.duplicates
        _take_costs(nodes, vertices, known, *costs)
        offers = _with_tag_links(links.rows, window) if len(window.tagged) else links.rows
        size = len(offers) + count
        edges = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
        size = _list_edges(nodes, offers, *edges)
        self.edges = Edges(edges[0][:size], edges[1][:size], edges[2][:size])
        rematch(vertices, np.empty(2 * size, ARC), *self.edges)
        before = nodes["previous"].copy()
        _adopt(nodes, vertices["partner"].copy(), before)
        if len(window.tagged) and not self._respects_tags(window):
            _adopt(nodes, self._constrained(window, work_limit), before)

    def contenders(self) -> Edges:
        """The edges that are on the best matching, or on one that may be nearly as good."""
        ends, starts, gains = self.edges
        potentials = self._vertices["potential"].copy()
        close = (potentials[ends] + potentials[starts] - gains < UNLIKELY).nonzero()[0]
        return Edges(ends[close], starts[close], gains[close])

    def make_final(self, window: FragmentWindow, believed: BoolArray, until: float) -> BoolArray:
        """Fix every link that starts or ends before `until`. Returns the rows still needed."""
        nodes, fragments = self.nodes, window.rows
        previous, linked = nodes["previous"], nodes["previous"] != NONE
        old = fragments["started"] < until
        ends = old & ~nodes["included"] & ~believed
        ends |= ~fragments["running"] & (fragments["last_seen"] < until)
        starts = (old | (linked & ends[previous])) & nodes["open_start"]
        ends[previous[starts & linked]] = True
        nodes["open_start"] &= ~starts
        nodes["open_end"] &= ~ends
        nodes["included"] |= starts & believed
        kept = nodes["open_end"] | (fragments["last_seen"] >= until)
        while (held := ~kept & linked & kept[previous]).any():
            kept |= held
        return kept

    def keep(self, kept: BoolArray) -> None:
        self.nodes, self._vertices = self.nodes[kept], self._vertices[kept.repeat(2)]
        self._vertices["partner"] = renumbered(self._vertices["partner"], kept.repeat(2))
        for name in ("previous", "following"):
            self.nodes[name] = renumbered(self.nodes[name], kept)

    def _respects_tags(self, window: FragmentWindow) -> bool:
        tags, nodes = window.tags[window.tagged].tolist(), self.nodes.take(window.tagged)
        roots = nodes["root"].tolist()
        pairs = set(zip(tags, roots, strict=True))
        return bool(nodes["included"].all()) and len(pairs) == len(set(tags)) == len(set(roots))

    def _constrained(self, window: FragmentWindow, work_limit: int) -> IntArray:
        """Each start's partner on the best paths that respect the tags."""
        # SciPy's integer programming is slow to import, and most runs meet no tag.
        from trackflow_ros.stitching.solver.cover import best_cover

        rows = (self.nodes["open_start"] | self.nodes["open_end"]).nonzero()[0]
        nodes, (ends, starts, gains) = self.nodes.take(rows), self.edges
        links = (ends != starts + 1).nonzero()[0]
        sources, targets = (
            rows.searchsorted(ends[links] // 2),
            rows.searchsorted(starts[links] // 2),
        )
        cover = best_cover(
            nodes["enter"],
            nodes["leave"],
            np.where(nodes["open_start"] & nodes["open_end"], nodes["include"], CERTAIN),
            (sources, targets, nodes["leave"][sources] + nodes["enter"][targets] - gains[links]),
            window.tags[rows].tolist(),
            work_limit,
        )
        if cover.method == "greedy":
            message = "associator.tag_work_limit was reached; tags are honoured greedily"
            self._notices.count("greedy_tag_covers", message)
        for tag in sorted(set(cover.contradictions) - self._contradictions):
            log.warning("tag %r cannot be on one trajectory: it was read in two places", tag)
            self._notices.counts["contradictory_tags"] += 1
        self._contradictions = set(cover.contradictions)
        partners = np.arange(len(self._vertices)) + 1
        for path in cover.paths:
            partners[2 * rows[path]] = [NONE, *(2 * rows[path[:-1]] + 1)]
        return partners


def _with_tag_links(links: Records, window: FragmentWindow) -> Records:
    """These links, and one into each tagged fragment from the last that ended with its tag."""
    pairs = []
    carriers: dict[str, list[int]] = {}
    started, last_seen = window.rows["started"], window.rows["last_seen"]
    for row in window.tagged.tolist():
        earlier = carriers.setdefault(window.tags[row], [])
        ended = [each for each in earlier if last_seen[each] < started[row]]
        pairs += [(each, row) for each in ended[-1:]]
        earlier.append(row)
    sources, targets = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    offered = (links["source"] * len(window) + links["target"])[links["ratio"] > -inf]
    new = ~np.isin(sources * len(window) + targets, offered)
    joined = padded(links.copy(), len(links) + int(new.sum()))
    more = joined[len(links) :]
    more["source"], more["target"], more["ratio"] = sources[new], targets[new], LAST_RESORT
    return joined


@compiled
def _take_costs(
    nodes: Records,
    vertices: Records,
    known: int,
    entry_ratios: FloatArray,
    presences: Records,
    tallies: Records,
    duplicates: BoolArray,
) -> None:
    for row in range(len(nodes)):
        node, new = nodes[row], row >= known
        if new:
            node.open_start = node.open_end = True
            node.previous = vertices[2 * row].partner = vertices[2 * row + 1].partner = NONE
        enter, leave = ENTRY_COST - entry_ratios[row], presences[row].exit_cost
        include = MAX_EVIDENCE if duplicates[row] else -min(tallies[row].log_odds, MAX_EVIDENCE)
        if new or abs(enter - node.enter) > TOLERANCE:
            node.enter = enter
        if new or abs(leave - node.leave) > TOLERANCE:
            node.leave = leave
        if new or abs(include - node.include) > TOLERANCE:
            node.include = include


@compiled
def _list_edges(
    nodes: Records, links: Records, ends: IntArray, starts: IntArray, gains: FloatArray
) -> int:
    count = 0
    for index in range(len(links)):
        link = links[index]
        source, target = nodes[link.source], nodes[link.target]
        ends[count], starts[count] = 2 * link.source + 1, 2 * link.target
        gains[count] = source.leave + target.enter - ENTRY_COST + link.ratio
        count += link.ratio > -inf and source.open_end and target.open_start
    for row in range(len(nodes)):
        node, ends[count], starts[count] = nodes[row], 2 * row + 1, 2 * row
        gains[count] = node.enter + node.include + node.leave
        count += node.open_start and node.open_end
    return count


@compiled
def _adopt(nodes: Records, partners: IntArray, before: IntArray) -> None:
    """Follow the open starts' `partners`. `before` are the predecessors until this review."""
    for row in range(len(nodes)):
        node, partner = nodes[row], partners[2 * row]
        if node.open_start:
            node.included = partner != 2 * row + 1
            node.previous = partner // 2 if node.included and partner != NONE else NONE
        node.moved, node.following, node.root = node.previous != before[row], NONE, row
        if node.previous != NONE:
            nodes[node.previous].following, node.root = row, nodes[node.previous].root
