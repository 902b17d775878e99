"""Cost the links between the window's fragments, again and again as evidence grows."""

from dataclasses import dataclass
from math import log

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.stitching import costs
from trackflow_ros.stitching.companions import place_in_group
from trackflow_ros.stitching.motion import Belief, advance, as_points, combine, squared
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.visibility import Visibility
from trackflow_ros.stitching.window import Window

SEARCH_WIDTH = 3.5  # standard deviations
EXPOSURE_RATE = 2.0  # log-odds a second against a path through plain view
MAX_EXPOSURE_COST = 5.0  # the path may have been a curve
GROUP_LOYALTY = 0.85  # the chance that a hidden member stays with its group
HOPELESS = -4.0  # a pair whose log-likelihood ratio falls below this is not costed again


@dataclass(eq=False)
class _Candidates(Columns):
    """Pairs of an end and a later start, as rows of the window."""

    sources: IntArray
    targets: IntArray
    exposure_costs: FloatArray  # NaN until worked out
    group_ratios: FloatArray


class Links:
    """Log-likelihood ratios of "this start follows that end" against "it is a newcomer"."""

    def __init__(self) -> None:
        none = np.zeros(0, dtype=np.int64)
        self._pairs = _Candidates(none, none, np.zeros(0), np.zeros(0))

    def followers(self, window: Window, rows: IntArray) -> IntArray:
        """The rows that may follow any of `rows`."""
        chosen = np.zeros(len(window), dtype=bool)
        chosen[rows] = True
        return self._pairs.targets[chosen[self._pairs.sources]]

    def renumber(self, new_rows: IntArray) -> None:
        """Follow a compaction of the window; a row that is gone has a negative number."""
        pairs = self._pairs
        pairs.sources, pairs.targets = new_rows[pairs.sources], new_rows[pairs.targets]
        self._pairs = pairs.select((pairs.sources >= 0) & (pairs.targets >= 0))

    def search(
        self, window: Window, rows: IntArray, now: float, settings: AssociatorSettings
    ) -> None:
        """Find the ends that each of these fragments may follow."""
        started = window.started[rows]
        ends = (
            (window.last_seen < started.max())
            & (window.last_seen >= started.min() - settings.max_gap)
            & ~window.duplicate
        ).nonzero()[0]
        expected = advance(
            window.end(ends), now - window.last_seen[ends], settings.acceleration_noise
        )
        start = window.start(rows)
        slack = np.abs(expected.velocity) * (now - started.min())
        reach = SEARCH_WIDTH * np.sqrt(expected.pp + start.pp.max()) + slack
        earlier, later = pairs_within(
            as_points(expected.position),
            reach + settings.overlap_distance,
            as_points(start.position),
        )
        gaps = started[later] - window.last_seen[ends[earlier]]
        valid = (gaps > 0) & (gaps <= settings.max_gap)
        count = np.count_nonzero(valid)
        self._pairs = self._pairs.joined(
            _Candidates(
                ends[earlier[valid]], rows[later[valid]], np.full(count, np.nan), np.zeros(count)
            )
        )

    def ratios(
        self,
        window: Window,
        rows: IntArray,
        now: float,
        live: Tracks,
        visibility: Visibility,
        settings: AssociatorSettings,
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Source, target and ratio of each candidate link into `rows`."""
        pairs = self._pairs
        wanted = np.zeros(len(window), dtype=bool)
        wanted[rows] = True
        index = wanted[pairs.targets].nonzero()[0]
        sources, targets = pairs.sources[index], pairs.targets[index]
        gaps = window.started[targets] - window.last_seen[sources]
        end, start = window.end(sources), window.start(targets)
        expected = advance(end, gaps, settings.acceleration_noise)
        ratios = (
            costs.motion_log_density(expected, start)
            + costs.gap_log_density(np.abs(gaps))
            - costs.newcomer_log_density(start, settings.typical_speed)
            - log(settings.entry_density)
        )
        if settings.use_size:
            ratios += costs.size_log_ratio(window.sizes[sources], window.sizes[targets])
        if settings.use_groups and len(live):
            self._compare_with_groups(window, index, now, live, settings)
            ratios += pairs.group_ratios[index]
        viable = (ratios > HOPELESS) & (gaps > 0)
        if settings.use_visibility and visibility:
            if len(new := (viable & np.isnan(pairs.exposure_costs[index])).nonzero()[0]):
                times = window.last_seen[sources[new]], window.started[targets[new]]
                exposure = visibility.exposure(end.position[new], start.position[new], *times)
                pairs.exposure_costs[index[new]] = np.minimum(
                    EXPOSURE_RATE * exposure, MAX_EXPOSURE_COST
                )
            ratios -= pairs.exposure_costs[index]
        if not viable.all():
            kept = np.ones(len(pairs), dtype=bool)
            kept[index] = viable
            self._pairs = pairs.select(kept)
        return sources[viable], targets[viable], ratios[viable]

    def _compare_with_groups(
        self,
        window: Window,
        index: IntArray,
        now: float,
        live: Tracks,
        settings: AssociatorSettings,
    ) -> None:
        """How much better, or worse, the source's place in its group explains the target."""
        pairs = self._pairs
        sources, targets = pairs.sources[index], pairs.targets[index]
        fresh = (window.companions[sources, 0] > 0) & (window.last_seen[targets] == now)
        if not fresh.any():
            return
        index, sources, targets = index[fresh], sources[fresh], targets[fresh]
        known, companions, place = place_in_group(window, sources, now, live, settings)
        index, sources, targets = index[known], sources[known], targets[known]
        place = advance(place, now - self.live_time, 0.0)
        alone = advance(
            window.end(sources), now - window.last_seen[sources], settings.acceleration_noise
        )
        target = window.end(targets)
        gain = costs.motion_log_density(place, target) - costs.motion_log_density(alone, target)
        ratio = np.logaddexp(log(GROUP_LOYALTY) + gain, log(1 - GROUP_LOYALTY))
        pairs.group_ratios[index] = np.where(companions == window.shown_ids[targets], 0.0, ratio)
