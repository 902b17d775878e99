"""What is learned of another detector: its scores' meaning, and its field of view."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.special import logit

from test.support import street
from trackflow_ros.base.classes import class_names
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Objects
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.inputs.objects import ObjectSource
from trackflow_ros.detection.inputs.scores import _rising
from trackflow_ros.frames import Pose

CLUTTER = 8
STREET = list(street.messages(clutter=CLUTTER))


def detect(messages, poses=None, shape="vehicles", **settings):
    source, settings = ObjectSource(Notices("")), DetectorSettings(shape=shape, **settings)
    poses = poses or [Pose()] * len(messages)
    return [
        source.detect(each, pose, "map", "", settings)
        for each, pose in zip(messages, poses, strict=True)
    ]


def rescored(change):
    return [replace(each, confidences=change(each.confidences)) for each in STREET]


def turned(yaw, x=0.0):
    return Pose((x, 0.0, 0.0), (0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2)))


@pytest.mark.parametrize(
    "change",
    [np.copy, np.square, lambda s: 0.3 + 0.6 * s, lambda s: 100 * s, lambda s: logit(s) - 9],
)
def test_clutter_turns_weak_and_objects_strong_on_any_scale(change):
    found = detect(rescored(change))[20:]
    assert np.mean([each.confidences[-CLUTTER:] < 0.5 for each in found]) > 0.9
    assert (np.concatenate([each.confidences[:-CLUTTER] for each in found]) > 0.9).mean() > 0.8


@pytest.mark.parametrize(("score", "expected"), [(0.8, 0.8), (0.0, 0.9), (np.nan, 0.9)])
def test_scores_that_tell_nothing_stand_as_they_are(score, expected):
    found = detect(rescored(lambda scores: np.full_like(scores, score)))
    assert {value for each in found for value in each.confidences} == {expected}


def test_learning_can_be_turned_off():
    last = detect(STREET, learn_scores=False)[-1]
    np.testing.assert_array_equal(last.confidences, STREET[-1].confidences)


def test_where_nothing_is_confirmed_the_scores_stand():
    only_clutter = [
        Objects(
            each.stamp,
            "map",
            each.points[-CLUTTER:],
            confidences=each.confidences[-CLUTTER:],
            classes=each.classes[-CLUTTER:],
        )
        for each in STREET
    ]
    np.testing.assert_allclose(detect(only_clutter)[-1].confidences, only_clutter[-1].confidences)


def test_a_steady_low_score_is_not_promoted():
    scores = np.array([0.25, 0.9])
    steady = [
        Objects(step * 10**8, "map", 5 * np.eye(3)[:2], confidences=scores) for step in range(50)
    ]
    chair, person = detect(steady)[-1].confidences
    assert chair < 0.5 < 0.95 < person


@pytest.mark.parametrize(
    ("rate", "recall", "noise"), [(2, 0.95, 0.1), (30, 0.9, 0.05), (10, 0.75, 0.2), (10, 0.5, 0.1)]
)
def test_a_detector_without_clutter_is_never_talked_down(rate, recall, noise):
    random, messages = np.random.default_rng(0), []
    for step in range(200):
        lanes = np.flatnonzero(random.random(4) < recall)
        points = np.column_stack([0 * lanes + 1.3 * step / rate, 3.0 * lanes, 0 * lanes])
        scores, classes = (
            random.uniform(0.3, 0.9, len(lanes)),
            np.full(len(lanes), "person", object),
        )
        points = random.normal(points, noise)
        messages.append(
            Objects(step * 10**9 // rate, "map", points, confidences=scores, classes=classes)
        )
    assert np.median(np.concatenate([each.confidences for each in detect(messages)[50:]])) > 0.55


def test_what_was_learned_survives_a_rewind():
    first_after = detect(STREET + STREET[:1])[-1]
    assert np.median(first_after.confidences[-CLUTTER:]) < 0.5


@pytest.mark.parametrize("seed", range(5))
def test_the_rising_curve_is_the_least_squares_one(seed):
    values, weights = np.random.default_rng(seed).uniform(0.1, 1, (2, 12))
    steps, root = np.tril(np.ones((12, 12))), np.sqrt(weights)
    best = steps @ nnls(root[:, None] * steps, root * values)[0]
    np.testing.assert_allclose(_rising(values, weights), best, atol=1e-9)


@pytest.mark.parametrize("facing", [0.0, np.pi])
def test_the_field_of_view_is_the_sector_of_the_detections_and_moves_with_the_sensor(facing):
    random = np.random.default_rng(0)
    places = random.uniform(3, 30, (60, 5)) * np.exp(
        1j * (facing + random.uniform(-0.6, 0.6, (60, 5)))
    )
    messages = [
        Objects(step * 10**8, "camera", np.column_stack([row.real, row.imag, 0 * row.real]))
        for step, row in enumerate(places)
    ]
    found = detect(messages, [turned(0.01 * step, x=step) for step in range(60)])
    view = found[-1].view
    assert found[0].view is None
    assert view.origin == (59, 0)
    assert np.angle(np.exp(1j * (view.angle_min - 0.59 - facing))) == pytest.approx(-0.6, abs=0.04)
    assert len(view.ranges) * view.angle_increment == pytest.approx(1.2, abs=0.07)
    assert view.range_max == pytest.approx(30, abs=0.5)
    assert view.ranges.min() == pytest.approx(abs(places[-1]).min())  # the nearest one's shadow


def test_objects_in_a_still_frame_have_no_field_of_view():
    assert detect(STREET)[-1].view is None


def test_headings_turn_with_the_sensor():
    box = Objects(0, "lidar", np.zeros((1, 3)), yaws=np.array([0.5]), heights=np.array([1.5]))
    upside_down, optical = Pose(rotation=(1.0, 0, 0, 0)), Pose(rotation=(-0.5, 0.5, -0.5, 0.5))
    found = detect([box] * 3, [turned(1.0), upside_down, optical])
    np.testing.assert_allclose([each.yaws[0] for each in found], [1.5, -0.5, np.nan])
    assert [each.heights[0] for each in found] == [1.5, 1.5, 0]


def test_common_spellings_are_one_class_and_other_names_stay():
    labels = [
        "Pedestrian",
        "human.pedestrian.adult",
        "TYPE_CYCLIST",
        "vehicle.car",
        "Forklift",
        "7",
    ]
    expected = ["person", "person", "cyclist", "car", "Forklift", "7"]
    assert class_names(np.array(labels, dtype=object)).tolist() == expected


def test_looking_for_people_drops_what_is_known_to_be_a_vehicle():
    labels = np.array(["Pedestrian", "car", "bicycle", "Truck", "", "0"], dtype=object)
    (found,) = detect([Objects(0, "map", np.zeros((6, 3)), classes=labels)], shape="people")
    assert found.classes.tolist() == ["person", "", "0"]


@pytest.mark.parametrize(
    ("better", "apart", "kept"),
    [("cyclist", 0.2, 1), ("cyclist", 0.8, 2), ("person", 0.2, 2), ("chair", 0.2, 2)],
)
def test_a_weaker_box_on_a_road_user_of_another_class_is_dropped(better, apart, kept):
    points, labels = np.array([[0, 0, 0], [apart, 0, 0]]), np.array([better, "person"], object)
    (found,) = detect([Objects(0, "map", points, confidences=np.array([0.9, 0.6]), classes=labels)])
    assert found.classes.tolist() == [better, "person"][:kept]
