"""The histogram of a scanner at rest, against counting by hand."""

import numpy as np
import pytest

from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.background.fixed import FixedBackground
from trackflow_ros.detection.inputs.sweep import Fan

SETTINGS = DetectorSettings()


def taught(sweeps, settings=SETTINGS):
    background = FixedBackground(Fan(0.0, 0.01, sweeps.shape[1]), 30.0)
    for ranges in sweeps:
        background.learn(ranges, background.occupancy(ranges, settings), 0.1, settings)
    return background


def is_foreground(background, distance):
    return bool(background.occupancy(np.full(3, distance), SETTINGS).foreground()[1])


@pytest.mark.parametrize("seed", range(3))
def test_the_shares_are_those_of_the_looks(seed):
    rng = np.random.default_rng(seed)
    choices = np.array([2.0, 5.0, 11.0, np.inf])
    looks = np.concatenate([choices, rng.choice(choices, 300)])
    background = taught((looks + rng.normal(0, 0.01, len(looks)))[:, None].repeat(3, axis=1))
    for distance in (1.0, 2.0, 3.5, 5.0, 11.0, 20.0):
        known = background.occupancy(np.full(3, distance), SETTINGS)
        counted = looks == distance, (looks > distance) & (looks < np.inf), looks == np.inf
        np.testing.assert_allclose([each[1] for each in known[:3]], np.mean(counted, 1), atol=0.02)


def test_a_beam_may_have_several_lasting_ranges():
    looks = np.random.default_rng(0).choice([2.0, 3.0, 6.0, np.inf], 200)
    background = taught(looks[:, None].repeat(3, axis=1))
    assert [is_foreground(background, each) for each in (2, 3, 6)] == [False] * 3
    assert [is_foreground(background, each) for each in (1, 2.5, 4)] == [True] * 3


@pytest.mark.parametrize(("stay", "foreground"), [(1100, True), (1300, False)])
def test_what_stays_is_foreground_until_it_is_absorbed(stay, foreground):
    background = taught(np.repeat([[6.0] * 3, [2.0] * 3], [30, stay], axis=0))
    assert is_foreground(background, 2.0) == foreground
    assert background.occupancy(np.full(3, 2.0), SETTINGS).absorbed[1] != foreground
