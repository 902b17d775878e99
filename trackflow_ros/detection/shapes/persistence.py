"""What the last seconds add to one sweep's shape: how each body has looked, and how it has moved.

Some furniture is a pair of legs, and some legs are one sliver. A second network reads this record
and gives the probability that the tracker receives. Its inputs are the cues of this sweep, their
means over two spans of time, the body's history, its neighbours, and the scene. Each is scaled to
about one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.shapes.bodies import Bodies, Memory
from trackflow_ros.numerics.compiling import compiled

_GATE = 0.65  # m from where a body was expected
_STEP, _NEAR = 0.1, 1.6  # m; the latter from a person to the far end of their cart
_AVERAGE_OVER = (0.35, 2.0)  # s
_MARK_EVERY = 0.4  # s
# Inputs level off where the training's clips end, so that an hour reads like a few seconds.
_LONG, _FAR, _FAST = 5.0, 2.5, 3.0  # s, m, m/s
ERROR_UNIT = 0.1  # m

_ODDS, _CHANCE, _WIDTH, _HIT, _THROUGH, _SILENT, _VACATED, _SPEED, _JUMP, _SPREAD, _GAP = range(11)
_CUES = 11
_HISTORY, _NEIGHBOURS, _SCENE = 3 * _CUES, 3 * _CUES + 16, 3 * _CUES + 22  # first columns
RECORD_ENDS = (_SCENE + 8, 2)  # log-odds, and the log of the position's variance

# These move with the scan plane: where it began, its mean place lately, and two returns of old.
_PLACES = ("origin", "trail", "old_mark", "new_mark")
# Looks at it, seconds since its last mark, metres walked, farthest from its origin, seconds at
# rest, the best that it has looked for a while, and the most that it has been foreground.
_TALLIES = ("looks", "marked", "walked", "farthest", "rested", "best", "newest")
_WIDE = 2 * len(_PLACES) + len(_TALLIES)  # a body's row holds those, and then its mean cues
_RECORD = np.dtype(
    {
        "names": _PLACES + _TALLIES,
        "formats": [complex] * len(_PLACES) + [float] * len(_TALLIES),
        "itemsize": 8 * (_WIDE + 2 * _CUES),
    }
)


class Persistence:
    """Follows bodies from sweep to sweep. Lengths are `scale` times those among people."""

    def __init__(self, scale: float = 1.0) -> None:
        self._scale = scale
        self._litter = np.zeros(3)  # bodies in a sweep, on average: all, new, and new foreground
        self._memory = Memory(np.zeros((0, _WIDE + 2 * _CUES)))

    def describe(self, look: Look, bodies: Bodies) -> FloatArray:
        """Take in the bodies of a sweep, and give the network's inputs for each."""
        memory, scale, centres, sweep = self._memory, self._scale, bodies.centres, look.sweep
        memory.advance(look.elapsed, back := look.step.inverse())
        if back != Motion():
            places = _places(memory.traits)
            places[:] = back.apply(places)
        count = len(centres)
        inputs = np.zeros((count, RECORD_ENDS[0]))
        if not count:
            return inputs
        matches = memory.match(centres, _GATE * scale**1.5)
        rows, samples = np.zeros((count, memory.traits.shape[1])), np.empty(count, complex)
        waited, returns = np.zeros(count), np.bincount(bodies.owners)
        seen = (
            centres,
            bodies.beams,
            bodies.owners,
            returns // 2,
            sweep.ranges,
            sweep.fan.directions,
        )
        _recall(*seen, matches, memory.traits, memory.unseen, samples, rows, waited)
        inputs[:, _JUMP] = memory.update(centres, matches, rows) * (5 / scale)
        rows, velocities = memory.traits[:count], memory.velocities[:count] / scale

        fan, records = sweep.fan, rows.view(_RECORD)[:, 0]
        shapes = bodies.log_odds, bodies.covariances, bodies.beams, bodies.owners
        known = look.occupancy
        past = known.hit, known.through, known.silent, fan.nearest_around(sweep.ranges)
        _fill_cues(*shapes, returns, records, *past, fan.start, fan.step, fan.closed, scale, inputs)
        own_motion = (back.apply(centres) - centres) / (max(look.elapsed, 1e-3) * scale)
        motion = centres, samples, velocities, own_motion, memory.ages[:count], waited
        sampling = returns, sweep.fan.step, look.elapsed, scale
        _follow(records, rows, *motion, *sampling, inputs)
        _compare(centres / scale, velocities, inputs)
        inputs[:, _SCENE:] = self._scene(look, matches < 0, inputs[:, _HIT])
        return inputs

    def have_moved(self, count: int) -> BoolArray:
        """Which of the last sweep's `count` bodies have made a step, or came from elsewhere."""
        rows = self._memory.traits[:count]
        records = rows.view(_RECORD)[:, 0]
        return (
            (records["walked"] > _STEP) | (records["newest"] > 0.3) | (rows[:, _WIDE + _HIT] < 0.5)
        )

    def _scene(self, look: Look, new: BoolArray, hit: FloatArray) -> tuple[float, ...]:
        if look.history:
            gain = min(look.elapsed / min(look.history, 1.0), 1.0)
            counts = len(new), np.count_nonzero(new), np.count_nonzero(hit[new] < 0.3)
            self._litter += gain * (np.array(counts) - self._litter)
        every, newcomers, strays = self._litter.tolist()
        return (
            look.moving,
            look.has_odometry,
            min(look.history, _LONG) / _LONG,
            self._scale > 1,
            look.steadiness(),
            math.log1p(3 * newcomers / look.sweep.fan.span),
            math.log1p(3 * strays / look.sweep.fan.span),
            3 * newcomers / (every + 1),
        )


def stands(inputs: FloatArray) -> BoolArray:
    """Whether each body has lately been where something was before."""
    return np.asarray(inputs[:, 2 * _CUES + _HIT] > 0.3)


def walked(inputs: FloatArray) -> FloatArray:
    """The metres that each body has been seen to walk, from the inputs that describe it."""
    return inputs[:, _HISTORY + 1] ** 2


def _places(rows: FloatArray) -> ComplexArray:
    """The places (n, 4) of the records, sharing their memory."""
    return np.ndarray((len(rows), len(_PLACES)), complex, rows, strides=(rows.strides[0], 16))


@compiled
def _recall(
    centres: ComplexArray,
    beams: IntArray,
    owners: IntArray,
    to_middle: IntArray,
    ranges: FloatArray,
    directions: ComplexArray,
    matches: IntArray,
    remembered: FloatArray,
    unseen: FloatArray,
    samples: ComplexArray,
    rows: FloatArray,
    waits: FloatArray,
) -> None:
    """Writes a return from the middle of each body, and its old row or else a first one."""
    for index, body in enumerate(owners):
        if to_middle[body] == 0:
            samples[body] = ranges[beams[index]] * directions[beams[index]]
        to_middle[body] -= 1
    for body, old in enumerate(matches):
        if old >= 0:
            waits[body] = unseen[old]
            for column in range(rows.shape[1]):
                rows[body, column] = remembered[old, column]
        else:
            places = centres[body], centres[body], samples[body], samples[body]
            for number, place in enumerate(places):
                rows[body, 2 * number], rows[body, 2 * number + 1] = place.real, place.imag


@compiled
def _fill_cues(
    log_odds: FloatArray,
    covariances: FloatArray,
    beams: IntArray,
    owners: IntArray,
    returns: IntArray,
    records: NDArray[np.void],
    hit: FloatArray,
    through: FloatArray,
    silent: FloatArray,
    nearest: FloatArray,
    start: float,
    step: float,
    closed: bool,
    scale: float,
    cues: FloatArray,
) -> None:
    for index, body in enumerate(owners):
        cues[body, _HIT] += hit[beams[index]]
        cues[body, _THROUGH] += through[beams[index]]
        cues[body, _SILENT] += silent[beams[index]]
    for body, odds in enumerate(log_odds):
        for column in (_HIT, _THROUGH, _SILENT):
            cues[body, column] /= returns[body]
        cues[body, _ODDS], cues[body, _CHANCE] = odds / 4, 0.5 + 0.5 * math.tanh(0.5 * odds)
        cues[body, _SPREAD] = math.log(covariances[body, 0, 0] / (ERROR_UNIT * scale) ** 2) / 2
        # A walker leaves their old place empty; a surface that comes into view does not.
        mark = records[body]["old_mark"]
        beam = int((math.atan2(mark.imag, mark.real) - start + step / 2) % (2 * math.pi) / step)
        beam = min(beam, len(nearest) - 1) if closed else beam
        cues[body, _VACATED] = 0 <= beam < len(nearest) and nearest[beam] - abs(mark) > 0.15 * scale


@compiled
def _follow(
    records: NDArray[np.void],
    rows: FloatArray,
    centres: ComplexArray,
    samples: ComplexArray,
    velocities: ComplexArray,
    own_motion: ComplexArray,
    ages: FloatArray,
    waits: FloatArray,
    returns: IntArray,
    step: float,
    elapsed: float,
    scale: float,
    inputs: FloatArray,
) -> None:
    """Completes the cues, adds them to each body's record, and writes the inputs that it gives."""
    for body, centre in enumerate(centres):
        record, out, waited, age = records[body], inputs[body], waits[body], ages[body]
        spacing = (abs(centre) + 1e-3) * step / scale
        out[_ODDS], out[_SPEED] = min(max(out[_ODDS], -2.0), 2.0), min(abs(velocities[body]), _FAST)
        out[_WIDTH] = math.log(returns[body] * spacing / 0.2)
        out[_GAP] = min(3 * (waited - elapsed), 3.0) if waited > 0 else 0.0
        record["looks"] += 1
        for span in range(2):
            gain = min(
                max(waited / _AVERAGE_OVER[span], 1 / record["looks"]), 0.5 if waited else 1.0
            )
            for cue in range(_CUES):
                column = span * _CUES + cue
                rows[body, _WIDE + column] += gain * (out[cue] - rows[body, _WIDE + column])
                out[_CUES + column] = rows[body, _WIDE + column]
        record["trail"] += gain * (centre - record["trail"])
        travelled = abs(centre - record["origin"]) / scale
        record["farthest"] = max(record["farthest"], min(travelled, _FAR))
        striding = out[_SPEED] * out[_VACATED] * max(1 - out[_HIT], 0.0) * out[_CUES + _CHANCE]
        record["walked"] = min(record["walked"] + striding * waited, _FAR)
        record["rested"] = min(record["rested"] + waited, _LONG) if striding < 0.3 else 0.0
        if age > 0.5:
            record["best"] = max(record["best"], out[2 * _CUES + _CHANCE])
            foreground = out[2 * _CUES + _THROUGH] + out[2 * _CUES + _SILENT]
            record["newest"] = max(record["newest"], foreground)
        record["marked"] += waited
        if record["marked"] >= _MARK_EVERY:
            record["marked"], record["old_mark"] = 0.0, record["new_mark"]
            record["new_mark"] = samples[body]
        history = (
            math.sqrt(min(age, _LONG)),
            math.sqrt(record["walked"]),
            math.log(min(record["looks"], 8.0)),
            math.log(returns[body]) / 2,
            math.log(spacing / 0.03),
            min(abs(centre) / scale, 20.0) / 6,
            min(travelled, _FAR),
            min(travelled / (age + 0.1), _FAST) if age < _LONG else out[2 * _CUES + _SPEED],
            min(abs(centre - record["trail"]) / scale, _FAR),
            record["farthest"],
            record["rested"] / _LONG,
            record["best"],
            record["newest"],
            min(abs(velocities[body] + own_motion[body]), _FAST),  # as the scanner sees it
            min(abs(own_motion[body]), _FAST),
            min(record["looks"] * elapsed / (age + elapsed + 1e-9), 1.0),
        )
        for column, value in enumerate(history):
            out[_HISTORY + column] = value


@compiled
def _compare(centres: ComplexArray, velocities: ComplexArray, inputs: FloatArray) -> None:
    """Each body against its nearest, which may be its other leg or its owner."""
    for body, centre in enumerate(centres):
        rival, least, around = body, _NEAR**2, 0
        for other in range(len(centres)):
            square = (centres[other] - centre).real ** 2 + (centres[other] - centre).imag ** 2
            around += square < (2 * _NEAR) ** 2
            if square < least and other != body:
                rival, least = other, square
        closeness, out = 1 - math.sqrt(least) / _NEAR, inputs[body]
        out[_NEIGHBOURS], out[_NEIGHBOURS + 1] = 2 * closeness, math.log(around)
        out[_NEIGHBOURS + 2] = closeness * min(abs(velocities[rival] - velocities[body]), _FAST)
        for column, compared in enumerate((_ODDS, _WIDTH, _HISTORY)):
            ahead = inputs[rival, compared] - out[compared]
            out[_NEIGHBOURS + 3 + column] = 2 * closeness * ahead
