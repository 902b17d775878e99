from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.queries.obstacles import (
    LostTracks,
    ObstacleSettings,
    clearing_points,
    cover_discs,
    obstacle_points,
)

SNIPPET = Path(__file__).resolve().parents[2] / "config" / "nav2" / "obstacles.yaml"
LAYER = yaml.safe_load(SNIPPET.read_text())["local_costmap"]["local_costmap"]["ros__parameters"][
    "people_layer"
]


@pytest.mark.parametrize("seed", range(5))
def test_discs_are_covered_as_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.uniform(-3, 3, (12, 2)), rng.uniform(0, 1.5, 12)
    grid = np.mgrid[-50:51, -50:51].reshape(2, -1).T
    inside = grid[(cdist(0.1 * grid, centres) <= radii).any(axis=1)]
    assert sorted(np.rint(cover_discs(centres, radii, 0.1) / 0.1).tolist()) == inside.tolist()


@pytest.mark.parametrize("probability", [0.5, 0.95])
def test_a_hidden_walker_ends_up_in_the_cloud_as_often_as_asked(probability):
    rng, covariance = np.random.default_rng(0), np.kron([[0.04, 0.02], [0.02, 0.03]], np.eye(2))
    tracks = Tracks.of(0, [1], [[3, -4, 1, 0.5]])
    tracks = replace(tracks, covariances=covariance[None], statuses=np.array([Status.OCCLUDED]))
    states = rng.multivariate_normal(tracks.states[0], covariance, 4000)
    for _ in range(50):
        states[:, 2:] += rng.normal(0, (0.05 * 0.02) ** 0.5, (4000, 2))
        states[:, :2] += 0.02 * states[:, 2:]
    settings = ObstacleSettings(probability=probability, radius=0, resolution=0.02)
    cloud = cKDTree(obstacle_points(tracks, settings, 0.05)[:, :2])
    # A little more, since whoever is slow is still on the marked path.
    share = np.mean(cloud.query(states[:, :2], p=np.inf)[0] <= 0.01)
    assert probability < share < probability + (1 - probability) / 2 + 0.02
    assert cloud.query([3, -4])[0] < 0.02


def test_absurd_tracks_cost_little_and_spare_the_others():
    states = [[0, 0, 0, 0], [np.nan, 0, 0, 0], [1e300, 0, 0, 0], [50, 0, 1e6, 0]]
    tracks = Tracks.of(0, [1, 2, 3, 4], states)
    tracks = replace(tracks, covariances=np.full((4, 4, 4), np.nan), sizes=np.full((4, 2), 1e9))
    points = obstacle_points(tracks, ObstacleSettings(), 0.05)
    assert np.isfinite(points).all() and len(points) < 2_100_000
    assert np.hypot(*points[:, :2].T).min() == 0
    assert obstacle_points(tracks.select([]), ObstacleSettings(), 0.05).shape == (0, 3)


@pytest.mark.parametrize("robot", [(0, 0), (3000, -2000)])
def test_the_rings_rays_cross_every_cell_that_the_snippet_lets_be_marked(robot):
    cell, marks, wipe = 0.05, LAYER["people"], LAYER["wipe"]
    directions = clearing_points()[:, :2] - robot
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    reach = round(wipe["raytrace_max_range"] / cell)
    steps = directions[:, None] * np.arange(reach + 1)[:, None]
    crossed = np.zeros((2 * reach + 1,) * 2, dtype=bool)
    crossed[tuple(np.rint(steps[reach >= np.hypot(*steps.T).T]).astype(int).T + reach)] = True
    distances = cell * np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])
    assert crossed[distances <= marks["obstacle_max_range"] + 1].all()
    assert marks["min_obstacle_height"] < ObstacleSettings().height < marks["max_obstacle_height"]


def test_only_someone_lost_while_hidden_stays_marked_and_not_for_long():
    states = [[0, 0, 1, 0], [0, 10, 1, 0], [0, 20, 1, 0], [0, 30, 1, 0]]
    statuses = np.array([Status.OCCLUDED, Status.SEEN, Status.OCCLUDED, Status.OCCLUDED])
    memory = LostTracks()
    memory.update(replace(Tracks.of(0, [1, 2, 3, 4], states), statuses=statuses), 1.0)
    later = replace(Tracks.of(10**9, [4], [[50, 50, 0, 0]]), relinks=(Relink(3, 9),))
    points = obstacle_points(later, ObstacleSettings(), 0.0, memory.update(later, 1.0))
    lost = points[points[:, 1] < 40, :2]
    np.testing.assert_allclose(
        [lost.min(axis=0), lost.max(axis=0)], [[0.8, -0.2], [2.2, 0.2]], atol=0.11
    )
    assert memory.update(Tracks.of(11 * 10**8, [], []), 1.0) == []
