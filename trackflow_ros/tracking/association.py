"""Which detections continue which fragments, one to one within each sensor, and which are new.

One object gets one fragment: a second leg, or a second sensor's view, must not make another.
"""

from math import hypot, inf, log, sqrt

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.kalman import surprise
from trackflow_ros.numerics.assignment import ARC, VERTEX, augment, connect
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.neighbours import pairs_within
from trackflow_ros.numerics.record_arrays import NONE, Records, record
from trackflow_ros.tracking.measurements import Batch, sensor_bit

# Of the separation: nearer than this, not even a sensor that reports both is believed.
TOLD_APART = 0.6
CLEAR = 1.45  # and farther than this, a newcomer is above suspicion
LIKELY = 0.5  # a less confident detection may continue a fragment, but starts none
# Log-odds against a fragment that was just missed, or is new, being the one detected now.
HANDICAP = 1.5

# A fragment and a detection that may continue it. Tables of them are sorted by both.
PAIR = record(
    row=int,
    detection=int,
    seat=int,  # one number for each fragment and sensor
    squared=float,  # Mahalanobis distance
    cost=float,  # negative log-likelihood
    used=bool,
    doubtful=bool,
)


def gated_pairs(
    states: FloatArray, covariances: FloatArray, unsure: BoolArray, seen: Batch, gate: float
) -> Records:
    """The pairs within `gate` standard deviations, each detection compared at its own time."""
    reach = np.empty(len(states))
    _reach(states, covariances, seen.rows, gate, reach)
    rows, detections = pairs_within(states[:, :2], reach, seen.positions)
    pairs = np.zeros(len(rows), PAIR)
    return pairs[: _gate(states, covariances, unsure, seen.rows, rows, detections, gate, pairs)]


@compiled
def _reach(
    states: FloatArray, covariances: FloatArray, detections: Records, gate: float, reach: FloatArray
) -> None:
    noise = delay = 0.0
    for index in range(len(detections)):
        seen = detections[index]
        noise, delay = max(noise, seen.xx, seen.yy), max(delay, seen.delay)
    for row in range(len(states)):
        spread = max(covariances[row, 0, 0], covariances[row, 1, 1]) + noise
        reach[row] = gate * sqrt(spread) + (abs(states[row, 2]) + abs(states[row, 3])) * delay


@compiled
def _gate(
    states: FloatArray,
    covariances: FloatArray,
    unsure: BoolArray,
    detections: Records,
    rows: IntArray,
    near: IntArray,
    gate: float,
    pairs: Records,
) -> int:
    count = seat = 0
    for index in range(len(rows)):
        row, seen, pair = rows[index], detections[near[index]], pairs[count]
        if index and (row != rows[index - 1] or seen.sensor != detections[near[index - 1]].sensor):
            seat += 1
        pair.squared, cost = surprise(
            seen.x - states[row, 0] + states[row, 2] * seen.delay,
            seen.y - states[row, 1] + states[row, 3] * seen.delay,
            covariances[row, 0, 0] + seen.xx,
            covariances[row, 0, 1] + seen.xy,
            covariances[row, 1, 1] + seen.yy,
        )
        pair.row, pair.detection, pair.seat = row, near[index], seat
        pair.cost = cost + HANDICAP * unsure[row] - log(seen.confidence)
        count += pair.squared < gate * gate
    return count


def assign(
    pairs: Records, detections: Records, ambiguity: float, established: BoolArray
) -> tuple[IntArray, BoolArray]:
    """Mark the best pairs as `used`, but for those to which another choice is nearly as good.

    Returns the pair that uses each detection or NONE, and whether to cut each fragment for such
    doubt. Only established fragments are cut: two objects that stay close would otherwise never get
    one. The other choice is another fragment, or a `LIKELY` detection that no fragment takes.
    """
    size = len(detections) + (int(pairs[-1].seat) + 1 if len(pairs) else 0)
    held, cut = np.empty(size, np.int64), np.zeros(len(established), bool)
    _match(pairs, len(detections), np.zeros(size, VERTEX), np.empty(2 * len(pairs), ARC), held)
    _doubt(pairs, detections, held, established, ambiguity, cut)
    return held[: len(detections)], cut


@compiled
def _match(pairs: Records, seats: int, vertices: Records, arcs: Records, held: IntArray) -> None:
    """Write the pair that holds each vertex: the detections, and from `seats` on the seats."""
    unmatched = -inf  # costs a little more than the dearest pair
    for index in range(len(pairs)):
        unmatched = max(unmatched, pairs[index].cost + 1)
    for index in range(len(vertices)):
        vertices[index].first = vertices[index].partner = held[index] = NONE
    for index in range(len(pairs)):
        pair = pairs[index]
        seat, gain = seats + pair.seat, unmatched - pair.cost
        connect(vertices, arcs, index, seat, pair.detection, gain)
        vertices[seat].potential = max(vertices[seat].potential, gain)
    for seat in range(seats, len(vertices)):
        augment(vertices, arcs, seat)
    for index in range(len(pairs)):
        pair = pairs[index]
        if vertices[seats + pair.seat].partner == pair.detection:
            pair.used, held[seats + pair.seat], held[pair.detection] = True, index, index


@compiled
def _doubt(
    pairs: Records,
    detections: Records,
    held: IntArray,
    established: BoolArray,
    ambiguity: float,
    cut: BoolArray,
) -> None:
    for index in range(len(pairs)):
        loser = pairs[index]
        if loser.used or ambiguity <= 0 or not established[loser.row]:
            continue
        winner, own = held[loser.detection], held[len(detections) + loser.seat]
        if winner == NONE:
            if own != NONE and detections[loser.detection].confidence >= LIKELY:
                pairs[own].doubtful |= abs(loser.cost - pairs[own].cost) < ambiguity
        elif established[pairs[winner].row]:
            regret = loser.cost - pairs[winner].cost
            if own != NONE:
                regret += _cost_from(pairs, winner, pairs[own].detection) - pairs[own].cost
            if regret < ambiguity:
                loser.doubtful = pairs[winner].doubtful = True
    for index in range(len(pairs)):
        pair = pairs[index]
        cut[pair.row] |= pair.doubtful
        if pair.used and pair.doubtful:
            pair.used, held[pair.detection] = False, NONE
    # One sensor's doubt does not count where another sensor has a clear view.
    for index in range(len(pairs)):
        cut[pairs[index].row] &= not pairs[index].used


@compiled
def _cost_from(pairs: Records, index: int, detection: int) -> float:
    """Of giving the detection to the seat of the pair `index`."""
    seat, step = pairs[index].seat, 1 if detection > pairs[index].detection else -1
    while 0 <= index < len(pairs) and pairs[index].seat == seat:
        if pairs[index].detection == detection:
            return float(pairs[index].cost)
        index += step
    return inf


@compiled
def cut_doubles(
    pairs: Records,
    detections: Records,
    held: IntArray,
    states: FloatArray,
    witnesses: IntArray,
    cut: BoolArray,
) -> None:
    """Cut the younger of each two close fragments that were both seen, but never by one sensor."""
    for index in range(len(pairs)):
        pair = pairs[index]
        if held[pair.detection] != NONE and witnesses[pair.row]:
            one, other = pair.row, pairs[held[pair.detection]].row
            apart = hypot(states[one, 0] - states[other, 0], states[one, 1] - states[other, 1])
            share = 0.5 if witnesses[one] & witnesses[other] else 1.0
            if one != other and apart < share * detections[pair.detection].separation:
                cut[max(one, other)] = True


def newcomers(
    seen: Batch, held: IntArray, states: FloatArray, witnesses: IntArray
) -> tuple[IntArray, FloatArray]:
    """The unused detections that are no further view of an object already counted.

    With each comes the share of its evidence to trust, which is less close to such an object.
    """
    new = ((held == NONE) & (seen.rows["confidence"] >= LIKELY)).nonzero()[0]
    trust = np.ones(len(new))
    if not len(new):
        return new, trust
    others = np.concatenate([seen.positions[new], states[:, :2]])
    near = pairs_within(others[: len(new)], CLEAR * seen.rows["separation"][new], others)
    _distrust(seen.rows, new, others, witnesses, *near, trust)
    trusted = trust > 0
    return new[trusted], trust[trusted]


@compiled
def _distrust(
    detections: Records,
    new: IntArray,
    others: FloatArray,
    witnesses: IntArray,
    owners: IntArray,
    near: IntArray,
    trust: FloatArray,
) -> None:
    """`others` are the places of the `new` detections, then those of the fragments."""
    for index in range(len(owners)):
        own, other = owners[index], near[index]
        seen, older = detections[new[own]], other >= len(new)
        bits = witnesses[other - len(new)] if older else sensor_bit(detections[new[other]].sensor)
        if not bits or seen.separation <= 0 or not (older or other < own):
            continue
        apart = hypot(seen.x - others[other, 0], seen.y - others[other, 1]) / seen.separation
        if apart < (TOLD_APART if bits & sensor_bit(seen.sensor) else 1.0):
            trust[own] = 0.0
        elif older:
            trust[own] = min(trust[own], (apart - TOLD_APART) / (CLEAR - TOLD_APART))
