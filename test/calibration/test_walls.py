import math

import numpy as np
import pytest

from trackflow_ros.base.detections import View
from trackflow_ros.calibration.walls import WallWatch


@pytest.mark.parametrize("degrees", [0, 2, -2])
def test_a_turn_that_the_detector_took_up_in_the_first_angle_shows_despite_drop_outs(degrees):
    rng, watch = np.random.default_rng(0), WallWatch()
    angles = np.radians(np.arange(-135, 135, 0.5))
    room = 8 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    for turn in [0.0] * 40 + [math.radians(degrees)] * 40:  # walls seem to go the other way
        ranges = np.where(rng.random(len(room)) < 0.01, 30.0, rng.normal(room, 0.015))
        watch.add(View((0.0, 0.0), angles[0] - turn, math.radians(0.5), ranges, 30.0))
    assert math.degrees(watch.turn) == pytest.approx(degrees, abs=0.15)
    assert (watch.change > 0.1) == bool(degrees)
