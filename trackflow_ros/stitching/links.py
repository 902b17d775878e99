"""Find the possible links between the window's fragments, and weigh them as evidence grows."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, as_rows
from trackflow_ros.base.classes import mismatch
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.neighbours import pairs_within
from trackflow_ros.stitching import costs
from trackflow_ros.stitching.companions import Crowd, place_in_group
from trackflow_ros.stitching.dynamics import coast
from trackflow_ros.stitching.flow import FlowField
from trackflow_ros.stitching.motion import combine
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.visibility import Visibility
from trackflow_ros.stitching.window import Window

SEARCH_WIDTH = 6.0  # standard deviations
FLOW_REACH = 1.5  # how far a turn can take an object from its straight path, as a share of it
GROUP_LOYALTY = 0.85  # the chance that a hidden member stays with its group
# A fragment that slides onto one leg lingers there this long after another has taken the body.
LINGERING = 0.5  # s
HOPELESS = -2.5  # a link that would gain less than this is not weighed again


class Scene(NamedTuple):
    """What is known, at one moment, besides the fragments themselves."""

    now: float
    settings: AssociatorSettings
    crowd: Crowd
    visibility: Visibility
    flow_field: FlowField | None


class Weighed(NamedTuple):
    """Links as rows of the window, with the log-likelihood ratio of each against a newcomer."""

    sources: IntArray
    targets: IntArray
    ratios: FloatArray


@dataclass(eq=False)
class _Candidates(Columns):
    sources: IntArray
    targets: IntArray
    exposure_costs: FloatArray  # NaN until worked out
    group_ratios: FloatArray

    @classmethod
    def between(cls, sources: IntArray, targets: IntArray) -> "_Candidates":
        return cls(sources, targets, np.full(len(sources), np.nan), np.zeros(len(sources)))


class Links:
    """The pairs of an end and a start that may be one object."""

    def __init__(self) -> None:
        self._pairs = _Candidates.between(*np.zeros((2, 0), dtype=np.int64))

    def followers(self, chosen: BoolArray) -> IntArray:
        """The rows that may follow any of the chosen ones."""
        return self._pairs.targets[chosen[self._pairs.sources]]

    def outdated(self, window: Window, changing: BoolArray) -> IntArray:
        """The rows whose possible predecessor is `changing`, and was seen after they began."""
        pairs = self._pairs
        overtaken = window.last_seen[pairs.sources] >= window.started[pairs.targets]
        return pairs.targets[overtaken & changing[pairs.sources]]

    def renumber(self, new_rows: IntArray) -> None:
        """Follow a compaction of the window; a row that is gone has a negative number."""
        pairs = self._pairs
        pairs.sources, pairs.targets = new_rows[pairs.sources], new_rows[pairs.targets]
        self._pairs = pairs.select((pairs.sources >= 0) & (pairs.targets >= 0))

    def search(self, window: Window, rows: IntArray, scene: Scene) -> None:
        """Find the ends that each of these fragments, in rising order, may follow."""
        settings, started, last_seen = scene.settings, window.started[rows], window.last_seen
        recent = last_seen < started[-1] + LINGERING
        recent &= last_seen >= started[0] - settings.max_gap
        ends = (recent & ~window.duplicate).nonzero()[0]
        hidden = started[-1] - last_seen[ends]
        expected, start = coast(window.end(ends), hidden, settings), window.start(rows)
        detour = started[-1] - started[0] + (FLOW_REACH * hidden.clip(0) if scene.flow_field else 0)
        reach = SEARCH_WIDTH * np.sqrt(expected.pp + start.pp.max())
        reach += np.abs(expected.velocity) * detour
        earlier, later = pairs_within(as_rows(expected.position), reach, as_rows(start.position))
        sources, targets = ends[earlier], rows[later]
        gaps = started[later] - last_seen[sources]
        valid = (sources < targets) & (gaps > -LINGERING) & (gaps <= settings.max_gap)
        self._pairs = self._pairs.joined(_Candidates.between(sources[valid], targets[valid]))

    def weigh(self, window: Window, wanted: BoolArray, scene: Scene) -> Weighed:
        """The candidate links into the wanted rows."""
        pairs, settings = self._pairs, scene.settings
        index = wanted[pairs.targets].nonzero()[0]
        sources, targets = pairs.sources[index], pairs.targets[index]
        gaps = window.started[targets] - window.last_seen[sources]
        end, start = window.end(sources), window.start(targets)
        expected = coast(end, gaps, settings)
        # A fragment often ends because it slid off its object, onto one leg or one face.
        expected = expected._replace(pp=expected.pp + settings.position_noise**2)
        density = costs.motion_log_density(expected, start)
        if scene.flow_field:
            density = _with_flow(density, window, sources, targets, gaps, scene)
        ratios = (
            density
            + costs.gap_log_density(np.abs(gaps))
            - costs.TWIN_POINT_COST * ((gaps <= 0) & (window.sizes[sources, 0] == 0))
            - costs.newcomer_log_density(start, settings.typical_speed)
            - log(settings.entry_density)
        )
        if settings.use_classes:
            ratios -= mismatch(window.classes[sources], window.classes[targets])
        if settings.use_size:
            ratios += costs.size_log_ratio(window.sizes[sources], window.sizes[targets])
        saved = window.exit_costs[sources] + window.entry_costs[targets] - costs.ENTRY_COST
        viable = (ratios + pairs.group_ratios[index] + saved > HOPELESS) & (gaps > -LINGERING)
        kept = ~wanted[pairs.targets]
        index, ratios, gaps = index[viable], ratios[viable], gaps[viable]
        sources, targets = sources[viable], targets[viable]
        kept[index] = True
        if settings.use_groups and len(scene.crowd.ids):
            self._compare_with_groups(window, index, scene)
            ratios += pairs.group_ratios[index]
        if settings.use_visibility and scene.visibility:
            self._check_views(window, index, scene.visibility)
            ratios -= pairs.exposure_costs[index]
        self._pairs = pairs.select(kept)
        # Two that overlap stay candidates, but are no link until one has outlasted the other.
        last_seen = window.last_seen
        outlasted = ~window.running[sources] & (last_seen[targets] > last_seen[sources])
        offered = (gaps > 0) | outlasted
        return Weighed(sources[offered], targets[offered], ratios[offered])

    def _check_views(self, window: Window, index: IntArray, visibility: Visibility) -> None:
        pairs = self._pairs
        if len(index := index[np.isnan(pairs.exposure_costs[index])]):
            sources, targets = pairs.sources[index], pairs.targets[index]
            exposure = visibility.exposure(
                window.ends[sources, 0],
                window.starts[targets, 0],
                window.last_seen[sources],
                window.started[targets],
            )
            pairs.exposure_costs[index] = costs.exposure_cost(exposure)

    def _compare_with_groups(self, window: Window, index: IntArray, scene: Scene) -> None:
        """How much better, or worse, the source's place in its group explains the target."""
        pairs = self._pairs
        grouped = window.companions[pairs.sources[index], 0] > 0
        index = index[grouped & (window.last_seen[pairs.targets[index]] > scene.crowd.time)]
        if not len(index):
            return
        known, companions, place = place_in_group(
            window, pairs.sources[index], scene.now, scene.crowd, scene.settings
        )
        index = index[known]
        sources, targets = pairs.sources[index], pairs.targets[index]
        alone = coast(window.end(sources), scene.now - window.last_seen[sources], scene.settings)
        target = window.end(targets)
        target = target._replace(
            position=target.position + target.velocity * (scene.now - window.last_seen[targets])
        )
        gain = costs.motion_log_density(combine(place, alone), target)
        gain -= costs.motion_log_density(alone, target)
        ratio = np.logaddexp(log(GROUP_LOYALTY) + gain, log(1 - GROUP_LOYALTY))
        # A fragment cannot vouch for itself.
        pairs.group_ratios[index] = np.where(companions == window.ids[targets], 0.0, ratio)


def _with_flow(
    straight: FloatArray,
    window: Window,
    sources: IntArray,
    targets: IntArray,
    gaps: FloatArray,
    scene: Scene,
) -> FloatArray:
    """Mix the flow field's density with the straight walk's, whose heavy tails allow for stops."""
    assert scene.flow_field is not None
    ends, owners = np.unique(sources, return_inverse=True)
    end, start = window.end(ends), window.start(targets)
    flowing = scene.flow_field.link_log_likelihood(
        end.states(),
        end.covariances(),
        owners,
        start.states(),
        start.covariances(),
        gaps,
        scene.settings.acceleration_noise,
    )
    return np.logaddexp(straight, flowing) - log(2)
