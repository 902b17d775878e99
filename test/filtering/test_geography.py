import numpy as np
import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.filtering.geography import LocalPlane

METRES_A_DEGREE = 111_195


@pytest.mark.parametrize("middle", [(8.5, 47.4), (180, -17), (0, 89.9), (-70, 0)])
def test_a_place_comes_back_unchanged(middle):
    degrees = middle + np.random.default_rng(0).uniform(-0.05, 0.05, (20, 2))
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    plane = LocalPlane(degrees)
    assert np.abs(plane.to_metres(degrees)).max() < 12_000
    np.testing.assert_allclose(plane.to_degrees(plane.to_metres(degrees)), degrees, atol=1e-9)


def test_x_is_east_and_y_north_in_metres():
    metres = LocalPlane(np.array([[10.0, 60]])).to_metres(np.array([[10.001, 60], [10, 60.001]]))
    np.testing.assert_allclose(metres, np.diag([0.5, 1]) * METRES_A_DEGREE / 1000, atol=0.01)


def test_swapped_columns_are_named():
    with pytest.raises(InputError, match="latitude 151 are no place"):
        LocalPlane(np.array([[-33.0, 151]]))
