"""HOTA, CLEAR MOT and identity scores of tracks on the ground plane.

The definitions are TrackEval's, with similarity `max(0, 1 - distance / (2 * match))`. Only pairs
with some similarity are ever formed, so time and memory grow with the rows, not with their square.
"""

from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.alignment import Rows, align
from trackflow_ros.evaluation.region import Region
from trackflow_ros.evaluation.success_rate import success_rate_of_rows

HOTA_THRESHOLDS = np.arange(1, 20) / 20
MATCH_SIMILARITY = 0.5
ROUNDING = 1e-12
CONTINUITY_BONUS = 1000.0  # CLEAR keeps the previous tick's match whenever it still holds


class Switch(NamedTuple):
    """The moment at which a true object changed from one track id to another."""

    stamp: int
    truth_id: int
    old_id: int
    new_id: int
    x: float
    y: float


@dataclass(frozen=True)
class Scores:
    """How well tracks follow the truth. The first six are percentages, 100 at best.

    Attributes:
        hota: Detection and identity in one figure (Luiten and others).
        mota: 100 less misses, false rows and switches; may be negative.
        motp: The mean similarity of the matched rows.
        idf1: The share of rows with the right id, under the best one-to-one naming.
        detection_accuracy: HOTA's DetA.
        association_accuracy: HOTA's AssA.
        switches: Times that an object is matched to another id than its last.
        fragments_per_object: Track ids that a found object goes under; 1 at best.
        mean_error: In m, over the matched rows.
        success_rate: The percentage of an object's three successive rows that one track holds;
            None if no object has three.
        misses: True rows with no track.
        false_positives: Track rows with no object.
        truth_rows: True rows that were scored.
        objects: True ids.
        tracks: Track ids.
        switch_events: When and where each switch happened.
    """

    hota: float
    mota: float
    motp: float
    idf1: float
    detection_accuracy: float
    association_accuracy: float
    switches: int
    fragments_per_object: float
    mean_error: float
    success_rate: float | None
    misses: int
    false_positives: int
    truth_rows: int
    objects: int
    tracks: int
    switch_events: tuple[Switch, ...] = field(default=(), repr=False)

    def as_dict(self) -> dict[str, float | None]:
        """The figures by name, ready for JSON."""
        names = (each.name for each in fields(self) if each.name != "switch_events")
        return {name: getattr(self, name) for name in names}


class _Pairs:
    """Each truth row and track row of one tick that have any similarity, sorted by truth row."""

    def __init__(self, truth: Rows, tracks: Rows, reach: float) -> None:
        from scipy.spatial import cKDTree

        trees = [
            cKDTree(np.column_stack([rows.positions, rows.ticks * 2 * reach]), balanced_tree=False)
            for rows in (truth, tracks)
        ]
        near = trees[0].sparse_distance_matrix(trees[1], reach, output_type="ndarray")
        near = near[near["v"] < reach]
        near = near[np.argsort(near["i"], kind="stable")]
        self.truth_rows, self.track_rows = near["i"], near["j"]
        self.similarities = 1 - near["v"] / reach
        self.ticks = truth.ticks[self.truth_rows]

        _, objects, object_rows = np.unique(truth.ids, return_inverse=True, return_counts=True)
        _, labels, label_rows = np.unique(tracks.ids, return_inverse=True, return_counts=True)
        self.object_count, self.label_count = len(object_rows), len(label_rows)
        self.objects, self.labels = objects[self.truth_rows], labels[self.track_rows]
        # A couple is a true id and a track id that meet at some time.
        keys = self.objects * self.label_count + self.labels
        _, first, self.couples = np.unique(keys, return_index=True, return_inverse=True)
        self.couple_objects, self.couple_labels = self.objects[first], self.labels[first]
        self.couple_rows = object_rows[self.couple_objects] + label_rows[self.couple_labels]

    def per_couple(self, weights: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.couples, weights, len(self.couple_rows)).astype(float)

    def uncontested(self, among: BoolArray) -> BoolArray:
        """Pairs whose two rows are in no other pair `among` those given."""
        alone = among.copy()
        for rows in (self.truth_rows, self.track_rows):
            alone &= np.bincount(rows, among)[rows] == 1
        return alone

    def by_tick(self, among: BoolArray) -> list[IntArray]:
        chosen = np.flatnonzero(among)
        bounds = np.flatnonzero(np.diff(self.ticks[chosen], prepend=-1, append=-1))
        return [chosen[start:end] for start, end in pairwise(bounds)]

    def best(self, pairs: IntArray, weights: FloatArray) -> IntArray:
        """The heaviest subset of `pairs` that uses no row twice."""
        from scipy.optimize import linear_sum_assignment

        rows = np.unique(self.truth_rows[pairs], return_inverse=True)[1]
        columns = np.unique(self.track_rows[pairs], return_inverse=True)[1]
        gains = np.zeros((rows.max() + 1, columns.max() + 1))
        gains[rows, columns] = weights
        partners = np.full(len(gains), -1)
        assigned, partner = linear_sum_assignment(gains, maximize=True)
        partners[assigned] = partner
        return pairs[partners[rows] == columns]


def score(
    truth: Table,
    tracks: Table,
    match: float = 0.5,
    *,
    region: Region | None = None,
    labelled_only: bool = False,
) -> Scores:
    """Score tracks against the truth, by TrackEval's definitions.

    Args:
        truth: A table with ids.
        tracks: Another, in the same frame and on the same clock. Its rate may differ.
        match: In m. A track this close to an object has found it.
        region: Rows outside this polygon are left out of both.
        labelled_only: Score only at the truth's times. Otherwise a track at another time is false.

    Raises:
        InputError: A table lacks ids or has one in two places at once, the two share no time,
            no truth is left to score against, or `match` is out of range.
    """
    if not 1e-6 <= match <= 1e6:
        raise InputError(f"the match distance must be from 1e-06 to 1e+06 m, not {match!r}")
    clock, real, found = align(truth, tracks, labelled_only)
    if region is not None:
        real, found = (rows.select(region.contains(rows.positions)) for rows in (real, found))
        if not len(real):
            raise InputError("no row of the truth lies in the region; check its corners and frame")
    pairs = _Pairs(real, found, 2 * match)
    row_count = len(real) + len(found)
    detection, association = _hota_parts(pairs, row_count)
    matched = _clear_matches(pairs, np.intersect1d(real.ticks, found.ticks))
    switches = _switches(pairs, matched, clock, real, found)
    misses, false_positives = len(real) - len(matched), len(found) - len(matched)
    similarity = float(pairs.similarities[matched].mean()) if len(matched) else 0.0
    found_objects = len(np.unique(pairs.objects[matched]))
    success_rate = success_rate_of_rows(real, found, match)
    return Scores(
        hota=100 * float(np.sqrt(detection * association).mean()),
        mota=100 * (1 - (misses + false_positives + len(switches)) / len(real)),
        motp=100 * similarity,
        idf1=100 * 2 * _rows_with_right_id(pairs) / row_count,
        detection_accuracy=100 * float(detection.mean()),
        association_accuracy=100 * float(association.mean()),
        switches=len(switches),
        fragments_per_object=len(np.unique(pairs.couples[matched])) / max(1, found_objects),
        mean_error=(1 - similarity) * 2 * match if len(matched) else 0.0,
        success_rate=None if np.isnan(success_rate) else success_rate,
        misses=misses,
        false_positives=false_positives,
        truth_rows=len(real),
        objects=pairs.object_count,
        tracks=pairs.label_count,
        switch_events=switches,
    )


def _hota_parts(pairs: _Pairs, row_count: int) -> tuple[FloatArray, FloatArray]:
    """DetA and AssA at each threshold."""
    similarities = pairs.similarities
    rivalry = sum(
        np.bincount(rows, similarities)[rows] for rows in (pairs.truth_rows, pairs.track_rows)
    )
    overlaps = pairs.per_couple(similarities / (rivalry - similarities))
    weights = (overlaps / (pairs.couple_rows - overlaps))[pairs.couples] * similarities
    matched = pairs.uncontested(np.ones(len(weights), dtype=bool))
    for contested in pairs.by_tick(~matched):
        matched[pairs.best(contested, weights[contested])] = True

    detection, association = [], []
    for threshold in HOTA_THRESHOLDS:
        hits = pairs.per_couple(matched & (similarities >= threshold - ROUNDING))
        detection.append(hits.sum() / (row_count - hits.sum()))
        association.append((hits**2 / (pairs.couple_rows - hits)).sum() / max(1, hits.sum()))
    return np.array(detection), np.array(association)


def _clear_matches(pairs: _Pairs, shared_ticks: IntArray) -> IntArray:
    """The pairs that CLEAR MOT matches. Ticks at which a table is empty break no match."""
    close = pairs.similarities >= MATCH_SIMILARITY - ROUNDING
    matched = pairs.uncontested(close)
    turns = np.searchsorted(shared_ticks, pairs.ticks)
    last_turn = np.full(len(pairs.couple_rows), -2)
    for now in pairs.by_tick(close):
        contested = now[~matched[now]]
        if len(contested):
            continued = last_turn[pairs.couples[contested]] == turns[now[0]] - 1
            weights = CONTINUITY_BONUS * continued + pairs.similarities[contested]
            matched[pairs.best(contested, weights)] = True
        last_turn[pairs.couples[now[matched[now]]]] = turns[now[0]]
    return np.flatnonzero(matched)


def _switches(
    pairs: _Pairs, matched: IntArray, clock: IntArray, truth: Rows, tracks: Rows
) -> tuple[Switch, ...]:
    in_order = matched[np.argsort(pairs.objects[matched], kind="stable")]
    real = truth.select(pairs.truth_rows[in_order])
    ids = tracks.ids[pairs.track_rows[in_order]].tolist()
    changes = np.flatnonzero((np.diff(real.ids) == 0) & (np.diff(ids) != 0)) + 1
    events = (
        Switch(int(clock[real.ticks[row]]), int(real.ids[row]), ids[row - 1], ids[row], x, y)
        for row, (x, y) in zip(changes, real.positions[changes].tolist(), strict=True)
    )
    return tuple(sorted(events))


def _rows_with_right_id(pairs: _Pairs) -> int:
    """The rows that agree under the best one-to-one mapping of true ids to track ids."""
    shared = pairs.per_couple(pairs.similarities >= MATCH_SIMILARITY - ROUNDING)
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # The solver must match every object, so each gets a spare column; it skips zeros, so add 1.
    spare = np.arange(pairs.object_count)
    rows = np.concatenate([pairs.couple_objects, spare])
    columns = np.concatenate([pairs.couple_labels, pairs.label_count + spare])
    gains = csr_matrix((np.concatenate([shared, np.zeros(len(spare))]) + 1, (rows, columns)))
    chosen = min_weight_full_bipartite_matching(gains, maximize=True)
    return int(gains[chosen].sum()) - len(spare)
