"""People by their shape: a network judges each segment, and votes for its owner's centre.

The window around a segment is a fixed number of metres wide, so that range and angular resolution
drop out, as in DROW (Beyer, Hermans and Leibe, 2017).
"""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.bodies import Bodies
from trackflow_ros.detection.shapes.network import Network
from trackflow_ros.detection.shapes.segments import Segments, find_segments
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records, record

# Where the window is sampled, in metres to either side: finely over a pair of legs.
_SIDE = np.concatenate((np.arange(0.012, 0.3, 0.024), [0.34, 0.4, 0.47, 0.56, 0.68, 0.85]))
_WINDOW = np.concatenate((-_SIDE[::-1], _SIDE))
_NEIGHBOURS = 3
_OWN = 4 * len(_WINDOW)  # the first input after the window's four channels
_AROUND = _OWN + 16  # the first of five inputs for each neighbour
SHAPE_ENDS = (_AROUND + 5 * _NEIGHBOURS, 4)  # log-odds, vote, log of its variance
VOTE_UNIT = 0.2  # m

_SLIVER = 0.025  # m; a thinner outline is a stray return
_PIECE = 0.4  # m; longer outlines are judged in pieces, for people may touch
_MOST_SEGMENTS = 1000  # bounds the work on a scan of pure noise
_WORTH_A_VOTE = -3.5  # log-odds
_SIZES = (0.35, 0.85)  # m; a person's outline says little of their size
_SAME_CENTRE = 0.3  # m; two people's centres are never this close

# `leader` is the vote that it follows, and `body` the one that it leads, if any.
_VOTE = record(segment=int, x=float, y=float, chance=float, weight=float, leader=int, body=int)


def candidates(look: Look, beams: IntArray, settings: DetectorSettings) -> Segments | None:
    """The segments among `beams` that could be a part of someone; None if there is none."""
    sweep, known = look.sweep, look.occupancy
    foreground = known.foreground()
    if not len(beams := beams[~known.absorbed[beams]]):
        return None
    points = sweep.points(beams)
    segments = find_segments(sweep.fan, beams, points, settings.cluster_gap, foreground[beams])
    widths = segments.widths()
    if len(widths) > _MOST_SEGMENTS:
        widths *= (-widths).argsort().argsort() < _MOST_SEGMENTS
    kept, counts = np.zeros(len(beams), dtype=bool), np.empty(len(beams), dtype=np.intp)
    layout = segments.beams, segments.counts, widths
    pieces = _choose(sweep.ranges, foreground, *layout, settings.max_size, kept, counts)
    return segments.regrouped(kept, counts[:pieces]) if pieces else None


@compiled
def _choose(
    ranges: FloatArray,
    foreground: BoolArray,
    beams: IntArray,
    counts: IntArray,
    widths: FloatArray,
    max_size: float,
    kept: BoolArray,
    piece_counts: IntArray,
) -> int:
    """Marks the returns that are `kept`, and says into how many pieces they fall."""
    end = total = 0
    for segment, count in enumerate(counts):
        first, last, width = beams[end], beams[end + count - 1], widths[segment]
        end += count
        # Background between two nearer things is a gap onto something larger.
        gap = ranges[first - 1] < ranges[first] and ranges[(last + 1) % len(ranges)] < ranges[last]
        stands = width < max_size and count > 1 and not gap
        if width > _SLIVER and (foreground[first] or stands):
            for row in range(end - count, end):
                kept[row] = True
            pieces = min(max(int(width / _PIECE + 0.5), 1), count)
            for piece in range(pieces):
                piece_counts[total] = count * (piece + 1) // pieces - count * piece // pieces
                total += 1
    return total


def shape_inputs(look: Look, segments: Segments) -> tuple[FloatArray, ComplexArray]:
    """What the network is told of each segment, and the middle of the segment's returns."""
    sweep, fan, known = look.sweep, look.sweep.fan, look.occupancy
    past = known.hit, known.through, known.silent
    fronts = segments.means(segments.points)
    inputs = np.zeros((len(fronts), SHAPE_ENDS[0]), dtype=np.float32)
    _describe_windows(sweep.ranges, *past, fan.start, fan.step, fan.closed, fronts, inputs)
    beams, points, spacings, starts, counts = segments
    outlines = *past, beams, points, spacings, starts, counts
    litter = _describe_outlines(*outlines, fan.step, fronts, inputs)
    _describe_neighbours(fronts, inputs)
    inputs[:, _OWN + 11 : _OWN + 13] = look.moving, min(look.history, 2.5) / 2.5
    # Outdoors little holds still, and grass and rain give a litter of small new returns.
    inputs[:, _OWN + 14 : _AROUND] = look.steadiness(), math.log1p(litter / fan.span)
    return inputs, fronts


def as_background(inputs: FloatArray) -> FloatArray:
    """The inputs that the same segments would give if all in view had always been there."""
    size, inputs = len(_WINDOW), inputs.copy()
    near = (np.abs(inputs[:, 2 * size : 3 * size]) < 0.65) & (inputs[:, :size] == 0)
    inputs[:, 3 * size : _OWN] = np.where(near, -1, 0)
    inputs[:, _OWN + 8 : _OWN + 11] = 1, 0, 0
    inputs[:, -_NEIGHBOURS:] = np.where(inputs[:, -2 * _NEIGHBOURS : -_NEIGHBOURS], -1, 0)
    return inputs


@compiled
def _describe_windows(
    ranges: FloatArray,
    hit: FloatArray,
    through: FloatArray,
    silent: FloatArray,
    start: float,
    step: float,
    closed: bool,
    fronts: ComplexArray,
    inputs: FloatArray,
) -> None:
    """Across each window: no return, fine depth, coarse depth, and how new the return is."""
    size = len(_WINDOW)
    for row, front in enumerate(fronts):
        distance = max(abs(front), 1e-3)
        middle = (math.atan2(front.imag, front.real) - start + step / 2) % (2 * math.pi) / step
        aside = 0.0
        for turn in range(size):  # from both ends inwards, for the two sides share an angle
            cell = size - 1 - turn // 2 if turn % 2 else turn // 2
            aside = -aside if turn % 2 else math.atan(_WINDOW[cell] / distance) / step
            beam = math.floor(middle + aside)
            # Beyond the fan's edge is a blind beam, which reads like something in front.
            depth, novelty = -distance, 0.0
            if 0 <= beam < len(ranges) or closed:
                beam = beam if 0 <= beam < len(ranges) else beam % len(ranges)
                inputs[row, cell] = not ranges[beam] < math.inf
                depth += ranges[beam] if ranges[beam] < math.inf else 1e3
                novelty = through[beam] + 0.5 * silent[beam] - hit[beam]
            coarse = depth / (abs(depth) + 0.5)
            inputs[row, size + cell] = min(max(5 * depth, -1.0), 1.0)
            inputs[row, 2 * size + cell] = coarse
            inputs[row, 3 * size + cell] = novelty if abs(coarse) < 0.65 else 0.0


@compiled
def _describe_outlines(
    hit: FloatArray,
    through: FloatArray,
    silent: FloatArray,
    beams: IntArray,
    points: ComplexArray,
    spacings: FloatArray,
    starts: IntArray,
    counts: IntArray,
    step: float,
    fronts: ComplexArray,
    inputs: FloatArray,
) -> float:
    """Each segment's size, bulge, roughness and past. Returns how many are small and new."""
    litter, own = 0.0, inputs[:, _OWN:]
    for row, front in enumerate(fronts):
        first, count, distance = starts[row], counts[row], max(abs(front), 1e-3)
        towards = front.conjugate() * (1 / distance)  # turns the line of sight onto the real axis
        chord = (points[first + count - 1] - points[first]) * towards
        width, length = abs(chord) + spacings[first], distance * step
        for index in range(first, first + count):
            length += abs(points[index] - points[max(index - 1, first)])
            own[row, 8] += hit[beams[index]] / count
            own[row, 9] += through[beams[index]] / count
            own[row, 10] += silent[beams[index]] / count
        own[row, 0], own[row, 1] = math.log(width / 0.15), math.log(distance * step / 0.03)
        own[row, 2], own[row, 3] = math.log(count) / 2, min(distance, 20.0) / 6
        own[row, 4], own[row, 5] = 5 * chord.real, 5 * chord.imag
        own[row, 6] = 30 * (((points[first] - front) * towards).real + chord.real / 2)
        own[row, 7], own[row, 13] = math.log(length / width), min(10 * width, 3.0)
        litter += (own[row, 9] + own[row, 10]) * (width < 0.1)
    return litter


@compiled
def _describe_neighbours(fronts: ComplexArray, inputs: FloatArray) -> None:
    """The window flattens depth, so the nearest segments within 1 m are also given as points."""
    for row, front in enumerate(fronts):
        towards, passed = front.conjugate() * (1 / max(abs(front), 1e-3)), 0.0
        for column in range(_AROUND, _AROUND + _NEIGHBOURS):
            nearest, least = -1, 1.0
            for other in range(len(fronts)):
                offset = fronts[other] - front
                if passed < offset.real**2 + offset.imag**2 < least:
                    nearest, least = other, offset.real**2 + offset.imag**2
            if nearest < 0:
                break
            apart, passed = 3 * (fronts[nearest] - front) * towards, least
            newness = inputs[nearest, _OWN + 9] - inputs[nearest, _OWN + 8]
            inputs[row, column], inputs[row, column + _NEIGHBOURS] = apart.real, apart.imag
            inputs[row, column + 2 * _NEIGHBOURS] = 3 - abs(apart)
            inputs[row, column + 3 * _NEIGHBOURS] = inputs[nearest, _OWN + 13]
            inputs[row, column + 4 * _NEIGHBOURS] = newness


def find_people(
    network: Network, segments: Segments, inputs: FloatArray, fronts: ComplexArray
) -> Bodies:
    """Segments whose votes agree are one body, with the log-odds of its surest segment."""
    most, returns = len(fronts), len(segments.beams)
    columns = np.zeros(most, complex), np.zeros((most, 2, 2)), np.zeros((most, 2)), np.empty(most)
    owned = np.empty(returns, np.intp), np.empty(returns, np.intp)
    layout = segments.beams, segments.spacings, segments.starts, segments.counts
    outputs, votes = network(inputs), np.zeros(most, _VOTE)
    votes = votes[: _vote(outputs, fronts, votes)]
    filled = _unite(outputs, votes, *layout, np.zeros(most), *columns, *owned)
    return Bodies(*columns, *owned).first(*filled)


@compiled
def _vote(outputs: FloatArray, fronts: ComplexArray, votes: Records) -> int:
    """Write the `votes`, and say how many. Each follows the weightiest that names its centre."""
    count = 0
    for row, front in enumerate(fronts):
        if outputs[row, 0] > _WORTH_A_VOTE:
            vote, offset = votes[count], outputs[row, 1] + 1j * outputs[row, 2]
            centre = front * (1 + offset * (VOTE_UNIT / max(abs(front), 1e-3)))
            vote.segment, vote.x, vote.y, vote.leader = row, centre.real, centre.imag, count
            vote.chance = 0.5 + 0.5 * math.tanh(0.5 * outputs[row, 0])
            vote.weight = vote.chance * math.exp(-max(min(outputs[row, 3], 3.0), -6.0))
            count += 1
    for row in range(count):
        vote = votes[row]
        for other in range(count):
            square = (votes[other].x - vote.x) ** 2 + (votes[other].y - vote.y) ** 2
            if square < _SAME_CENTRE**2 and votes[other].weight > votes[vote.leader].weight:
                vote.leader = other
    return count


@compiled
def _unite(
    outputs: FloatArray,
    votes: Records,
    beams: IntArray,
    spacings: FloatArray,
    starts: IntArray,
    counts: IntArray,
    totals: FloatArray,
    centres: ComplexArray,
    covariances: FloatArray,
    sizes: FloatArray,
    log_odds: FloatArray,
    body_beams: IntArray,
    owners: IntArray,
) -> tuple[int, int]:
    """Fills the columns of `Bodies`, and says with how many bodies and beams."""
    for row in range(len(votes)):
        votes[votes[votes[row].leader].leader].body = 1
    bodies = taken = 0
    for row in range(len(votes)):
        votes[row].body, bodies = bodies, bodies + votes[row].body
        log_odds[row] = _WORTH_A_VOTE
    for row in range(len(votes)):
        vote = votes[row]
        segment, body = vote.segment, votes[votes[vote.leader].leader].body
        totals[body] += vote.weight
        centres[body] += vote.weight * complex(vote.x, vote.y)
        covariances[body, 0, 0] += vote.chance
        log_odds[body] = max(log_odds[body], outputs[segment, 0])
        for index in range(starts[segment], starts[segment] + counts[segment]):
            sizes[body, 0] += spacings[index]
            body_beams[taken], owners[taken] = beams[index], body
            taken += 1
    for body in range(bodies):
        centres[body] *= 1 / totals[body]
        variance = VOTE_UNIT**2 * covariances[body, 0, 0] / totals[body]
        covariances[body, 0, 0] = covariances[body, 1, 1] = variance
        sizes[body, 0] = sizes[body, 1] = min(max(sizes[body, 0], _SIZES[0]), _SIZES[1])
    return bodies, taken
