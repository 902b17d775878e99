import math
from dataclasses import replace

import numpy as np
import pytest

from test.support.rigs import FACING, loops, seen_from, to_and_fro
from trackflow_ros.base.errors import InputError
from trackflow_ros.calibration.adjustment import Mount
from trackflow_ros.calibration.mounts import calibrate
from trackflow_ros.calibration.walkers import Survey, smooth_paths


def survey(name, mount, walk, sees=None, lag=0.0, seed=0, walls=()):
    """Noisy detections that lie 4 cm before each walker's centre, in paths of up to 9 s."""
    rng = np.random.default_rng([seed, *name.encode()])
    times = np.arange(rng.uniform(0, 0.1), 60, 0.1)
    world = walk(times)
    local = seen_from(mount, world)
    local += rng.normal(0, 0.04, (*local.shape, 2)) @ [1, 1j] - 0.04 * local / np.abs(local)
    paths = 100 * np.arange(len(world))[:, None] + ((times + rng.uniform(0, 9)) // 9).astype(int)
    keep = sees(world) if sees else np.ones(world.shape, dtype=bool)
    stamps = np.broadcast_to(times - mount.clock_offset, world.shape)
    walkers = smooth_paths(stamps[keep], paths[keep], local[keep])
    return Survey(f"/{name}", name, walkers, lag, seen_from(mount, np.array(walls, dtype=complex)))


def assert_close(found, true, metres=0.04):
    assert found.upside_down == true.upside_down
    assert abs(found.position - true.position) < metres
    assert abs(math.remainder(found.yaw - true.yaw, math.tau)) < math.radians(0.3)
    assert found.clock_offset == pytest.approx(true.clock_offset, abs=0.015)


@pytest.mark.parametrize("seed", range(6))
def test_any_pose_way_up_and_clock_is_found_within_the_stated_uncertainty(seed):
    rng = np.random.default_rng(seed)
    position = 5 + 7 * np.exp(1j * rng.uniform(-2, 2))
    true = Mount(position, rng.uniform(-3, 3), seed % 2 == 1, rng.uniform(-1, 1))
    result = calibrate([survey("a", Mount(), loops), survey("b", true, loops, seed=seed)])
    assert_close(result.mounts["b"], true, 0.06)
    assert (
        abs(result.mounts["b"].position - position) < 3 * result.uncertainties["b"].position < 0.2
    )


def test_a_scanner_is_placed_through_another_when_it_shares_nothing_with_the_reference():
    far, middle = replace(FACING, upside_down=True), Mount(5 - 5j, 1.5, clock_offset=0.1)
    surveys = [
        survey("a", Mount(), loops, lambda at: at.real < 5),
        survey("b", far, loops, lambda at: at.real > 5.5),
        survey("c", middle, loops),
    ]
    result = calibrate(surveys)
    assert not result.refusals
    assert_close(result.mounts["b"], far, 0.06)
    assert calibrate(surveys, "/c").pose("c") == [0] * 6
    with pytest.raises(InputError, match="no scanner has the frame 'd'"):
        calibrate(surveys, "d")


def test_shared_walls_sharpen_a_mount():
    corners = [-1 - 5j, 11 - 5j, 11 + 5j, -1 + 5j, -1 - 5j]
    walls = np.linspace(corners[:-1], corners[1:], 150).T.ravel()
    surveys = [survey(name, at, loops, walls=walls) for name, at in (("a", Mount()), ("b", FACING))]
    assert_close(calibrate(surveys).mounts["b"], FACING, 0.005)


def test_record_times_reveal_a_clock_that_is_hours_off():
    true = replace(FACING, clock_offset=7200.3)
    surveys = [survey("a", Mount(), loops), survey("b", true, loops, lag=7200.0)]
    assert_close(calibrate(surveys).mounts["b"], true, 0.06)


@pytest.mark.parametrize("upside_down", [False, True])
def test_one_straight_line_leaves_the_mirror_image_open(upside_down):
    other = replace(FACING, upside_down=upside_down)
    result = calibrate([survey("a", Mount(), to_and_fro), survey("b", other, to_and_fro)])
    assert list(result.mounts) == ["a"]
    assert "mirror image" in result.refusals["b"] and "loops" in result.refusals["b"]


@pytest.mark.parametrize(
    ("sees", "cause"),
    [(lambda at: at.imag > 0.5, "too little overlap"), (lambda at: at.imag > 9, "saw nobody")],
)
def test_a_scanner_that_shares_no_walker_is_named_and_not_guessed(sees, cause):
    own = survey("a", Mount(), loops, lambda at: at.imag < 0.5)
    result = calibrate([own, survey("b", FACING, loops, sees)])
    assert list(result.mounts) == ["a"]
    assert cause in result.refusals["b"]


def test_one_steady_circle_cannot_tell_the_clock_from_the_pose():
    surveys = [
        survey(name, mount, loops, lambda at: at.imag < 0.5)
        for name, mount in (("a", Mount()), ("b", FACING))
    ]
    assert "one way at one speed" in calibrate(surveys).refusals["b"]
