"""Thinning, de-skewing, ground, foreground and clusters, each against an oracle."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from trackflow_ros.detection.background.ground import CLEARANCE, find_plane
from trackflow_ros.detection.background.range_image import RangeImage, bearings_of
from trackflow_ros.detection.background.terrain import terrain_heights
from trackflow_ros.detection.background.voxels import Foreground
from trackflow_ros.detection.inputs.points import deskewed, thinned
from trackflow_ros.detection.shapes.clusters import find_clusters
from trackflow_ros.detection.shapes.connectivity import close_pairs
from trackflow_ros.detection.shapes.pillars import Obstacles
from trackflow_ros.frames import Pose
from trackflow_ros.simulation import figures, lobby
from trackflow_ros.simulation.lidar import SENSORS, CloudSensor
from trackflow_ros.simulation.solids import GROUND, Terrain, placed, solid

ROOM = lobby(duration=1).things


def seen(things, height, terrain=None, sensor=SENSORS["ring"], seed=0):
    """Thinned points (3, n) from a level sensor, and what each is on."""
    pose, rng = sensor.pose(0, 0, height), np.random.default_rng(seed)
    points, owners = sensor.measure(pose, things, terrain or Terrain(), rng)
    points, rows = thinned(points, np.zeros(3))
    return points, owners[rows]


def test_thinning_keeps_the_first_point_of_each_voxel():
    points = np.random.default_rng(0).normal(0, 0.3, (5000, 3))
    _, first = np.unique(np.floor(points / 0.08), axis=0, return_index=True)
    kept, rows = thinned(points, np.ones(3))
    assert sorted(rows) == sorted(first)
    np.testing.assert_allclose(kept.T, points[rows] - 1, atol=1e-6)


def test_deskewing_agrees_with_interpolated_poses():
    rng = np.random.default_rng(0)
    motion = Pose((1.0, -0.2, 0.1), tuple(-Rotation.from_rotvec([0.05, -0.1, 0.3]).as_quat()))
    points, shares = rng.normal(0, 10, (50, 3)), rng.random(50)
    expected = [Pose().towards(motion, s).apply(p) for p, s in zip(points, shares, strict=True)]
    np.testing.assert_allclose(deskewed(points.T, shares, motion).T, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_floor_is_found_under_any_mount(seed):
    rng = np.random.default_rng(seed)
    height, shift, towards = rng.uniform(0.3, 2), rng.uniform(-2, 2), rng.uniform(0, math.tau)
    tilt = Rotation.from_rotvec(
        rng.uniform(0, 0.6) * np.array([np.cos(towards), np.sin(towards), 0])
    )
    ceiling, table = solid((0, 0, 2.6), (40, 40, 0.1)), solid((2, -1, 0.72), (2, 3, 0.05))
    points, _ = seen([*ROOM, np.array([ceiling, table])], height)
    points = tilt.apply(points.T + np.array([0, 0, shift])).T.astype(np.float32)
    plane = find_plane(points)
    assert plane.normal == pytest.approx(tilt.apply([0, 0, 1]), abs=0.01)
    assert plane.offset == pytest.approx(height - shift, abs=0.04)


def test_the_lowest_ring_on_the_walls_is_no_floor():
    points, owners = seen(ROOM, 3.0, sensor=CloudSensor("ring", 16, 900, (-10.0, 15.0)))
    assert find_plane(points[:, owners != GROUND]) is None


@pytest.mark.parametrize("ramp", [0.1, -0.06])
def test_the_ground_is_followed_onto_a_ramp_and_under_a_car(ramp):
    terrain = Terrain(ramp=ramp, foot=8.0)
    car = placed(figures.car(0), 14, 3, math.pi / 2, terrain.height(14, 3))
    points, owners = seen([car], 1.8, terrain, CloudSensor("ring", 64, 600, (-25, 3), reach=35))
    points[2] += 1.8
    heights = points[2] - terrain_heights(points)
    assert (heights[owners == GROUND] < CLEARANCE).mean() > 0.995
    true = points[2] - [terrain.height(x, y) for x, y in points[:2].T]
    assert np.abs(heights - true)[owners == 0].mean() < 0.12


@pytest.mark.parametrize("seed", range(3))
def test_clusters_are_the_components_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    cells = np.argwhere(rng.random((80, 80)) < 0.1) - 40
    places = 0.1 * (cells + rng.uniform(0.45, 0.55, cells.shape))
    points = np.repeat(np.column_stack([places, np.zeros(len(places))]), 4, axis=0).T
    none = np.zeros(points.shape[1], bool)
    found = find_clusters(Obstacles(points, none + 1.0, none, none, RangeImage(points, ~none), 0))
    count, labels = connected_components(cdist(places, places) <= 0.31)
    proposed = {frozenset(row.indices) for row in found.members}
    assert {frozenset(np.flatnonzero(labels == label)) for label in range(count)} <= proposed


def test_close_pairs_are_those_of_a_full_search():
    rng = np.random.default_rng(0)
    cells = np.argwhere(rng.random((30, 30)) < 0.7) - 15
    places = 0.1 * (cells + rng.uniform(0.4, 0.6, cells.shape))
    close, centres = cdist(places, places) <= 0.31, np.arange(0, len(places), 7)
    for asked, expected in ((None, np.triu(close, 1)), (centres, close[centres])):
        one, other, _ = close_pairs(places, 0.1, 0.31, asked)
        assert sorted(np.column_stack([one, other]).tolist()) == np.argwhere(expected).tolist()


def test_bearings_agree_with_numpy():
    points = np.random.default_rng(0).normal(0, 10, (3, 2000))
    points[:2, :5] = [[1, 0, -1, 0, 0], [0, 1, 0, -1, 0]]
    np.testing.assert_allclose(bearings_of(points), np.arctan2(points[1], points[0]), atol=2e-5)


def foreground_shares(places, absorb_time=120.0):
    """At 2 Hz, the share of a person's points that is foreground, and that of all others."""
    foreground, sensor = Foreground(), CloudSensor("dome", 100, 100, (-25, 25), 120.0)
    for step, y in enumerate(places):
        points, owners = seen([placed(figures.person(1), 3, y), *ROOM], 1, sensor=sensor, seed=step)
        above = points[2] + 1 > CLEARANCE
        image, points, own = RangeImage(points, above), points[:, above], owners[above] == 0
        found, _ = foreground.update(
            points, points[2] + 1, np.zeros(3), image, 0.5, 0.1, absorb_time
        )
        yield found[own].mean(), found[~own].mean()


def test_who_stops_stays_foreground_and_uncovers_none():
    shares = np.array(list(foreground_shares([-1.0, -1.0, 0.0] + [1.0] * 14)))
    assert (shares[:2, 0] < 0.05).all()
    assert (shares[2:, 0] > 0.8).all()
    assert (shares[:, 1] < 0.02).all()


def test_what_stays_for_the_absorb_time_becomes_background():
    *_, (person, _) = foreground_shares([-1.0] + [1.0] * 14, absorb_time=2.0)
    assert person < 0.1
