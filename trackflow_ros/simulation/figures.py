"""People, cyclists and vehicles as solids. Each stands at the origin and faces along x."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.simulation.solids import BALL, BOX, CUSHION, LIMB, POST, WHEEL, solid

Joint = tuple[float, float]  # x and z


def person(seed: int, swing: float = 0.0) -> FloatArray:
    """`seed` sets build, clothes and luggage; `swing` is the phase of the stride, -1 to 1."""
    rng = np.random.default_rng(seed)
    u = rng.uniform
    tall = u(1.05, 1.5) if u() < 0.08 else u(1.5, 1.98)
    wide, deep, leg = u(0.33, 0.5) * tall / 1.75, u(0.2, 0.36), u(0.12, 0.19)
    hip, neck, step = 0.5 * tall, 0.85 * tall, swing * u(0.12, 0.22) * tall
    if u() < 0.15:  # as robot simulators draw people: upright cylinders
        wide, top = u(0.3, 0.55), tall if u() < 0.6 else neck
        low = 0.0 if u() < 0.25 else hip
        body = (wide * min(u(0.6, 1.5), 1), wide, top - low)
        rows = [solid((0, 0, (low + top) / 2), body, POST)]
        rows += [solid((0.8 * s * step, 0.1 * s, hip / 2), (leg, leg, hip), POST) for s in (-1, 1)]
        return np.array([*rows, solid((0, 0, tall - 0.11), (0.2, 0.2, 0.22), BALL)])
    lean = u(-0.03, 0.1) if u() < 0.88 else u(0.1, 0.35)
    rows = [
        solid((lean / 2, 0, (hip + neck) / 2 - 0.03), (deep, wide, 0.42 * tall), (0.95, 0.9, 0.6),
              math.atan2(lean, neck - hip), depth=0.01),
        solid((1.2 * lean, 0, tall - 0.12), (0.21, 0.18, 0.26), BALL, holes=u(0, 0.4)),
    ]  # fmt: skip
    stance = u(0.07, 0.16)
    for side in (-1, 1):
        knee = (side * step / 2 + u(0, 0.08), hip / 2)
        rows.append(_limb((0, hip), knee, 0.09 * side, 1.15 * leg))
        rows.append(_limb(knee, (side * step, 0.0), stance * side, 0.85 * leg))
        elbow, out = (lean - 0.3 * side * step, 0.63 * tall), side * (wide / 2 + u(0, 0.07))
        bend = u(0, 0.5) if u() < 0.65 else u(0.5, 2.4)
        hand = (elbow[0] + 0.35 * math.sin(bend), elbow[1] - 0.35 * math.cos(bend))
        rows += [_limb((lean, neck - 0.05), elbow, out, 0.1), _limb(elbow, hand, out, 0.08)]
    if u() < 0.15:  # a coat or a skirt
        rows.append(solid((0, 0, 0.42 * tall), (deep + 0.1, wide + 0.05, u(0.3, 0.7)), LIMB))
    if u() < 0.2:  # a rucksack, or something held
        rows.append(solid((rng.choice([-0.22, 0.27]), 0, 0.68 * tall), (0.2, 0.32, 0.42), CUSHION))
    if u() < 0.12:
        rows.append(solid((u(-0.2, 0.1), 0.33, u(0.3, 0.8)), (0.4, 0.16, 0.4), CUSHION))
    return np.array(rows)


def cyclist(seed: int, swing: float = 0.0) -> FloatArray:
    """On a bicycle or a scooter; `swing` turns the pedals."""
    u = np.random.default_rng(seed).uniform
    saddle, lean, leg = (-0.22, u(0.85, 1.05)), u(0.05, 0.8), u(0.12, 0.17)
    neck = (saddle[0] + 0.58 * math.sin(lean), saddle[1] + 0.58 * math.cos(lean))
    rows = [
        *bicycle(seed).tolist(),
        solid(((saddle[0] + neck[0]) / 2, 0, (saddle[1] + neck[1]) / 2),
              (u(0.22, 0.4), u(0.36, 0.5), 0.68), CUSHION, lean, depth=0.01),
        solid((neck[0] + 0.06, 0, neck[1] + 0.14), (0.23, 0.19, 0.25), BALL, holes=u(0, 0.4)),
    ]  # fmt: skip
    for side in (-1, 1):
        knee, foot = (0.1, 0.7 + 0.12 * side * swing), (-0.08, 0.3 + 0.16 * side * swing)
        rows += [_limb(saddle, knee, 0.13 * side, leg), _limb(knee, foot, 0.15 * side, 0.8 * leg)]
        rows.append(_limb(neck, (0.4, 1.02), 0.24 * side, 0.09))
    return np.array(rows)


def bicycle(seed: int) -> FloatArray:
    u = np.random.default_rng(seed + 1).uniform
    holes, thick = (u(0.3, 0.9), u(0.04, 0.09)) if u() < 0.85 else (0.0, u(0.15, 0.4))
    rows = [solid((x, 0, 0.34), (0.68, thick, 0.68), WHEEL, holes=holes) for x in (-0.54, 0.54)]
    rows.append(solid((0, 0, 0.62), (0.9, thick, 0.55), holes=holes))
    rows.append(solid((0.4, 0, 1.0), (0.06, 0.56, 0.06)))
    if u() < 0.4:  # a basket or panniers
        rows.append(solid((-0.6, 0, u(0.55, 0.9)), (0.38, u(0.25, 0.5), 0.28), CUSHION))
    return np.array(rows)


def car(seed: int) -> FloatArray:
    """A car, a van or a lorry. Most rays pass through its glass."""
    u = np.random.default_rng(seed).uniform
    kind, glass = u(), u(0.3, 0.95)
    if kind < 0.68:
        long, wide, tall = u(3.3, 4.9), u(1.55, 1.9), u(1.35, 1.75)
        bonnet, boot, belt = u(0.2, 0.3), u(0.0, 0.2), u(0.58, 0.68) * tall
    elif kind < 0.93:
        long, wide, tall = u(4.3, 6.2), u(1.75, 2.1), u(1.8, 2.6)
        bonnet, boot, belt = u(0.1, 0.2), 0.0, u(1.0, 1.3)
        glass *= u() < 0.5
    else:
        long, wide, tall = u(6.0, 12.0), u(2.2, 2.55), u(2.7, 3.6)
        bonnet, boot, belt, glass = 0.0, 0.0, u(1.2, 1.6), glass * (u() < 0.4)
    sill, bulge = u(0.18, 0.35), u(0.3, 0.78)
    cabin, middle, level = long * (1 - bonnet - boot), long * (boot - bonnet) / 2, (belt + tall) / 2
    rows = [
        solid((0, 0, (sill + belt) / 2), (long, wide, belt - sill), (bulge + 0.12, bulge, 0.45),
              depth=u(0, 0.04)),
        solid((middle, 0, belt), (cabin, 0.92 * wide, 2 * (tall - belt) - 0.06),
              (bulge + 0.2, 0.55, bulge), holes=glass),
        solid((middle, 0, tall - 0.05), (0.68 * cabin, 0.78 * wide, 0.1), (0.7, 0.7, 0.4)),
    ]  # fmt: skip
    for y in (-wide / 2, wide / 2):
        for x in (-0.3, 0.31):
            rows.append(solid((x * long, 0.87 * y, 0.32), (0.64, 0.22, 0.64), WHEEL))
        for x in (-0.38, 0.0, 0.33):
            pillar = (0.12, 0.08, tall - belt)
            rows.append(solid((middle + x * cabin, 0.82 * y, level), pillar, BOX, -1.5 * x))
        rows.append(solid((middle, 0.42 * y, belt), (0.2, 0.45, 0.6), BALL))  # a seat
    return np.array(rows)


def _limb(start: Joint, end: Joint, y: float, thickness: float) -> list[float]:
    dx, dz = start[0] - end[0], start[1] - end[1]
    size = (thickness, thickness, math.hypot(dx, dz) + 0.05)
    return solid((end[0] + dx / 2, y, end[1] + dz / 2), size, LIMB, math.atan2(dx, dz))
