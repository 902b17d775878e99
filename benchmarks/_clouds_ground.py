"""Telling ground from obstacles, against Patchwork++, on simulated worlds with known owners."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.background.ground import CLEARANCE, find_plane
from trackflow_ros.detection.background.terrain import terrain_heights
from trackflow_ros.detection.inputs.points import thinned
from trackflow_ros.simulation.solids import GROUND
from training.cloud_worlds import World

WORLDS = 80
PATCHWORK: dict[str, dict[str, float]] = {
    "Patchwork++, defaults": {},
    # The least sum of both errors on these very clouds, of 48 combinations.
    "Patchwork++, tuned": {
        "th_dist": 0.06,
        "num_min_pts": 3,
        "enable_RVPF": False,
        "uprightness_thr": 0.95,
    },
}


class Sample(NamedTuple):
    """A thinned cloud in level axes, which Patchwork++ needs, as it does the sensor's height."""

    points: FloatArray  # (3, n)
    eye: float
    ground: BoolArray
    bodies: BoolArray  # on a person or a vehicle, and above the knee


def samples() -> Iterator[Sample]:
    for seed in range(WORLDS):
        world = World(np.random.default_rng([2, seed]))
        points, owners, actors, pose = world.look(0.0)
        points, rows = thinned(points @ pose.matrix.T, np.zeros(3))
        owners, eye = owners[rows], pose.translation[2]
        bodies = np.flatnonzero((owners >= 0) & (owners < len(actors)))
        floors = [world.terrain.height(x, y) for x, y in points[:2, bodies].T.tolist()]
        high = np.zeros(len(rows), bool)
        high[bodies] = points[2, bodies] + eye - floors > 0.4
        yield Sample(points, eye, owners == GROUND, high)


def ours(sample: Sample) -> BoolArray:
    """With no plane in sight, the height stands in, as a transform would."""
    points = sample.points.copy()
    if not (plane := find_plane(points)):
        return np.asarray(points[2] + sample.eye <= CLEARANCE)
    points[2] = plane.heights(points) / plane.normal[2]
    return np.asarray(points[2] - terrain_heights(points) <= CLEARANCE)


def patchwork(choice: dict[str, float], sample: Sample) -> BoolArray:
    import pypatchworkpp

    settings = pypatchworkpp.Parameters()
    settings.sensor_height, settings.min_range = sample.eye, 0.3
    for name, value in choice.items():
        setattr(settings, name, value)
    settings.enable_RNR = False  # it needs intensities
    with _silence():
        segmenter = pypatchworkpp.patchworkpp(settings)
        segmenter.estimateGround(np.column_stack([sample.points.T, np.zeros(len(sample.ground))]))
    ground = np.zeros(len(sample.ground), bool)
    ground[segmenter.getGroundIndices().ravel()] = True
    return ground


@contextmanager
def _silence() -> Iterator[None]:
    """Patchwork++ prints from C++."""
    sys.stdout.flush()
    saved = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved, 1)
            os.close(saved)


def ground() -> Iterator[list[object]]:
    """Percent of the ground left as obstacles, percent of bodies removed, and median ms."""
    methods: dict[str, Callable[[Sample], BoolArray]] = {"Trackflow": ours}
    if find_spec("pypatchworkpp"):
        methods |= {name: partial(patchwork, choice) for name, choice in PATCHWORK.items()}
    clouds = list(samples())
    truth = np.concatenate([each.ground for each in clouds])
    bodies = np.concatenate([each.bodies for each in clouds])
    for name, method in methods.items():
        found, seconds = [], []
        for sample in clouds:
            began = time.process_time()
            found.append(method(sample))
            seconds.append(time.process_time() - began)
        said = np.concatenate(found)
        shares = 1 - said[truth].mean(), said[bodies].mean()
        yield [name, *(f"{100 * each:.2f}" for each in shares), 1000 * float(np.median(seconds))]
    if len(methods) == 1:
        yield ["Patchwork++: `pip install pypatchworkpp`", "", "", ""]
