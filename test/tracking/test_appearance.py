"""A track's class, heading and height, from detections that contradict each other."""

import numpy as np
import pytest

from trackflow_ros.tracking.appearance import Appearance


def beliefs(labels=None, yaws=None, velocity=(0.0, 0.0), confidences=None):
    """Class and heading of one track after each detection."""
    track, count, history = Appearance.starting(1), len(labels or yaws), []
    given = (labels or [""] * count, yaws or [np.nan] * count, confidences or [0.9] * count)
    for label, yaw, confidence in zip(*given, strict=True):
        detection = (np.array([label], object), np.array([yaw]), np.ones(1), np.array([confidence]))
        track.observe(np.array([0]), *detection, np.array([velocity]))
        history.append((track.classes[0], track.yaws[0]))
    return zip(*history, strict=True)


def test_stray_labels_do_not_change_a_class():
    classes, _ = beliefs(["cyclist"] * 5 + ["person", "", "dog", "cat", "bus", "person", "cyclist"])
    assert set(classes) == {"cyclist"}


def test_a_confident_label_outweighs_weak_ones():
    classes, _ = beliefs(["person", "person", "cyclist"], confidences=[0.2, 0.2, 0.9])
    assert classes[-1] == "cyclist"


def test_a_rider_who_dismounts_becomes_a_person():
    classes, _ = beliefs(["cyclist"] * 500 + ["person"] * 40)
    assert (classes[505], classes[-1]) == ("cyclist", "person")


@pytest.mark.parametrize("yaw", [0.3, -2.0, 3.14])
def test_a_heading_that_flips_is_no_turn(yaw):
    _, yaws = beliefs(yaws=[yaw + np.pi * (step % 5 > 2) for step in range(30)])
    np.testing.assert_allclose(yaws, yaw, atol=1e-9)


def test_a_moving_object_faces_the_way_it_goes():
    _, yaws = beliefs(yaws=[np.pi - 0.1] * 10, velocity=(5.0, 0.0))
    assert yaws[-1] == pytest.approx(-0.1)


def test_a_turn_is_followed_through_the_seam():
    _, yaws = beliefs(yaws=[(0.05 * step + np.pi) % (2 * np.pi) - np.pi for step in range(100)])
    assert np.abs(np.angle(np.exp(1j * (np.array(yaws) - 0.05 * np.arange(100))))).max() < 0.06
