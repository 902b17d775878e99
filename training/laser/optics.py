"""A laser scanner with real ones' faults, by ray casting. Places are complex numbers, x + iy."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.inputs.sweep import Fan
from trackflow_ros.detection.plane import Motion
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.numerics.compiling import compiled

STILL = -1  # the owner of whatever is nobody
_GRAIN = np.random.default_rng(0).normal(size=1024)  # folds of cloth, and bark


@dataclass(frozen=True, eq=False)
class Shapes(Columns):
    """Ellipses. One with no width is a flat face."""

    centres: ComplexArray
    halves: ComplexArray  # from the centre to the end of the first axis
    widths: FloatArray  # half the second axis
    roughness: FloatArray  # m
    reaches: FloatArray  # m up to which it answers, when seen head on
    owners: IntArray

    @classmethod
    def of(cls, rows: list[tuple]) -> "Shapes":
        columns = np.array(rows, dtype=complex).reshape(-1, 6).T
        return cls(*columns[:2], *columns[2:5].real, columns[5].real.astype(int))


class Hits(NamedTuple):
    ranges: FloatArray
    owners: IntArray


class Optics:
    """One scanner, with faults drawn at random."""

    def __init__(
        self, fan: Fan, reach: float, rng: np.random.Generator, ideal: bool = False
    ) -> None:
        def sometimes(chance: float, low: float, high: float) -> float:
            return rng.uniform(low, high) if rng.random() < chance and not ideal else 0.0

        self.fan, self.reach, self._rng = fan, reach, rng
        self.noise = np.exp(rng.uniform(np.log(0.004), np.log(0.022))) + sometimes(0.05, 0, 0.035)
        self.jitter = sometimes(0.5, 0.05, 0.4) * fan.step
        self._divergence = sometimes(0.7, 0, 0.003)
        self._mixing, self._trailing = sometimes(0.6, 0.1, 0.7), sometimes(0.3, 0.02, 0.15)
        self._drop_outs = sometimes(0.3, 0, 0.04) + sometimes(0.04, 0, 0.2)
        self._bias = sometimes(0.5, 0, 0.008) * rng.normal(size=fan.count)
        self._edges = rng.random((2, fan.count))
        self._centimetres = rng.random() < 0.2

    def cast(self, shapes: Shapes, pose: Motion, behind: FloatArray | None = None) -> Hits:
        """One sweep from `pose`, in front of the real ranges `behind` if there are any."""
        fan, rng = self.fan, self._rng
        into = pose.after(Motion(0j, self.jitter * rng.normal())).inverse()
        centres, halves = into.apply(shapes.centres), shapes.halves * np.exp(1j * into.turn)
        nearest = np.full(fan.count, np.inf) if behind is None else behind.copy()
        which, facing = np.full(fan.count, -1), np.zeros(fan.count)
        ellipses = centres, halves, shapes.widths.copy(), shapes.roughness.copy()
        _cast(
            *ellipses, self._divergence, fan.start, fan.step, fan.directions, nearest, which, facing
        )
        drawn = which >= 0
        strength = shapes.reaches[which] * facing * np.exp(0.25 * rng.normal(size=fan.count))
        nearest[drawn & (strength < nearest)] = np.inf
        owners = np.where(drawn, shapes.owners[which], STILL)
        return Hits(np.where(drawn, self._spoiled(nearest), nearest), owners)

    def _spoiled(self, ranges: FloatArray) -> FloatArray:
        """A beam on an edge reports something between the near side and the far one."""
        rng, count = self._rng, self.fan.count
        around = np.minimum(np.concatenate((ranges[-1:], ranges, ranges[:1])), 1e6)
        jump = np.maximum(around[:-2], around[2:]) - around[1:-1]
        chance, share = (self._edges + 0.12 * rng.normal(size=(2, count))) % 1
        mixed = (jump > 0.1) & (jump < 1.5) & (chance < self._mixing)
        ranges = ranges + np.where(mixed, share**2 * jump, (jump > 0.3) * share * self._trailing)
        ranges += self._bias + self.noise * rng.normal(size=count)
        ranges[(rng.random(count) < self._drop_outs) | (ranges > self.reach)] = np.inf
        return ranges.round(2) if self._centimetres else ranges


@compiled
def _cast(
    centres: ComplexArray,
    halves: ComplexArray,
    widths: FloatArray,
    roughness: FloatArray,
    divergence: float,
    start: float,
    step: float,
    directions: ComplexArray,
    nearest: FloatArray,
    which: IntArray,
    facing: FloatArray,
) -> None:
    """Each beam's `nearest` range, `which` shape gave it, and the cosine of its incidence."""
    for shape, centre in enumerate(centres):
        blur, half = divergence * abs(centre), halves[shape]
        axis, length = half / abs(half), abs(half) + blur
        width = widths[shape] + blur if widths[shape] > 1e-4 else 1e-4
        # Only the beams between its ends are tried, which keeps a full room cheap.
        between = cmath.phase((centre + half) / (centre - half))
        extra = math.asin(width / max(abs(centre) - abs(half), width)) if width > 1e-4 else 0.004
        first = (cmath.phase(centre - half) + min(between, 0.0) - extra - start) % (2 * math.pi)
        eye = -centre / axis
        eye = complex(eye.real / length, eye.imag / width)  # the ellipse is now the unit circle
        for low in (first, first - 2 * math.pi):
            high = min(math.floor((low + abs(between) + 2 * extra) / step) + 1, len(nearest))
            for beam in range(max(math.ceil(low / step), 0), high):
                ray = directions[beam] * axis.conjugate()
                slope = complex(ray.real / length, ray.imag / width)
                scale = math.sqrt(slope.real**2 + slope.imag**2)
                local = eye * slope.conjugate() * (1 / scale)
                distance = (-local.real - math.sqrt(max(1 - local.imag**2, 0.0))) / scale
                if abs(local.imag) > 1 or not 0.05 < distance < nearest[beam] + 0.1:
                    continue
                spot = eye + slope * distance
                if roughness[shape]:
                    along = (cmath.phase(spot) * length / 0.035 + 97 * shape) % (len(_GRAIN) - 1)
                    below, above = _GRAIN[int(along)], _GRAIN[int(along) + 1]
                    distance += roughness[shape] * (below + (above - below) * (along % 1))
                if distance < nearest[beam]:
                    normal = complex(spot.real / length, spot.imag / width)
                    nearest[beam], which[beam] = distance, shape
                    facing[beam] = abs((normal * ray.conjugate()).real) / abs(normal)
