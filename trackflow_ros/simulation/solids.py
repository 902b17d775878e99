"""Things in space, built of rounded boxes, and rays cast at them."""

import math
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray

Triple = tuple[float, float, float]
# A solid is the part of a box that lies within an ellipsoid. These are the box's half sizes over
# the ellipsoid's, along x, y and z.
BOX, BALL, POST = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0), (1.0, 1.0, 0.0)
LIMB, CUSHION, WHEEL = (1.0, 1.0, 0.55), (0.8, 0.8, 0.65), (1.0, 0.0, 1.0)
GROUND = -1  # the owner of a ray that hit no solid

_BAND = math.radians(3.0)  # of elevation; rays are sorted into these to find those near a solid


def solid(
    centre: Triple,
    size: Triple,
    form: Triple = BOX,
    pitch: float = 0.0,
    holes: float = 0.0,
    depth: float = 0.0,
) -> list[float]:
    """One row of a thing. A share `holes` of the rays pass; the rest go `depth` in, on average."""
    return [*centre, size[0] / 2, size[1] / 2, size[2] / 2, 0.0, pitch, *form, holes, depth]


def placed(thing: FloatArray, x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> FloatArray:
    """A thing, which is rows of `solid`, turned about the vertical and then moved."""
    rows = np.array(thing, dtype=float)
    places = (rows[:, 0] + 1j * rows[:, 1]) * np.exp(1j * yaw)
    rows[:, 0], rows[:, 1] = places.real + x, places.imag + y
    rows[:, 2] += z
    rows[:, 6] += yaw
    return rows


@dataclass(frozen=True)
class Terrain:
    """A plane through the origin, and from x = `foot` onwards a ramp that adds to its grade."""

    grade: tuple[float, float] = (0.0, 0.0)
    ramp: float = 0.0
    foot: float = 0.0

    def height(self, x: float, y: float) -> float:
        return self.grade[0] * x + self.grade[1] * y + self.ramp * max(x - self.foot, 0.0)

    def ranges(self, origin: FloatArray, rays: FloatArray) -> FloatArray:
        nearest = np.full(len(rays), np.inf)
        for ramp, side in ((0.0, -1.0), (self.ramp, 1.0)):
            normal = np.array([-self.grade[0] - ramp, -self.grade[1], 1.0])
            with np.errstate(divide="ignore", invalid="ignore"):
                ranges = -(origin @ normal + ramp * self.foot) / (rays @ normal)
                hit = (ranges > 0) & (side * (origin[0] + ranges * rays[:, 0] - self.foot) >= 0)
            nearest = np.where(hit, np.minimum(nearest, ranges), nearest)
        return nearest


def cast(
    origin: FloatArray,
    rays: FloatArray,
    things: list[FloatArray],
    terrain: Terrain,
    rng: np.random.Generator,
) -> tuple[FloatArray, IntArray]:
    """For each unit ray: how far it goes (inf for ever), and which of `things` it ends on."""
    ranges, owners = terrain.ranges(origin, rays), np.full(len(rays), GROUND)
    if not things:
        return ranges, owners
    solids = np.concatenate(things)
    solids[:, :3] -= origin
    which, ray = _pairs(solids, rays)
    cos, sin, level, tilt = (f(solids[:, k]) for k in (6, 7) for f in (np.cos, np.sin))
    axes = np.array(
        [
            [cos * level, sin * level, -tilt],
            [-sin, cos, 0 * cos],
            [cos * tilt, sin * tilt, level],
        ]
    ) / solids[:, 3:6].T[:, None]  # fmt: skip
    # In a solid's own measure, its box runs from -1 to 1.
    starts = -np.einsum("ijn,nj->in", axes, solids[:, :3])
    directions = rays.T.take(ray, axis=1)
    enter, leave = np.zeros(len(ray)), ranges[ray]
    a, b, c = np.full(len(ray), 1e-12), np.zeros(len(ray)), np.full(len(ray), -1.0)
    for axis in range(3):
        start = starts[axis].take(which)
        step = (axes[axis].take(which, axis=1) * directions).sum(axis=0) + 1e-12
        middle, half = -start / step, 1 / np.abs(step)
        enter, leave = np.maximum(enter, middle - half), np.minimum(leave, middle + half)
        roundness = solids[:, 8 + axis].take(which)
        start, step = start * roundness, step * roundness
        a, b, c = a + step * step, b + start * step, c + start * start
    half = np.sqrt(np.maximum(b * b - a * c, 0)) / a
    enter, leave = np.maximum(enter, -b / a - half), np.minimum(leave, -b / a + half)
    hit = np.flatnonzero((enter < leave) & (enter > 0))
    ends = enter[hit] + rng.exponential(size=len(hit)) * solids[which[hit], 12]
    stopped = (ends < leave[hit]) & (rng.random(len(hit)) >= solids[which[hit], 11])
    which, ray, ends = which[hit[stopped]], ray[hit[stopped]], ends[stopped]
    np.minimum.at(ranges, ray, ends)
    first = ends == ranges[ray]
    owners[ray[first]] = np.repeat(np.arange(len(things)), list(map(len, things)))[which[first]]
    return ranges, owners


def _pairs(solids: FloatArray, rays: FloatArray) -> tuple[IntArray, IntArray]:
    """Each solid with each ray within its bounds of bearing and elevation."""
    bands = np.arcsin(np.clip(rays[:, 2], -1, 1)) // _BAND
    keys = bands * 20 + np.arctan2(rays[:, 1], rays[:, 0])
    order = np.argsort(keys)
    keys = keys[order]

    a, b, c, yaw, pitch = solids[:, 3:8].T
    level, tilt = np.abs(np.cos(pitch)), np.abs(np.sin(pitch))
    a, c = a * level + c * tilt, c * level + a * tilt
    centre = (solids[:, 0] + 1j * solids[:, 1]) * np.exp(-1j * yaw) + 1e-9
    near = np.hypot(np.maximum(abs(centre.real) - a, 0), np.maximum(abs(centre.imag) - b, 0))
    corners = centre + np.array([a + 1j * b, a - 1j * b, -a + 1j * b, -a - 1j * b])
    spread, bearing = np.angle(corners / centre), np.arctan2(solids[:, 1], solids[:, 0])
    left = np.where(near > 0, bearing + spread.max(axis=0), math.pi)
    right = np.where(near > 0, bearing + spread.min(axis=0), -math.pi)
    far = np.abs(corners).max(axis=0)
    elevations = np.array([np.arctan2(solids[:, 2] + z, r) for z in (-c, c) for r in (near, far)])
    lowest = np.maximum(elevations.min(axis=0) // _BAND, bands.min())
    highest = np.minimum(elevations.max(axis=0) // _BAND, bands.max())

    which, band = _runs(lowest.astype(int), highest.astype(int) + 1)
    turns = np.array([[-math.tau], [0.0], [math.tau]])  # bounds may lie across the seam
    first, last = (
        np.searchsorted(keys, band * 20 + np.clip(edge[which] + turns, -4, 4)).ravel()
        for edge in (right, left)
    )
    run, ray = _runs(first, last)
    return np.tile(which, 3)[run], order[ray]


def _runs(starts: IntArray, stops: IntArray) -> tuple[IntArray, IntArray]:
    """Every number from each start up to its stop, beside the index of its run."""
    counts = np.maximum(stops - starts, 0)
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts - starts)[run]
