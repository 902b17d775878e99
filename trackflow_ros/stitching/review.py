"""Keep the circulation's costs in step with the window, and the window's links with its answer."""

from collections import Counter
from math import log

import numpy as np

from trackflow_ros.base.arrays import BoolArray, IntArray
from trackflow_ros.stitching import costs, sharpening
from trackflow_ros.stitching.companions import note_companions
from trackflow_ros.stitching.gateways import EXIT_SHARE, Gateways
from trackflow_ros.stitching.links import Links, Scene, Weighed
from trackflow_ros.stitching.overlaps import Overlaps
from trackflow_ros.stitching.tags import LAST_RESORT, TagReferee, tag_links, tagged_rows
from trackflow_ros.stitching.window import Window
from trackflow_ros.stitching.window_graph import WindowGraph, as_rows

EXIT_COST = log((1 - EXIT_SHARE) / EXIT_SHARE)
MAX_EVIDENCE = 20.0
PLAIN_VIEW_COST = 1.5  # of appearing or vanishing where nothing could hide it
LOYALTY = 0.3  # a link in force is this much cheaper, so that near ties do not flicker
# A running fragment is costed again each time its age doubles, and at least this often.
LONGEST_WAIT = 1.0  # s
MATURE = 1.5  # s; later sightings say little about a fragment's start


class Reviewer:
    """Only fragments with news are costed again; the solver then repairs the optimum locally."""

    def __init__(self, counts: Counter[str]) -> None:
        self.graph = WindowGraph()
        self.gateways = Gateways()
        self._links = Links()
        self._overlaps = Overlaps()
        self._referee = TagReferee(counts)
        self._reviewed = -np.inf
        self._running = np.zeros(0, dtype=bool)  # at the last review
        self._stale = np.zeros(0, dtype=bool)

    def review(self, window: Window, scene: Scene, tagged: IntArray) -> None:
        """Take in what has happened since the last review. `tagged` rows got a tag meanwhile."""
        settings, known = scene.settings, len(self._running)
        due = window.last_seen >= window.review_at
        due[:known] |= self._stale
        due[tagged] = True
        ended = ~window.running
        ended[:known] &= self._running
        due |= ended
        window.entry_costs[known:], window.exit_costs[known:] = costs.ENTRY_COST, EXIT_COST
        window.included[known:] = True  # until the circulation says otherwise

        sighted = (window.last_seen > self._reviewed).nonzero()[0]
        sharpening.refresh(window, sighted)
        sharpening.sharpen_ends(window, sighted[sharpening.is_short(window, sighted)], settings)
        self._finish(window, ended.nonzero()[0], scene)
        if len(new := (due & ~window.searched).nonzero()[0]):
            self._links.search(window, new, scene)
            self._overlaps.search(window, new, settings.overlap_distance)
            window.searched[new] = True
        due[self._overlaps.compare(window, self._reviewed, settings.overlap_distance)] = True
        due[self._links.outdated(window, window.running | ended)] = True
        self._cost(window, due, known, scene)
        self._adopt(window, scene)
        self._reviewed, self._running = scene.now, window.running.copy()

    def renumber(self, window: Window, new_rows: IntArray) -> None:
        """Follow a compaction of `window`, just after a review; a row that is gone is negative."""
        self._links.renumber(new_rows)
        self._overlaps.renumber(new_rows, window.start_is_final)
        self._stale[tagged_rows(window)] = True  # tags pass on to new fragments as links settle
        self._running, self._stale = self._running[new_rows >= 0], self._stale[new_rows >= 0]

    def _finish(self, window: Window, rows: IntArray, scene: Scene) -> None:
        """Weigh "it has left" against "it is hidden" for fragments that have just ended."""
        if not len(rows):
            return
        settings, end = scene.settings, window.end(rows)
        if settings.use_groups:
            note_companions(window, rows, scene.crowd)
        if settings.use_gateways:
            share = self.gateways.exit_share(end, settings)
            window.exit_costs[rows] = np.log((1 - share) / share)
        if settings.use_visibility and scene.visibility:
            ahead = end.position + end.velocity * (scene.now - window.last_seen[rows])
            exposed = scene.visibility.in_plain_view(ahead, scene.now)
            window.exit_costs[rows] += PLAIN_VIEW_COST * exposed

    def _cost(self, window: Window, due: BoolArray, known: int, scene: Scene) -> None:
        settings, rows = scene.settings, due.nonzero()[0]
        last_seen = window.last_seen[rows]
        age = last_seen - window.started[rows]
        done = (age > MATURE) & (window.evidence[rows] >= MAX_EVIDENCE)
        window.review_at[rows] = np.where(done, np.inf, last_seen + age.clip(1e-3, LONGEST_WAIT))
        if settings.use_gateways and len(young := rows[age <= 2 * MATURE]):
            ratio = self.gateways.entry_ratio(window.start(young), settings)
            window.entry_costs[young] = costs.ENTRY_COST - np.log(ratio)
        found = [
            tag_links(window, due),
            self._overlaps.weigh(due, settings.overlap_distance),
            self._links.weigh(window, due, scene),
        ]
        due[known:] = True
        self._send(
            window, due.nonzero()[0], known, Weighed(*map(np.concatenate, zip(*found, strict=True)))
        )

    def _send(self, window: Window, rows: IntArray, known: int, found: Weighed) -> None:
        sources, targets, ratios = found
        prices = costs.ENTRY_COST - ratios - LOYALTY * (window.previous[targets] == sources)
        # A link dearer than an exit and an entry is never chosen, unless a tag demands it.
        useful = prices < window.entry_costs[targets] + window.exit_costs[sources] + 1
        useful |= (ratios == LAST_RESORT) | any(window.tags)
        links: dict[int, dict[int, float]] = {row: {} for row in rows.tolist()}
        columns = window.keys[sources[useful]], targets[useful], prices[useful]
        for source, target, cost in zip(*(each.tolist() for each in columns), strict=True):
            links[target][source] = min(cost, links[target].get(source, cost))
        evidence = np.minimum(window.evidence[rows], MAX_EVIDENCE)
        include = np.where(window.duplicate[rows], MAX_EVIDENCE, -evidence)
        nodes = window.keys[rows], window.entry_costs[rows], window.exit_costs[rows], include
        for row, key, enter, leave, own in zip(links, *(c.tolist() for c in nodes), strict=True):
            send = self.graph.update if row < known else self.graph.add
            send(key, enter=enter, exit=leave, include=own, links=links[row])

    def _adopt(self, window: Window, scene: Scene) -> None:
        settings = scene.settings
        choices = self._referee.choices(window, self.graph, settings.tag_work_limit)
        rows, previous, included = as_rows(window, choices)
        moved = rows[previous != window.previous[rows]]
        window.previous[rows], window.included[rows] = previous, included
        moved = sharpening.revisable(window, moved)
        window.revisions[moved] += 1
        if len(moved):
            sharpening.sharpen_ends(window, moved, settings)
        self._stale = window.mask(self._links.followers(window.mask(moved)))
        self._stale[sharpening.sharpen_starts(window, window.following(), settings)] = True
