import math

import numpy as np
import pytest

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.success_rate import success_rate


def side_by_side(ids, shift=0.0):
    """Two objects 0.3 m apart, with the ids given a moment at a time."""
    moments = np.repeat(np.arange(len(ids)), 2)
    positions = np.column_stack([moments + shift, np.tile([0, 0.3], len(ids))])
    return Table(moments * SECOND, positions, np.ravel(ids))


TRUTH = side_by_side([(1, 2)] * 6)


@pytest.mark.parametrize(
    ("tracks", "expected"),
    [
        (side_by_side([(-1, 7)] * 6), 100),
        (side_by_side([(1, 2)] * 3 + [(2, 1)] * 3), 50),
        (side_by_side([(1, 2)] * 5 + [(1, 3)]), 87.5),
        (side_by_side([(1, 2)] * 4), 50),
        (side_by_side([(1, 2)] * 6, shift=0.1), 100),
        (side_by_side([(1, 2)] * 6, shift=20), 0),
    ],
)
def test_counts_the_triplets_that_one_track_holds(tracks, expected):
    assert success_rate(TRUTH, tracks) == expected


def test_truth_without_a_triplet_has_no_rate():
    short = side_by_side([(1, 2)] * 2)
    assert math.isnan(success_rate(short, short))
