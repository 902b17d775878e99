import json
import math
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Transform
from trackflow_ros.frames import Pose, TransformHistory, choose_frame

LEVEL = (0.0, 0.0, 0.0, 1.0)
ORACLE = Path(__file__).with_name("tf2_oracle.py")


def shift(time, x, parent="odom", child="base", static=False):
    return Transform(round(time * SECOND), parent, child, (x, 0.0, 0.0), LEVEL, static)


def history_of(transforms):
    history = TransformHistory()
    for transform in transforms:
        history.add(transform)
    return history


def x_at(history, time, **more):
    pose = history.lookup("odom", "base", round(time * SECOND), **more)
    return pose and pose.translation[0]


def random_forest(rng):
    """Two trees of static and moving links, whose samples arrive slightly out of order."""
    transforms = []
    for child in [*range(1, 9), 10, 11]:
        parent, static = int(rng.integers(9 * (child > 9), child)), rng.random() < 0.3
        stamps = [0] if static else rng.integers(100 * SECOND, 105 * SECOND, 30).tolist()
        for stamp in stamps:
            rotation = rng.normal(size=4)
            pose = (
                tuple(rng.normal(size=3).tolist()),
                tuple((rotation / math.hypot(*rotation)).tolist()),
            )
            transforms.append(Transform(stamp, f"/f{parent}", f"f{child}", *pose, static))
    return sorted(transforms, key=lambda each: each.stamp + rng.integers(SECOND // 2))


def ask_tf2(transforms, questions):
    """ROS 2's tf2 if it is sourced, or else Debian's, which belongs to the system's Python."""
    request = json.dumps({"transforms": list(map(asdict, transforms)), "questions": questions})
    for python in (sys.executable, "/usr/bin/python3"):
        if Path(python).exists():
            run = subprocess.run([python, ORACLE], input=request, capture_output=True, text=True)
            if "ModuleNotFoundError" not in run.stderr:
                assert run.returncode == 0, run.stderr
                return json.loads(run.stdout)
    pytest.skip("tf2 is not installed (on Debian: python3-tf2 and python3-geometry-msgs)")


def test_lookups_and_refusals_equal_those_of_the_real_tf2_buffer():
    rng = np.random.default_rng(0)
    transforms = random_forest(rng)
    history = history_of(transforms)
    stamps = rng.integers(99 * SECOND, 106 * SECOND, 1900).tolist()
    stamps += [each.stamp for each in transforms[-100:]]
    questions = [[*(f"f{k}" for k in rng.choice(12, 2, replace=False)), stamp] for stamp in stamps]
    answers = ask_tf2(transforms, questions)
    assert 500 < sum(answer is None for answer in answers) < 1500
    for question, answer in zip(questions, answers, strict=True):
        pose = history.lookup(*question)
        assert (pose is None) == (answer is None), question
        if answer:
            np.testing.assert_allclose(pose.translation, answer[:3], atol=1e-6)
            assert abs(np.dot(pose.rotation, answer[3:])) == pytest.approx(1, abs=1e-9)


def test_rotations_are_interpolated_as_scipy_does():
    ends = Rotation.random(2, random_state=3)
    history = history_of(
        replace(shift(time, 0.0), rotation=tuple(rotation))
        for time, rotation in zip((1, 2), ends.as_quat().tolist(), strict=True)
    )
    expected = Slerp([1, 2], ends)(1.25).as_matrix()
    np.testing.assert_allclose(history.lookup("odom", "base", 5 * SECOND // 4).matrix, expected)


def test_a_moving_link_holds_beyond_its_samples_only_within_a_tolerance():
    history = history_of([shift(1, 1.0), shift(2, 2.0)])
    assert [x_at(history, time) for time in (0.9, 1.5, 2.1)] == [None, 1.5, None]
    held = [x_at(history, time, tolerance=SECOND // 5) for time in (0.9, 2.1, 2.3)]
    assert held == [1.0, 2.0, None]


def test_a_parked_robot_is_not_taken_for_a_fixed_mount():
    assert x_at(history_of(shift(k / 50, 1.0) for k in range(50)), 1.5) is None
    assert x_at(history_of(shift(k / 2, 1.0) for k in range(2)), 1.5) == 1.0


def test_a_clock_rewind_clears_moving_links_and_keeps_static_ones():
    static = shift(0, 5.0, "base", "laser", static=True)
    history = history_of([static, shift(40, 1.0), shift(41, 2.0), shift(10, 7.0), shift(11, 8.0)])
    assert x_at(history, 40.5) is None
    assert history.lookup("odom", "laser", 10 * SECOND).translation[0] == 12.0


def test_the_history_recovers_from_a_wild_stamp():
    history = history_of([shift(1, 1.0), shift(1e6, 0.0), shift(2, 2.0), shift(3, 3.0)])
    assert x_at(history, 2.5) == 2.5


def test_old_samples_are_forgotten():
    history = history_of(shift(k / 10, k / 10) for k in range(1000))
    assert (x_at(history, 60), x_at(history, 75)) == (None, 75.0)


@pytest.mark.parametrize(
    "bad",
    [
        shift(2, math.nan),
        replace(shift(2, 0.0), rotation=(0.0, 0.0, 0.0, 0.0)),
        shift(2, 0.0, "base", "odom"),
        shift(2, 0.0, "base", "base"),
        shift(2, 0.0, ""),
    ],
)
def test_a_bad_transform_is_counted_and_harms_nothing(bad):
    history = history_of([shift(1, 1.0), bad, shift(3, 3.0)])
    assert history.counts == {"invalid_transforms": 1}
    assert x_at(history, 2) == 2.0


@pytest.mark.parametrize(
    ("lineage", "chosen"),
    [
        ("laser base_link odom map", "odom"),
        ("r1/laser r1/odom map", "r1/odom"),
        ("laser map earth", "map"),
        ("laser mast hall", "hall"),
        ("laser", "laser"),
    ],
)
def test_the_nearest_still_frame_is_chosen(lineage, chosen):
    frames = lineage.split()
    links = zip(frames[1:], frames, strict=False)
    history = history_of(shift(0, 0.0, parent, child, True) for parent, child in links)
    assert choose_frame(history, frames[0]) == chosen


def test_a_link_is_what_it_was_last_sent_as_fixed_or_moving():
    history = history_of([shift(0, 5.0, static=True), shift(10, 1.0), shift(11, 2.0)])
    assert x_at(history, 10.5) == 1.5
    history.add(shift(0, 7.0, static=True))
    assert x_at(history, 10.5) == 7.0


def test_the_rotation_matrix_is_scipys():
    for rotation in Rotation.random(20, np.random.default_rng(0)):
        matrix = Pose(rotation=tuple(rotation.as_quat())).matrix
        np.testing.assert_allclose(matrix, rotation.as_matrix(), atol=1e-12)
