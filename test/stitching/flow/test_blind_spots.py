import numpy as np
import pytest

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.stitching.costs.flow.blind_spots import hidden_walks


def legs(departures, arrivals, speeds):
    """Walks east that end at (-3, 0), and walks north that start at (0, 3)."""
    times, walks = np.arange(0, 4, 0.2), []
    for departure, arrival, speed in zip(departures, arrivals, speeds, strict=True):
        east = np.outer(times - times[-1], [speed, 0, 0, 0]) + np.array([-3, 0, speed, 0])
        north = np.outer(times, [0, speed, 0, 0]) + np.array([0, 3, 0, speed])
        walks.append((((departure + times - times[-1]) * SECOND).astype(np.int64), east))
        walks.append((((arrival + times) * SECOND).astype(np.int64), north))
    return walks


@pytest.mark.parametrize("seed", range(5))
def test_way_round_a_corner_is_found_only_where_the_times_fit(seed):
    random = np.random.default_rng(seed)
    departures, strangers = random.uniform(0, 300, (2, 80))
    speeds = random.normal(1.3, 0.15, 80)

    found = hidden_walks(legs(departures, departures + 5.5 / speeds, speeds), 0.5)

    assert len(found) > 70
    middles = np.array([states[len(states) // 2] for _, states in found])
    assert np.median(middles, axis=0) == pytest.approx([-0.7, 0.8, 0.8, 0.9], abs=0.25)
    assert hidden_walks(legs(departures, strangers, speeds), 0.5) == []


def test_too_few_walks_show_no_way():
    assert hidden_walks([], 0.5) == []
    assert hidden_walks(legs([0, 30], [4, 34], [1.3, 1.3]), 0.5) == []
