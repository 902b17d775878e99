"""What a detector's scores mean, learned from how often its detections are confirmed.

A real object is detected again and again, and clutter comes and goes. Only the order of the scores
is used, so any scale serves.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.classes import by_class
from trackflow_ros.base.detections import Detections
from trackflow_ros.numerics.assignment import best_matching
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.numerics.neighbours import pairs_within

# A detection is confirmed if its object is found again in this share of the messages that follow.
CONFIRMING_SHARE = 0.8
TRIAL = 0.48  # s of those messages; just under a half, so that jitter adds none
FEWEST_MESSAGES = 3
MEMORY = 4000  # detections
BINS = 25
SMALLEST_BIN = 15
OWN_CLASS_AFTER = 30.0  # detections of a class near a score that outweigh those of all classes
TRUSTED_AFTER = 20.0  # detections from which what was learned outweighs the score as it stands
# Real objects also go unconfirmed, as they leave or hide. So a rate is set against that of the best
# scores, and from this share of it on a detection is as good as certain.
CERTAIN_SHARE = 0.9
# Where even the best scores are seldom confirmed, either nothing real is in view or the detector is
# too patchy to judge. Between these rates, what was learned takes over from the scores as they are.
TELLING_RATES = (0.3, 0.6)
# A chair that is always taken for a person is confirmed too. So on a scale of 0 to 1, a score below
# this share of the best stays weak.
LOW_SHARE = 0.4
# Far or half-hidden objects score low too, so no box counts much against its track.
LIMITS = (0.3, 0.99)
# Of the chains that find an object again, where its class says nothing:
GATE = 1.0  # m
SPEED = 10.0  # m/s


class ScoreCalibration:
    """Turns one source's scores into probabilities, and learns from each message."""

    def __init__(self) -> None:
        self._chains = _Chains.none()
        self._next_id = 0
        self._trials: deque[_Trial] = deque()
        self._outcomes = _Outcomes(np.zeros(0), no_tags(0), np.zeros(0))
        self._curves: dict[str, FloatArray] = {}  # by class; "" for all together
        self._knots: FloatArray = np.zeros(0)
        self._trust = 0.0
        self._fitted_at = self._judged = 0

    def probabilities(self, found: Detections, scores: FloatArray) -> FloatArray:
        """The chance that each detection is real. A score of NaN keeps its stated confidence."""
        self._learn(found, scores)
        if len(self._knots) < 2:  # nothing is known yet, or every score is the same
            return found.confidences
        learned = np.interp(scores, self._knots, self._curves[""])
        for name in self._curves.keys() & set(found.classes):
            rows = found.classes == name
            learned[rows] = np.interp(scores[rows], self._knots, self._curves[name])
        if self._knots[0] > 0 and (best := self._knots[-1]) <= 1:
            learned = np.where(scores < LOW_SHARE * best, np.minimum(learned, LOW_SHARE), learned)
        trust = self._trust * (1 - np.exp(-self._judged / TRUSTED_AFTER))
        blended = found.confidences + trust * (learned - found.confidences)
        return np.where(np.isnan(scores), found.confidences, blended)

    def _learn(self, found: Detections, scores: FloatArray) -> None:
        trials = self._trials
        if trials and found.stamp <= trials[-1].stamp:
            trials.clear()
            self._chains = _Chains.none()
        ids = self._follow(found)
        for trial in trials:
            trial.hits[:] += np.isin(trial.ids, ids, assume_unique=True)
        trials.append(_Trial(found.stamp, ids, scores, found.classes, np.zeros(len(ids))))
        while len(trials) > FEWEST_MESSAGES and found.stamp - trials[0].stamp >= TRIAL * SECOND:
            trial = trials.popleft()
            confirmed = trial.hits >= np.floor(CONFIRMING_SHARE * len(trials))
            new = _Outcomes(trial.scores, trial.classes, confirmed.astype(float))
            new = new.select(~np.isnan(trial.scores))
            self._outcomes = self._outcomes.joined(new).select(slice(-MEMORY, None))
            self._judged += len(new)
        if self._judged - self._fitted_at > len(self._outcomes) / 20:
            self._fitted_at = self._judged
            self._knots, rates = _confirmation_rates(self._outcomes)
            best = max(rates[""][-1], TELLING_RATES[0])
            self._trust = float(np.interp(best, TELLING_RATES, (0, 1)))
            priors = by_class(np.array(list(rates), dtype=object), "prior_odds", 1.0)[:, None]
            shares = np.minimum(np.array(list(rates.values())) / (CERTAIN_SHARE * best), 1.0)
            curves = priors * shares / (priors * shares + 1 - shares)
            self._curves = dict(zip(rates, curves.clip(*LIMITS), strict=True))

    def _follow(self, found: Detections) -> IntArray:
        """Each detection's chain: the nearest of its class at constant velocity, or a new one."""
        chains, count = self._chains, len(found)
        elapsed = (found.stamp - chains.stamps) / SECOND
        speeds = by_class(chains.classes, "typical_speed", SPEED)
        noise = np.sqrt(np.abs(np.trace(found.covariances, axis1=1, axis2=2))).max(initial=0)
        reach = by_class(chains.classes, "chain_gate", GATE) + 3 * noise
        reach += speeds * elapsed * np.where(chains.lengths > 1, elapsed, 3.0)
        predicted = chains.positions + chains.velocities * elapsed[:, None]
        rows, columns = pairs_within(predicted, reach, found.positions)
        errors = found.positions[columns] - predicted[rows]
        gains = (chains.classes[rows] == found.classes[columns]) / (0.1 + np.hypot(*errors.T))
        chosen = best_matching(rows, columns, gains)
        rows, columns, errors = rows[chosen], columns[chosen], errors[chosen]

        new = _Chains.starting(self._next_id, found)
        self._next_id += count
        new.ids[columns], new.lengths[columns] = chains.ids[rows], chains.lengths[rows] + 1
        steps = elapsed[rows] * np.minimum(chains.lengths[rows], 2)
        new.velocities[columns] = chains.velocities[rows] + errors / steps[:, None]
        # A chain survives one miss, once it has a velocity.
        previous = self._trials[-1].stamp if self._trials else found.stamp
        waiting = (chains.stamps == previous) & (chains.lengths > 1)
        waiting[rows] = False
        self._chains = new.joined(chains.select(waiting))
        return new.ids


class _Trial(NamedTuple):
    """A message whose detections wait for their verdict."""

    stamp: int
    ids: IntArray
    scores: FloatArray
    classes: TextArray
    hits: FloatArray


@dataclass(eq=False)
class _Outcomes(Columns):
    scores: FloatArray
    classes: TextArray
    confirmed: FloatArray


@dataclass(eq=False)
class _Chains(Columns):
    ids: IntArray
    stamps: IntArray
    lengths: IntArray
    positions: FloatArray
    velocities: FloatArray
    classes: TextArray

    @classmethod
    def starting(cls, first_id: int, found: Detections) -> "_Chains":
        count = len(found)
        ids, stamps = first_id + np.arange(count), np.full(count, found.stamp)
        lengths = np.ones(count, dtype=np.int64)
        return cls(ids, stamps, lengths, found.positions, np.zeros((count, 2)), found.classes)

    @classmethod
    def none(cls) -> "_Chains":
        return cls.starting(0, Detections.at(0, np.zeros((0, 2))))


def _confirmation_rates(outcomes: _Outcomes) -> tuple[FloatArray, dict[str, FloatArray]]:
    """A score from each of some equally filled bins, and by class the rate at each."""
    ordered = np.sort(outcomes.scores)
    count = int(np.clip(len(ordered) // SMALLEST_BIN, 2, BINS))
    edges = np.unique(ordered[np.arange(count) * len(ordered) // count])
    bins = edges.searchsorted(outcomes.scores, side="right") - 1
    sizes = np.bincount(bins)
    knots = ordered[sizes.cumsum() - (sizes + 1) // 2]
    rates: dict[str, FloatArray] = {"": np.bincount(bins, outcomes.confirmed) / sizes}
    weights = {"": sizes.astype(float)}
    for name in set(outcomes.classes) - {""}:
        own = outcomes.classes == name
        weights[name] = np.bincount(bins, own) + OWN_CLASS_AFTER
        confirmed = np.bincount(bins, own * outcomes.confirmed)
        rates[name] = (confirmed + OWN_CLASS_AFTER * rates[""]) / weights[name]
    return knots, {name: _rising(rate, weights[name]) for name, rate in rates.items()}


def _rising(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Isotonic regression, by its min-max formula over the means of all runs of bins."""
    sums, totals = (np.append(0, each.cumsum()) for each in (values * weights, weights))
    runs = np.triu(np.ones((len(values), len(values)), dtype=bool))
    spans = np.where(runs, totals[1:] - totals[:-1, None], 1.0)
    means = np.where(runs, (sums[1:] - sums[:-1, None]) / spans, np.inf)
    lowest = np.minimum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.where(runs, lowest, -np.inf).max(axis=0))
