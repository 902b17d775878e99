"""Detections to fragments: short tracks that end wherever going on would be a guess."""

from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray, no_tags
from trackflow_ros.base.classes import by_class, mismatch, noise_shape
from trackflow_ros.base.detections import INDEPENDENT_AFTER, Detections
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.filtering.mixture import MotionMixture
from trackflow_ros.grouping import GroupSettings, OnlineGroups
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, padded, record
from trackflow_ros.tracking.appearance import Appearance
from trackflow_ros.tracking.association import assign, cut_doubles, gated_pairs, newcomers
from trackflow_ros.tracking.measurements import MEASUREMENT, Batch, NoiseScale, fuse, gather
from trackflow_ros.tracking.settings import TrackerSettings
from trackflow_ros.tracking.synchronisation import Cycle, CycleMerger

CONFIRMING_HITS = 3
PROBATION = SECOND  # after this, a fragment that began beside another is trusted like any
SIZE_MEMORY = 20  # detections
MISSED_PERIODS = 1.5  # a fragment outlasts these, however slow its sensor

_SEEN, _OCCLUDED, _TENTATIVE = Status.SEEN.value, Status.OCCLUDED.value, Status.TENTATIVE.value
_ROUND = np.eye(2)[None]
# The bookkeeping beside the filter's states, row for row.
_FRAGMENT = record(
    id=int,
    born=int,
    last_seen=int,
    period=float,  # s, of the sensor that saw it last
    hits=int,
    length=float,
    width=float,
    confidence=float,
    trust=float,  # the share of its detections' evidence that counts at first
    cut=bool,
)


class Tracker:
    """Fuses any number of sensors' detections and follows each object while it is in view.

    Args:
        settings: How detections become fragments. May be replaced between messages.
        group_settings: Only labels the fragments with groups, for a tracker that is used alone.
        first_id: Fragment ids count up from this.
    """

    def __init__(
        self,
        settings: TrackerSettings | None = None,
        group_settings: GroupSettings | None = None,
        first_id: int = 1,
    ) -> None:
        self.settings = settings or TrackerSettings()
        self._notices = Notices()
        self.counts = self._notices.counts
        self.next_id = first_id
        self.group_settings = group_settings or GroupSettings()
        self._groups = OnlineGroups(self.group_settings, first_id)
        self._merger = CycleMerger(self.settings, self._notices)
        self._frame: str | None = None
        self._forget_fragments()

    def push(self, detections: Detections) -> list[Tracks]:
        """Take one sensor's message.

        Args:
            detections: In metres, and in the frame of the first message. What cannot be used is
                dropped, and counted in `counts`.

        Returns:
            The fragments at each cycle that this message completes.
        """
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
        self._fragments: Records = np.zeros(0, _FRAGMENT)
        self._appearance: Appearance | None = None  # until a detection has one
        self._noise_scale = NoiseScale()
        self._stamp: int | None = None

    def _refuse(self, kind: str, what: str, number: int = 1) -> None:
        self._notices.count(kind, f"refused {what}", number)

    def _step(self, cycle: Cycle) -> Tracks:
        if cycle.restart:
            self._forget_fragments()
        settings, stamp = self.settings, cycle.stamp
        seen = gather(cycle, self._noise_scale.value, settings, self._notices)
        previous = stamp if self._stamp is None else self._stamp
        self._stamp = stamp
        self._drop_ended(cycle)
        if self._appearance is None and Appearance.is_in(seen):
            self._appearance = Appearance.starting(len(self._fragments))
        fragments, appearance = self._fragments, self._appearance
        densities = self._shaped("acceleration_noise", appearance, np.arange(len(fragments)))
        self._filter.predict((stamp - previous) / SECOND, densities)

        states, confirmed = self._filter.states.copy(), fragments["hits"] >= CONFIRMING_HITS
        unsure = ~confirmed | (fragments["last_seen"] < previous)
        pairs = gated_pairs(states, self._filter.covariances.copy(), unsure, seen, settings.gate)
        if appearance is not None:
            pairs = self._alike(pairs, appearance, seen)
        held, cut = assign(pairs, seen.rows, settings.ambiguity, confirmed)
        informative = pairs["used"] & (fragments["hits"][pairs["row"]] > 1)
        self._noise_scale.observe(pairs["squared"][informative])
        measured, witnesses = np.zeros(len(held), MEASUREMENT), np.zeros(len(states), np.int64)
        count = fuse(pairs, seen.rows, states, witnesses, measured)
        repetition = max(INDEPENDENT_AFTER * SECOND / max(stamp - previous, 1), 1.0)
        self._filter.update(measured[:count], repetition)

        states = self._filter.states.copy()
        if len(cycle.messages) > 1:
            cut_doubles(pairs, seen.rows, held, states, witnesses, cut)
        fragments["cut"] = cut
        count += self._start(
            stamp, *newcomers(seen, held, states, witnesses), seen, measured[count:]
        )
        return self._report(cycle, measured[:count], seen)

    def _drop_ended(self, cycle: Cycle) -> None:
        rows, period = np.empty(len(self._fragments), np.int64), max(cycle.periods) / SECOND
        count = _running(self._fragments, cycle.stamp, period, self.settings.max_unseen, rows)
        if count < len(rows):
            rows = rows[:count]
            self._fragments, self._filter = self._fragments.take(rows), self._filter.select(rows)
            if self._appearance is not None:
                self._appearance = self._appearance.select(rows)

    def _shaped(
        self, name: str, looks: Appearance | Batch | None, rows: IntArray, power: int = 1
    ) -> FloatArray:
        """A setting as a matrix (n, 2, 2) a row, which is narrow across a vehicle's heading."""
        value = getattr(self.settings, name)
        if looks is None or not self.settings.use_classes:
            return np.asarray(value**power * _ROUND.repeat(len(rows), 0))
        classes, yaws = looks.classes[rows], looks.yaws[rows]
        return by_class(classes, name, value)[:, None, None] ** power * noise_shape(classes, yaws)

    def _alike(self, pairs: Records, appearance: Appearance, seen: Batch) -> Records:
        """Make pairs of unlike classes dearer, and drop those of different tags."""
        rows, detections = pairs["row"], pairs["detection"]
        if self.settings.use_classes:
            pairs["cost"] += mismatch(appearance.classes[rows], seen.classes[detections])
        if not np.count_nonzero(seen.tags):
            return pairs
        own, read = appearance.tags[rows], seen.tags[detections]
        return pairs[(own == "") | (read == "") | (own == read)]

    def _start(
        self, stamp: int, new: IntArray, trust: FloatArray, seen: Batch, measured: Records
    ) -> int:
        """Start a fragment at each new detection, and write its measurement. Returns how many."""
        running = len(self._fragments)
        room = max(self.settings.max_tracks - running, 0)
        if len(new) > room:
            self._refuse("refused_tracks", "tracks past tracker.max_tracks", len(new) - room)
            new = new[:room]
        if count := len(new):
            self._fragments = padded(self._fragments, running + count)
            states, covariances = np.zeros((count, 4)), np.zeros((count, 4, 4))
            covariances[:, 2:, 2:] = self._shaped("typical_speed", seen, new, 2)
            found = seen.rows, new, trust, stamp, self.next_id
            _begin(*found, self._fragments, measured, states, covariances)
            self._filter.extend(MotionMixture.starting(states, covariances))
            if self._appearance is not None:
                self._appearance.extend(Appearance.starting(count))
            self.next_id += count
        return count

    def _report(self, cycle: Cycle, measured: Records, seen: Batch) -> Tracks:
        """Take note of the measurements, and list the fragments that go on."""
        fragments, count = self._fragments, len(self._fragments)
        values, statuses = np.zeros((count, 7)), np.empty(count, np.int64)
        _note(fragments, measured, seen.rows, cycle.stamp, values, statuses)
        rows = (~fragments["cut"]).nonzero()[0]
        looks: dict[str, Any] = {"tags": no_tags(len(rows))}
        if self._appearance is not None:
            detected, best = measured["row"], measured["best"]
            told = seen.classes[best], seen.yaws[best], seen.heights[best]
            velocities = self._filter.states[detected, 2:]
            self._appearance.observe(detected, *told, seen.rows["confidence"][best], velocities)
            self._appearance.read_tags(detected, seen.tags[best])
            names = ("tags", "classes", "yaws", "heights")
            looks = {name: getattr(self._appearance, name)[rows] for name in names}
        ids, states, statuses = fragments["id"][rows], self._filter.states[rows], statuses[rows]
        values = values.take(rows, 0)
        return Tracks(
            stamp=cycle.stamp,
            frame=cycle.messages[0].frame,
            ids=ids,
            fragment_ids=ids,
            group_ids=self._groups.update(cycle.stamp, ids, states, statuses == _SEEN),
            statuses=statuses,
            states=states,
            covariances=self._filter.covariances[rows],
            measured=values[:, :2],
            measured_variances=values[:, 2],
            sizes=values[:, 3:5],
            confidences=values[:, 5],
            ages=values[:, 6],
            views=tuple(each.view for each in cycle.messages if each.view is not None),
            **looks,
        )


@compiled
def _running(
    fragments: Records, stamp: int, period: float, max_unseen: float, rows: IntArray
) -> int:
    """Write the rows that go on, and return how many. An unconfirmed one waits half as long."""
    count = 0
    for row in range(len(fragments)):
        fragment, rows[count] = fragments[row], row
        patience = max_unseen if fragment.hits >= CONFIRMING_HITS else max_unseen / 2
        patience = max(patience, MISSED_PERIODS * (fragment.period or period))
        count += not fragment.cut and (stamp - fragment.last_seen) / SECOND <= patience
    return count


@compiled
def _begin(
    detections: Records,
    new: IntArray,
    trust: FloatArray,
    stamp: int,
    first_id: int,
    fragments: Records,
    measured: Records,
    states: FloatArray,
    covariances: FloatArray,
) -> None:
    """Fill the last rows of `fragments` from the `new` detections."""
    for k in range(len(new)):
        seen, own = detections[new[k]], measured[k]
        own.row, own.best = len(fragments) - len(new) + k, new[k]
        own.x, own.y, own.xx, own.xy, own.yy = seen.x, seen.y, seen.xx, seen.xy, seen.yy
        fragment = fragments[own.row]
        fragment.id, fragment.born, fragment.trust = first_id + k, stamp, trust[k]
        states[k, 0], states[k, 1] = seen.x, seen.y
        covariances[k, 0, 0], covariances[k, 1, 1] = seen.xx, seen.yy
        covariances[k, 0, 1] = covariances[k, 1, 0] = seen.xy


@compiled
def _note(
    fragments: Records,
    measured: Records,
    detections: Records,
    stamp: int,
    values: FloatArray,
    statuses: IntArray,
) -> None:
    """Writes x, y and variance as measured, length, width, confidence and age as `values`."""
    for index in range(len(measured)):
        own = measured[index]
        fragment, seen, row = fragments[own.row], detections[own.best], own.row
        fragment.hits, fragment.last_seen, fragment.period = fragment.hits + 1, stamp, seen.period
        trust = min(max(fragment.trust, (stamp - fragment.born) / PROBATION), 1.0)
        fragment.confidence = min(1 / (1 + (1 / seen.confidence - 1) ** trust), seen.confidence)
        fragment.length = _averaged(fragment.length, seen.length, fragment.hits)
        fragment.width = _averaged(fragment.width, seen.width, fragment.hits)
        values[row, 0], values[row, 1], values[row, 2] = own.x, own.y, (own.xx + own.yy) / 2
    for row in range(len(fragments)):
        fragment = fragments[row]
        values[row, 3], values[row, 4] = fragment.length, fragment.width
        values[row, 5], values[row, 6] = fragment.confidence, (stamp - fragment.born) / SECOND
        status = _SEEN if fragment.last_seen == stamp else _OCCLUDED
        statuses[row] = status if fragment.hits >= CONFIRMING_HITS else _TENTATIVE


@compiled
def _averaged(known: float, size: float, hits: int) -> float:
    """A running mean, in which 0 is unknown."""
    if size <= 0 or known <= 0:
        return max(known, size)
    return known + (size - known) / min(hits, SIZE_MEMORY)
