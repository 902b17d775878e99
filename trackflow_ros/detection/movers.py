"""Which of the bodies that a moving scanner sees have moved themselves.

Appearing in free space is not enough: dark, thin and shiny things appear and vanish as the
viewpoint changes. The strongest sign is to have left one place empty and entered a new one.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.detection.bodies import UNPROVED, Bodies, Memory
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import Motion, distances
from trackflow_ros.detection.signs import Signs, lasting_log_odds, passing_log_odds, ramp

_SURE = 4.6  # log-odds of 99%
_STEP = 0.18  # m
# Times in seconds.
_AVERAGE_OVER = 0.7
_MARK_EVERY = 0.5
_LONGEST_PAUSE = 1.0  # between the steps of one walk
_TRUSTED_AFTER = 1.0  # of striding; until then, a body's proof lapses as soon as it stops
_LAPSE = 0.3
_STANDING_AFTER = 0.25

_TRAITS = np.dtype(
    [
        ("lasting", float),  # the average log-odds of the signs that must last
        ("escorting", float),  # the share of the time that it travelled with the scanner
        ("strides", float),  # s for which it has clearly been moving
        ("rested", float),  # s since then; inf if it never was
        ("standing", float),  # s for which it has looked like someone standing
        ("parked", bool),
        ("foothold", complex),  # where its last step ended
        ("heading", complex),  # of that step
        ("paused", float),  # s since that step
        ("steps", float),  # in a row and in one direction
        ("marks", complex, 2),  # where one of its returns lay in the scene: older, newer
        ("seen_at", complex, 2),  # the same returns, in the plane of the scanner
        ("marked", float),  # s since the newer mark
    ]
)


class Movers:
    """Follows each body's signs. One that has proved itself stays sure when it stops."""

    def __init__(self, scale: float, known: ComplexArray) -> None:
        """Lengths are `scale` times those among people. The bodies at `known` have moved."""
        self._scale = scale
        self._memory = Memory(_TRAITS)
        traits = _newcomers(known, known, known)
        traits["strides"], traits["rested"] = np.inf, 0.0
        self._memory.update(known, np.full(len(known), -1), traits)

    def judge(
        self,
        sweep: Sweep,
        bodies: Bodies,
        pose: Motion,
        signs: Signs,
        elapsed: float,
        by_shape: bool,
        absorb_time: float,
    ) -> tuple[FloatArray, BoolArray]:
        """The log-odds of each body seen from `pose`, and whether it has proved that it moves."""
        places, samples = pose.apply(bodies.centres), sweep.points(bodies.middle_beams())
        self._memory.advance(elapsed, None)
        matches = self._memory.match(places, 0.75 * self._scale**1.5)
        traits = _newcomers(places, pose.apply(samples), samples)
        traits[matches >= 0] = self._memory.traits[matches[matches >= 0]]

        starts = pose.inverse().apply(traits["marks"][:, 0])
        left = ramp(distances(starts, sweep.returns()) / self._scale, 0.08, 0.3)
        escorts = _escorts(samples, starts, traits["seen_at"][:, 0])
        escorts &= ~(signs.leg_pair | signs.parked)
        gain = min(elapsed / _AVERAGE_OVER, 1.0)
        traits["escorting"] += gain * (escorts - traits["escorting"])
        traits["lasting"] += gain * (lasting_log_odds(signs, left) - traits["lasting"])
        log_odds = passing_log_odds(signs) + traits["lasting"] - 3.0 * traits["escorting"]

        _count_steps(traits, places, elapsed, _STEP * self._scale)
        proved = _prove(traits, log_odds, left, signs, elapsed, absorb_time)
        looks = elapsed * np.where(signs.leg_pair, 1.0, -0.3)
        traits["standing"] = np.clip(traits["standing"] + looks, 0.0, 1.0)
        traits["parked"] |= signs.parked
        _move_marks(traits, pose.apply(samples), samples, elapsed)
        self._memory.update(places, matches, traits)

        doubtful = np.clip(log_odds, np.where(traits["parked"], UNPROVED, -np.inf), 0.0)
        sure = proved | (by_shape & (traits["standing"] > _STANDING_AFTER))
        return np.where(sure, _SURE, doubtful), proved


def _escorts(samples: ComplexArray, starts: ComplexArray, seen_at: ComplexArray) -> BoolArray:
    """Which travel with the scanner, as a glint on glass does abeam, or a part of the robot."""
    strides = samples - starts
    abeam = np.abs((samples.conj() * strides).real) < 0.35 * np.abs(samples * strides)
    allowance = np.where(abeam, 0.6, 0.15 * (np.abs(samples) < 1.0))
    return np.asarray(np.abs(samples - seen_at) < allowance * np.abs(strides))


def _count_steps(traits: np.ndarray, places: ComplexArray, elapsed: float, length: float) -> None:
    """The scan plane slipping from one piece of furniture to the next makes one step, not more."""
    step = places - traits["foothold"]
    made = np.abs(step) > length
    heading = step / np.maximum(np.abs(step), length)
    onwards = (heading * traits["heading"].conj()).real > 0.6
    traits["paused"] = np.where(made, 0.0, traits["paused"] + elapsed)
    steps = np.where(made, onwards * traits["steps"] + 1, traits["steps"])
    traits["steps"] = np.where(traits["paused"] > _LONGEST_PAUSE, 0, steps)
    traits["foothold"][made], traits["heading"][made] = places[made], heading[made]


def _prove(
    traits: np.ndarray,
    log_odds: FloatArray,
    left: FloatArray,
    signs: Signs,
    elapsed: float,
    absorb_time: float,
) -> BoolArray:
    """Two steps at good odds are proof, or more far away; further steps lower the odds needed."""
    needed = np.where(traits["rested"] < _LAPSE, -2.0, np.maximum(3.0 - traits["steps"], -2.0))
    striding = (traits["steps"] >= np.floor(2 + 4 * signs.far)) & (log_odds > needed) & (left > 0.5)
    striding &= traits["escorting"] < 0.5
    traits["strides"] += elapsed * striding
    # One that stands where something already stood is being confused with that thing.
    confused = signs.novel + signs.appeared < 0.1
    haste = np.where(confused, absorb_time / _LAPSE, 1.0)
    traits["rested"] = np.where(striding, 0.0, traits["rested"] + haste * elapsed)
    patience = np.where(traits["strides"] > _TRUSTED_AFTER, absorb_time, _LAPSE)
    return np.asarray((traits["rested"] < patience) & ~confused)


def _newcomers(places: ComplexArray, marks: ComplexArray, seen_at: ComplexArray) -> np.ndarray:
    traits = np.zeros(len(places), _TRAITS)
    traits["rested"], traits["foothold"] = np.inf, places
    traits["marks"], traits["seen_at"] = marks[:, None], seen_at[:, None]
    return traits


def _move_marks(
    traits: np.ndarray, marks: ComplexArray, seen_at: ComplexArray, elapsed: float
) -> None:
    traits["marked"] += elapsed
    due = traits["marked"] >= _MARK_EVERY
    traits["marked"][due] = 0.0
    for name, newest in (("marks", marks), ("seen_at", seen_at)):
        traits[name][due] = np.column_stack((traits[name][due, 1], newest[due]))
