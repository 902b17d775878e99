"""Which of the bodies that a moving scanner sees have moved themselves.

Appearing in free space is not enough: dark, thin and shiny things appear and vanish as the
viewpoint changes. The strongest sign is to have left one place empty and entered a new one.
"""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.detection.bodies import UNPROVED, Bodies, Memory
from trackflow_ros.detection.plane import Motion, distances
from trackflow_ros.detection.signs import Signs, ramp
from trackflow_ros.detection.sweep import Sweep

_AVERAGE_OVER = 0.7  # s
_MARK_EVERY = 0.5  # s
_SURE = 4.6  # log-odds of 99%
P = dict(
    prove=1.0,
    st_on=0.3,
    st_off=0.2,
    keep=-2.0,
    brief=0.5,
    long=1.0,
    bias=-8.8,
    pair=5.0,
    hij=0.5,
    step=0.18,
    steps=2,
    per=1.0,
    cap=0.0,
    cos=0.6,
    pause=1.0,
)

_TRAITS = np.dtype(
    [
        ("lasting", float),  # the average of the signs that must last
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

        start = pose.inverse().apply(traits["marks"][:, 0])
        stride = samples - start
        left = ramp(distances(start, sweep.returns()) / self._scale, 0.08, 0.3)
        # The glint on a pane of glass, and a part of the robot, travel with the scanner.
        abeam = np.abs((samples.conj() * stride).real) < 0.35 * np.abs(samples * stride)
        drift = np.abs(samples - traits["seen_at"][:, 0])
        escorts = (drift < np.where(abeam, 0.6, 0.15 * (np.abs(samples) < 1)) * np.abs(stride)) & ~(
            signs.leg_pair | signs.parked
        )
        gain = min(elapsed / _AVERAGE_OVER, 1.0)
        traits["escorting"] += gain * (escorts - traits["escorting"])
        traits["lasting"] += gain * (_lasting_signs(signs, left) - traits["lasting"])
        log_odds = _passing_signs(signs) + traits["lasting"] - 3.0 * traits["escorting"]

        _count_steps(traits, places, elapsed, P["step"] * self._scale)
        needed = np.where(
            traits["rested"] < P["brief"],
            P["keep"],
            P["prove"] - P["per"] * np.minimum(traits["steps"] - 2, 3),
        )
        striding = (traits["steps"] >= P["steps"]) & (left > 0.5) & (log_odds > needed)
        striding &= traits["escorting"] < 0.5
        traits["strides"] += elapsed * striding
        # One that stands where something already stood is being confused with that thing.
        haste = np.where(signs.novel + signs.appeared < 0.1, absorb_time / P["hij"], 1.0)
        traits["rested"] = np.where(striding, 0.0, traits["rested"] + haste * elapsed)
        proved = traits["rested"] < np.where(traits["strides"] > P["long"], absorb_time, P["brief"])
        looks = elapsed * np.where(signs.leg_pair, 1.0, -P["st_off"])
        traits["standing"] = np.clip(traits["standing"] + looks, 0.0, 1.0)
        traits["parked"] |= signs.parked

        _move_marks(traits, pose.apply(samples), samples, elapsed)
        self._memory.update(places, matches, traits)
        log_odds = np.minimum(log_odds, P["cap"])
        log_odds = np.where(traits["parked"], np.maximum(log_odds, UNPROVED), log_odds)
        sure = proved | (by_shape & (traits["standing"] > P["st_on"]))
        return np.where(sure, _SURE, log_odds), proved


def _passing_signs(signs: Signs) -> FloatArray:
    """The log-odds from one sweep. docs/methods/front-end.md says where the weights come from."""
    return (
        P["bias"]
        + 2.7 * signs.fresh
        + (2.4 + signs.solid * signs.appeared) * signs.novel
        + 0.7 * signs.clear
        + 0.9 * signs.leg_pair
        - 1.0 * signs.far
        - 3.0 * signs.wide
    )


def _lasting_signs(signs: Signs, left: FloatArray) -> FloatArray:
    """The log-odds that a body gains by showing the same signs for a second or so."""
    return (
        signs.solid * (4.0 * signs.novel * left * signs.clear + 2.8 * signs.appeared)
        + 1.5 * left
        + P["pair"] * signs.leg_pair
        - 3.0 * signs.wide
    )


def _count_steps(traits: np.ndarray, places: ComplexArray, elapsed: float, length: float) -> None:
    """The scan plane slipping from one piece of furniture to the next makes one step, not more."""
    step = places - traits["foothold"]
    made = np.abs(step) > length
    heading = step / np.maximum(np.abs(step), length)
    onwards = (heading * traits["heading"].conj()).real > P["cos"]
    traits["paused"] = np.where(made, 0.0, traits["paused"] + elapsed)
    steps = np.where(made, onwards * traits["steps"] + 1, traits["steps"])
    traits["steps"] = np.where(traits["paused"] > P["pause"], 0, steps)
    traits["foothold"][made], traits["heading"][made] = places[made], heading[made]


def _newcomers(places: ComplexArray, marks: ComplexArray, seen_at: ComplexArray) -> np.ndarray:
    traits = np.zeros(len(marks), _TRAITS)
    traits["rested"], traits["marks"], traits["seen_at"] = np.inf, marks[:, None], seen_at[:, None]
    traits["foothold"] = places
    return traits


def _move_marks(
    traits: np.ndarray, marks: ComplexArray, seen_at: ComplexArray, elapsed: float
) -> None:
    traits["marked"] += elapsed
    due = traits["marked"] >= _MARK_EVERY
    traits["marked"][due] = 0.0
    for name, newest in (("marks", marks), ("seen_at", seen_at)):
        traits[name][due] = np.column_stack((traits[name][due, 1], newest[due]))
