"""A room with scanners anywhere in it, and walkers on set paths. Points are x + iy."""

import cmath
import math
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, as_rows
from trackflow_ros.calibration.adjustment import Mount
from trackflow_ros.simulation.crowd import People
from trackflow_ros.simulation.floor import Floor, walls_along
from trackflow_ros.simulation.scanner import Scanner

START = 1_700_000_000 * SECOND
ROOM = Floor(walls_along([(-1, -5), (11, -5), (11, 5), (-1, 5), (-1, -5)]))
FACING = Mount(10 + 1j, math.pi - 0.2)


def loops(t):
    """Two people, on a circle and on a figure of eight."""
    eight = 5 + 3.8 * np.sin(0.3 * t) + 1j * (2.6 + 1.2 * np.sin(0.6 * t))
    return np.array([5 - 2j + 2 * np.exp(0.55j * t), eight])


def to_and_fro(t):
    return np.array([5 + 3.5 * np.sin(0.35 * t) - 1j])


def seen_from(mount, points):
    local = (points - mount.position) * cmath.exp(-1j * mount.yaw)
    return local.conj() if mount.upside_down else local


def scans(name, mount, walk, seconds, phase=0.0):
    """Ray-cast scans at 10 Hz, stamped by a clock that needs `mount.clock_offset` added."""
    pose = mount.position.real, mount.position.imag, mount.yaw
    scanner, rng = Scanner(name, ROOM, pose, 541, 20), np.random.default_rng(len(name))
    for t in np.arange(phase, seconds, 0.1):
        now, velocities = walk(t), (walk(t + 0.01) - walk(t)) / 0.01
        ids = np.arange(len(now))
        legs = People(ids, ids, as_rows(now), as_rows(velocities), ids + 1.2 * t).legs()
        scan = scanner.scan(START + round((t - mount.clock_offset) * SECOND), legs, rng)
        yield replace(scan, ranges=scan.ranges[::-1]) if mount.upside_down else scan
