"""Detections to fragments: short tracks that end wherever going on would be a guess."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.classes import mismatch, noise_shape
from trackflow_ros.base.columns import Columns
from trackflow_ros.base.counting import count_and_warn
from trackflow_ros.base.detections import INDEPENDENT_AFTER, Detections
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.filtering.mixture import MotionMixture
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.tracking.appearance import Appearance
from trackflow_ros.tracking.association import (
    LIKELY,
    Pairs,
    assign,
    doubles,
    gated_pairs,
    newcomers,
)
from trackflow_ros.tracking.cycles import Cycle, CycleMerger
from trackflow_ros.tracking.measurements import (
    Measurements,
    NoiseScale,
    Sightings,
    class_values,
    fuse,
    gather,
)
from trackflow_ros.tracking.settings import TrackerSettings

CONFIRMING_HITS = 3
PROBATION = SECOND  # after this, a fragment that began beside another is trusted like any
SIZE_MEMORY = 20  # detections
# Log-odds against a fragment that was just missed, or is new, being the one detected now.
HANDICAP = 1.5


@dataclass(eq=False)
class _Fragments(Columns):
    """The bookkeeping beside the filter's states, row for row."""

    ids: IntArray
    born: IntArray
    last_seen: IntArray
    periods: FloatArray  # s, of the sensor that saw it last
    hits: IntArray
    sizes: FloatArray
    confidences: FloatArray
    trust: FloatArray  # the share of its detections' evidence that counts at first
    tags: TextArray

    @classmethod
    def starting(cls, first_id: int, trust: FloatArray, stamp: int) -> "_Fragments":
        count = len(trust)
        return cls(
            ids=np.arange(first_id, first_id + count),
            born=np.full(count, stamp),
            last_seen=np.full(count, stamp),
            periods=np.zeros(count),
            hits=np.zeros(count, dtype=np.int64),
            sizes=np.zeros((count, 2)),
            confidences=np.zeros(count),
            trust=trust,
            tags=no_tags(count),
        )


class Tracker:
    """Fuses any number of sensors' detections and follows each object while it is in view.

    `group_settings` only labels the fragments with groups, for a tracker that is used alone.
    Fragment ids count up from `first_id`.
    """

    def __init__(
        self,
        settings: TrackerSettings | None = None,
        group_settings: GroupSettings | None = None,
        first_id: int = 1,
    ) -> None:
        self.settings = settings or TrackerSettings()
        self.counts: Counter[str] = Counter()
        self.next_id = first_id
        self.group_settings = group_settings or GroupSettings()
        self._groups = OnlineGroups(self.group_settings, first_id)
        self._merger = CycleMerger(self.settings, self.counts)
        self._frame: str | None = None
        self._forget_fragments()

    def push(self, detections: Detections) -> list[Tracks]:
        """The fragments at each cycle that this message completes."""
        if len(detections) > self.settings.max_detections:
            limit = self.settings.max_detections
            self._refuse("oversized_messages", f"a message with over {limit} detections")
            return []
        self._frame = self._frame or detections.frame
        if detections.frame != self._frame:
            self._refuse(
                "wrong_frames",
                f"detections in {detections.frame!r} while tracking in {self._frame!r}; "
                "give every detector the same frame",
            )
            return []
        self._merger.settings, self._groups.settings = self.settings, self.group_settings
        return [self._step(cycle) for cycle in self._merger.push(detections)]

    def flush(self) -> list[Tracks]:
        """The cycles still waiting for a sensor, at the end of the input."""
        return [self._step(cycle) for cycle in self._merger.flush()]

    def reset(self) -> None:
        """Forget everything but the ids already used."""
        self._merger.reset()
        self._frame = None
        self._forget_fragments()

    def _forget_fragments(self) -> None:
        self._filter = MotionMixture.starting(np.zeros((0, 4)), np.zeros((0, 4, 4)))
        self._appearance = Appearance.starting(0)
        self._fragments = _Fragments.starting(0, np.zeros(0), 0)
        self._noise_scale = NoiseScale()
        self._stamp: int | None = None

    def _refuse(self, kind: str, what: str, number: int = 1) -> None:
        count_and_warn(self.counts, kind, f"refused {what}", number)

    def _step(self, cycle: Cycle) -> Tracks:
        if cycle.restart:
            self._forget_fragments()
        seen = gather(cycle, self.settings, self.counts)
        noise = seen.covariances * self._noise_scale.value
        previous = cycle.stamp if self._stamp is None else self._stamp
        self._stamp = cycle.stamp
        self._keep(self._still_running(cycle))
        densities = self._shaped(
            "acceleration_noise", self._appearance.classes, self._appearance.yaws
        )
        self._filter.predict((cycle.stamp - previous) / SECOND, densities)
        states, covariances = self._filter.merged()

        confirmed = self._fragments.hits >= CONFIRMING_HITS
        gated = gated_pairs(states, covariances, seen, noise, self.settings.gate)
        candidates = self._weighed(gated, seen, ~confirmed | (self._fragments.last_seen < previous))
        pairs, cut = assign(
            candidates, seen.sensors, self.settings.ambiguity, confirmed, seen.confidences >= LIKELY
        )
        self._noise_scale.observe(pairs.squared_distances[self._fragments.hits[pairs.rows] > 1])
        measured = fuse(pairs.rows, pairs.detections, seen, noise, states)
        repetition = max(INDEPENDENT_AFTER * SECOND / max(cycle.stamp - previous, 1), 1.0)
        self._filter.update(measured.rows, measured.positions, measured.covariances * repetition)

        positions = np.einsum("nm,nmi->ni", self._filter.weights, self._filter.means[:, :, :2])
        separations = class_values(seen.classes, "min_separation", self.settings)
        cut = np.concatenate([cut, doubles(seen, candidates, pairs, positions, separations)])
        new, trust = newcomers(seen, pairs, positions, separations)
        measured = self._start(cycle.stamp, new, trust, seen, noise, measured)
        states, covariances = self._filter.merged()
        self._record(cycle.stamp, measured, seen, states)
        fragments = self._snapshot(cycle, measured, states, covariances)
        if not len(cut):
            return fragments
        kept = np.ones(len(fragments), dtype=bool)
        kept[cut] = False
        self._keep(kept)
        return fragments.select(kept)

    def _still_running(self, cycle: Cycle) -> BoolArray:
        fragments = self._fragments
        periods = np.where(fragments.periods > 0, fragments.periods, max(cycle.periods) / SECOND)
        share = np.where(fragments.hits < CONFIRMING_HITS, 0.5, 1.0)
        patience = np.maximum(self.settings.max_unseen * share, 1.5 * periods)
        return (cycle.stamp - fragments.last_seen) / SECOND <= patience

    def _keep(self, mask: BoolArray) -> None:
        if not mask.all():
            self._fragments = self._fragments.select(mask)
            self._filter, self._appearance = (
                self._filter.select(mask),
                self._appearance.select(mask),
            )

    def _shaped(
        self, name: str, classes: TextArray, yaws: FloatArray, power: int = 1
    ) -> FloatArray:
        """A setting as a matrix (n, 2, 2) a row, which is narrow across a vehicle's heading."""
        shaped = self.settings.use_classes and any(classes)
        values = class_values(classes, name, self.settings)[:, None, None] ** power
        return values * (noise_shape(classes, yaws) if shaped else np.eye(2))

    def _weighed(self, pairs: Pairs, seen: Sightings, unsure: BoolArray) -> Pairs:
        """Add to each pair's cost what is known besides its distance."""
        costs = pairs.costs + HANDICAP * unsure[pairs.rows]
        costs -= np.log(seen.confidences[pairs.detections])
        if self.settings.use_classes:
            costs += mismatch(self._appearance.classes[pairs.rows], seen.classes[pairs.detections])
        pairs = replace(pairs, costs=costs)
        if any(seen.tags):
            own, read = self._fragments.tags[pairs.rows], seen.tags[pairs.detections]
            pairs = pairs.select((own == "") | (read == "") | (own == read))
        return pairs

    def _start(
        self,
        stamp: int,
        new: IntArray,
        trust: FloatArray,
        seen: Sightings,
        noise: FloatArray,
        measured: Measurements,
    ) -> Measurements:
        """Start a fragment at each new detection, and add it to this cycle's measurements."""
        running = len(self._fragments)
        room = max(self.settings.max_tracks - running, 0)
        if len(new) > room:
            self._refuse("refused_tracks", "tracks past tracker.max_tracks", len(new) - room)
            new, trust = new[:room], trust[:room]
        if not len(new):
            return measured
        states, covariances = np.zeros((len(new), 4)), np.zeros((len(new), 4, 4))
        states[:, :2], covariances[:, :2, :2] = seen.positions[new], noise[new]
        covariances[:, 2:, 2:] = self._shaped("typical_speed", seen.classes[new], seen.yaws[new], 2)
        self._filter = self._filter.joined(MotionMixture.starting(states, covariances))
        self._appearance = self._appearance.joined(Appearance.starting(len(new)))
        self._fragments = self._fragments.joined(_Fragments.starting(self.next_id, trust, stamp))
        self.next_id += len(new)
        rows = np.arange(running, running + len(new))
        return measured.joined(Measurements(rows, seen.positions[new], noise[new], new))

    def _record(
        self, stamp: int, measured: Measurements, seen: Sightings, states: FloatArray
    ) -> None:
        fragments, rows, best = self._fragments, measured.rows, measured.best
        fragments.hits[rows] += 1
        fragments.last_seen[rows] = stamp
        fragments.periods[rows] = seen.periods[best]
        trust = np.maximum(fragments.trust[rows], (stamp - fragments.born[rows]) / PROBATION)
        odds = (1 / seen.confidences[best] - 1) ** np.minimum(trust, 1.0)
        fragments.confidences[rows] = np.minimum(1 / (1 + odds), seen.confidences[best])
        if seen.sizes.any():
            gain = 1 / np.minimum(fragments.hits[rows], SIZE_MEMORY)[:, None]
            known, sizes = fragments.sizes[rows], seen.sizes[best]
            gain = np.where(known > 0, gain, 1.0) * (sizes > 0)
            fragments.sizes[rows] = known + gain * (sizes - known)
        if any(seen.tags):
            tagged = seen.tags[best] != ""
            fragments.tags[rows[tagged]] = seen.tags[best[tagged]]
        looks = (seen.classes[best], seen.yaws[best], seen.heights[best], seen.confidences[best])
        self._appearance.observe(rows, *looks, states[rows, 2:])

    def _snapshot(
        self, cycle: Cycle, measured: Measurements, states: FloatArray, covariances: FloatArray
    ) -> Tracks:
        fragments = self._fragments
        positions, variances = np.zeros((len(fragments), 2)), np.zeros(len(fragments))
        positions[measured.rows] = measured.positions
        variances[measured.rows] = measured.covariances.trace(axis1=1, axis2=2) / 2
        statuses = np.where(variances > 0, Status.SEEN.value, Status.OCCLUDED.value)
        statuses[fragments.hits < CONFIRMING_HITS] = Status.TENTATIVE.value
        return Tracks(
            stamp=cycle.stamp,
            frame=cycle.messages[0].frame,
            ids=fragments.ids,
            fragment_ids=fragments.ids,
            group_ids=self._groups.update(
                cycle.stamp, fragments.ids, states, statuses == Status.SEEN.value
            ),
            statuses=statuses,
            states=states,
            covariances=covariances,
            sizes=fragments.sizes.copy(),
            confidences=fragments.confidences.copy(),
            ages=(cycle.stamp - fragments.born) / SECOND,
            tags=fragments.tags.copy(),
            measured=positions,
            measured_variances=variances,
            views=tuple(each.view for each in cycle.messages if each.view is not None),
            classes=self._appearance.classes.copy(),
            yaws=self._appearance.yaws.copy(),
            heights=self._appearance.heights.copy(),
        )
