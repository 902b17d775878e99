"""Which of the bodies that a moving scanner sees have moved themselves.

Appearing in free space is not enough: dark, thin and shiny things appear and vanish as the
viewpoint changes. The log-odds are a weighted sum of several signs, most of them averaged over
the last second, and the strongest is to have left one place empty and entered a new one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray
from trackflow_ros.detection.bodies import Memory
from trackflow_ros.detection.plane import Motion

_AVERAGE_OVER = 0.7  # s
_MARK_EVERY = 0.5  # s
_SURE = 4.6  # log-odds of 99%
P = {
    "prove": 0.0,
    "far": 0.3,
    "st_on": 0.3,
    "st_off": 0.2,
    "gate": 0.75,
    "keep": -2.0,
    "brief": 0.5,
    "long": 1.0,
}
W = {
    "bias": -8.8,
    "fresh": 2.7,
    "novel": 2.4,
    "clear": 0.7,
    "far": -1.0,
    "wide": -3.0,
    "snt": 1.0,
    "pair": 0.9,
    "e_snlc": 4.0,
    "e_st": 2.8,
    "e_wide": -3.0,
    "e_esc": -3.0,
    "e_left": 1.5,
    "e_pair": 5.0,
    "e_ptl": 0.0,
}
DUMP = None

_TRAITS = np.dtype(
    [
        ("average", float),  # of the weighted signs
        ("standing", float),  # s for which it has looked like someone standing
        ("rested", float),  # s since it last proved that it moves; inf if it never has
        ("marks", complex, 2),  # where one of its returns lay in the scene: older, newer
        ("seen_at", complex, 2),  # the same returns, in the plane of the scanner
        ("marked", float),  # s since the newer mark
        ("id", int),
        ("escorting", float),
        ("strides", float),
    ]
)


class Signs(NamedTuple):
    """What one sweep says of each body, from 0 to 1."""

    solid: FloatArray  # it is more than a stray return
    appeared: FloatArray  # earlier sweeps saw through its place
    novel: FloatArray  # no sweep older than a second hit anything there
    fresh: FloatArray  # nor did those of half a second ago
    clear: FloatArray  # nothing else is close by
    far: FloatArray  # it is near the end of the scanner's reach
    wide: FloatArray  # it is too wide for its kind
    leg_pair: FloatArray  # it is a free-standing pair of legs


def ramp(values: FloatArray, low: float, high: float) -> FloatArray:
    """0 up to `low`, rising evenly to 1 at `high`."""
    return np.asarray(np.clip((values - low) / (high - low), 0.0, 1.0))


class Movers:
    """Follows each body's signs. One that has proved itself stays sure when it stops."""

    def __init__(self, scale: float) -> None:
        """`scale` is the size of the scene's details against those among people."""
        self._scale = scale
        self._memory = Memory(_TRAITS)

    def judge(
        self,
        centres: ComplexArray,
        samples: ComplexArray,
        pose: Motion,
        signs: Signs,
        clearance: Callable[[ComplexArray], FloatArray],
        elapsed: float,
        absorb_time: float,
        standing_counts: bool,
    ) -> tuple[FloatArray, BoolArray]:
        """Each body's log-odds, and whether it has proved that it moves.

        `centres`, and `samples` of one return a body, are in the plane of a scanner at `pose`.
        `clearance` gives the distance from places in that plane to the nearest return.
        """
        places, marks = pose.apply(centres), pose.apply(samples)
        self._memory.advance(elapsed, None)
        matches = self._memory.match(places, P["gate"] * self._scale**1.5)
        traits = np.zeros(len(centres), _TRAITS)
        traits["rested"], traits["marks"], traits["seen_at"] = (
            np.inf,
            marks[:, None],
            samples[:, None],
        )
        traits[matches >= 0] = self._memory.traits[matches[matches >= 0]]

        start = pose.inverse().apply(traits["marks"][:, 0])
        left = ramp(clearance(start) / self._scale, 0.08, 0.3)
        stride = samples - start
        # The robot's own parts, and the glint on a pane of glass, travel with the scanner.
        abeam = np.abs((samples.conj() * stride).real) < 0.35 * np.abs(samples * stride)
        drift = np.abs(samples - traits["seen_at"][:, 0])
        escorts = drift < np.where(abeam, 0.6, 0.15) * np.abs(stride)

        s = signs
        C = {
            "fresh": s.fresh,
            "novel": s.novel,
            "clear": s.clear,
            "far": s.far,
            "wide": s.wide,
            "snt": s.solid * s.novel * s.appeared,
            "pair": s.leg_pair,
            "e_snlc": s.solid * s.novel * left * s.clear,
            "e_st": s.solid * s.appeared,
            "e_wide": s.wide,
            "e_esc": escorts * 1.0,
            "e_left": left,
            "e_pair": s.leg_pair,
            "e_ptl": s.solid * s.clear * left * s.appeared,
        }
        if DUMP is not None:
            new = matches < 0
            prev = np.where(new, -1, traits["id"])
            traits["id"] = DUMP[0] + np.arange(len(new))
            DUMP[0] += len(new)
            DUMP.append(
                dict(
                    C,
                    prev=prev,
                    c=centres,
                    el=np.full(len(new), elapsed),
                    solid=s.solid,
                    appeared=s.appeared,
                    left=left,
                )
            )
        lasting = sum(W[k] * v for k, v in C.items() if k[:2] == "e_")
        traits["average"] += min(elapsed / _AVERAGE_OVER, 1.0) * (lasting - traits["average"])
        log_odds = (
            W["bias"] + traits["average"] + sum(W[k] * v for k, v in C.items() if k[:2] != "e_")
        )

        traits["rested"] += elapsed
        traits["escorting"] += min(elapsed / _AVERAGE_OVER, 1.0) * (escorts - traits["escorting"])
        striding = (np.abs(stride) > P["far"] * self._scale) & (left > 0.5)
        striding &= (log_odds > np.where(traits["rested"] < P["brief"], P["keep"], P["prove"])) & (
            traits["escorting"] < 0.5
        )
        traits["rested"][striding] = 0.0
        traits["strides"] += elapsed * striding
        # Standing where something already stood, it has been confused with that thing.
        traits["rested"][signs.novel + signs.appeared < 0.1] += absorb_time * elapsed / 0.5
        proved = traits["rested"] < np.where(traits["strides"] > P["long"], absorb_time, P["brief"])
        gain = np.where(signs.leg_pair > 0.5, 1.0, -P["st_off"])
        traits["standing"] = np.clip(traits["standing"] + elapsed * gain, 0.0, 1.0)
        standing = (traits["standing"] > P["st_on"]) & standing_counts

        traits["marked"] += elapsed
        due = traits["marked"] >= _MARK_EVERY
        traits["marked"][due] = 0.0
        for name, newest in (("marks", marks), ("seen_at", samples)):
            traits[name][due] = np.column_stack((traits[name][due, 1], newest[due]))
        self._memory.update(places, matches, traits)
        return np.where(proved | standing, _SURE, log_odds), proved
