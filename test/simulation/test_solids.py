"""Rays cast at solids, and the lobby."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation

from trackflow_ros.base.readings import Cloud
from trackflow_ros.cli.commands.simulate import command
from trackflow_ros.runs.source import Recording, open_source
from trackflow_ros.simulation import lobby
from trackflow_ros.simulation.solids import BALL, BOX, CUSHION, POST, Terrain, cast, placed, solid


@pytest.mark.parametrize("seed", range(4))
def test_rays_end_where_marching_along_them_first_meets_something(seed):
    rng = np.random.default_rng(seed)
    things = [
        placed(
            np.array(
                [solid((0, 0, rng.uniform(0, 3)), rng.uniform(0.5, 2, 3), form, rng.normal())]
            ),
            rng.uniform(2, 4) * np.cos(bearing),
            rng.uniform(2, 4) * np.sin(bearing),
            rng.normal(),
        )
        for form, bearing in zip([BOX, BALL, POST, CUSHION], [np.pi, 1, -1, -2], strict=True)
    ]
    things.append(np.array([solid((0, 0, 3.5), (5, 4, 0.5))]))
    terrain, origin = Terrain((0.05, -0.1), 0.1, 1.0), np.array([0, 0, 1.0])
    rays = rng.normal(0, (1, 1, 0.5), (300, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    steps = np.arange(0, 8, 0.005)
    x, y, z = (places := (origin + rays[:, None] * steps[:, None]).reshape(-1, 3)).T
    inside = z < 0.05 * x - 0.1 * y + 0.1 * np.maximum(x - 1, 0)
    for (row,) in things:
        own = Rotation.from_euler("ZY", row[6:8]).inv().apply(places - row[:3]) / row[3:6]
        inside |= (np.abs(own).max(axis=1) < 1) & (np.linalg.norm(own * row[8:11], axis=1) < 1)
    marched = np.where(inside.reshape(len(rays), -1), steps, 8).min(axis=1)
    ranges, _ = cast(origin, rays, things, terrain, rng)
    assert (np.abs(np.minimum(ranges, 8) - marched) < 0.01).mean() > 0.99  # a step may skip an edge


@pytest.mark.parametrize("sensor", ["ring", "dome", "depth"])
def test_simulate_writes_the_lobby_as_a_bag_of_clouds(sensor, tmp_path):
    options = [
        "--sensor",
        sensor,
        "--height",
        "2",
        "--slope",
        "5",
        "--duration",
        "2",
        "--rate",
        "1",
    ]
    result = CliRunner().invoke(command, ["lobby", "--out", str(tmp_path), *options])
    assert result.exit_code == 0, result.output
    with open_source(Recording(tmp_path / "bag")) as source:
        read = [event for _, event in source.events if isinstance(event, Cloud)]
    made = lobby(sensor, 2.0, 5.0, duration=2, rate=1).clouds()
    for one, other in zip(read, made, strict=True):
        np.testing.assert_array_equal(one.points, other.points)
