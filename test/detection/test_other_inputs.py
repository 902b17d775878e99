"""Clouds, other detectors' objects (field case 26), maps, polygons and limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from test.support.rooms import (
    START,
    Room,
    Walker,
    assert_follows,
    detect,
    detector_for,
    in_order,
    mount,
    sure,
)
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud, Objects, OccupancyMap, Transform
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.inputs.regions import allowed

WALKER = Walker([(2.5, 3 - 2j), (5, 3 + 1j)], torso=True)
SCANS = Room([WALKER]).scans(5)


def points_of(scan):
    seen = np.isfinite(scan.ranges)
    return (np.where(seen, scan.ranges, 0) * np.exp(1j * np.linspace(-np.pi, np.pi, 721)[:-1]))[
        seen
    ]


def layers(flat, heights):
    return np.concatenate(
        [np.column_stack((flat.real, flat.imag, 0 * flat.real + z)) for z in heights]
    )


def lidar_cloud(scan):
    """Three rings on walls and people, one on the floor and one on the ceiling, and some holes."""
    ring = 1.5 * np.exp(1j * np.linspace(0, 6.28, 300))
    holes = [[math.nan] * 3, [0, 0, 0]]
    points = np.vstack((layers(points_of(scan), (0.2, 0.6, 1.0)), layers(ring, (-0.3, 2.2)), holes))
    return Cloud(scan.stamp, "laser", points.astype(np.float32))


def test_a_cloud_is_tracked_within_the_height_band():
    assert_follows(detect([mount(), *map(lidar_cloud, SCANS)])[0], WALKER)


def test_a_cloud_in_an_optical_frame_is_levelled():
    optical = Transform(START, "map", "laser", (0.0, 0.0, 0.3), (-0.5, 0.5, -0.5, 0.5), True)
    clouds = [lidar_cloud(scan) for scan in SCANS]
    clouds = [replace(each, points=each.points[:, [1, 2, 0]] * [-1, -1, 1]) for each in clouds]
    assert_follows(detect([optical, *clouds])[0], WALKER)


def test_a_flat_cloud_is_taken_whole_whatever_the_band():
    clouds = [Cloud(scan.stamp, "laser", layers(points_of(scan), [0.0])) for scan in SCANS]
    assert_follows(detect(clouds)[0], WALKER)


def test_a_cloud_merged_from_scanners_at_two_heights_is_taken_for_a_scan():
    clouds = [Cloud(scan.stamp, "laser", layers(points_of(scan), [-0.1, 0.1])) for scan in SCANS]
    assert_follows(detect(clouds)[0], WALKER)


def test_someone_who_stands_where_a_cloud_had_no_points_stays_detected():
    standing = Walker([(2.5, 3 + 0j), (5, 3 + 0j)], torso=True)
    scans = Room([standing], reach=6.0).scans(5)
    clouds = [Cloud(scan.stamp, "laser", layers(points_of(scan), [0.0])) for scan in scans]
    assert_follows(detect(clouds)[0], standing)


def test_a_cloud_given_in_odom_is_seen_from_the_robot():
    room = Room([WALKER], drive=lambda time: (7 + 0j, 0.0))
    clouds = [Cloud(s.stamp, "odom", layers(points_of(s) + 7, [0.1])) for s in room.scans(5)]
    robot = [replace(each, child="base_link") for each in room.odometry(5)]
    assert_follows(detect(in_order(clouds, robot))[0], WALKER)


def test_a_band_that_misses_the_cloud_is_explained(caplog):
    found, _ = detect([mount(), lidar_cloud(SCANS[0])], min_height=5.0, max_height=6.0)
    assert [len(each) for each in found] == [0]
    assert "no point lies between detector.min_height" in caplog.text


def test_objects_are_turned_with_their_covariances_and_keep_their_tags():
    objects = Objects(
        START,
        "laser",
        points=np.array([[2.0, 0, 0]]),
        covariances=np.diag([0.09, 0.01, 1.0])[None],
        sizes=np.array([[0.6, 0.4]]),
        confidences=np.array([0.7]),
        tags=np.array(["badge"], dtype=object),
    )
    (found,), _ = detect([mount(1 + 0j, math.pi / 2), objects])
    np.testing.assert_allclose(found.positions, [[1, 2]])
    np.testing.assert_allclose(found.covariances[0], np.diag([0.01, 0.09]), atol=1e-12)
    assert (found.tags[0], found.confidences[0], found.sizes.tolist()) == (
        "badge",
        0.7,
        [[0.6, 0.4]],
    )


def test_an_object_that_is_not_a_number_is_dropped_and_counted():
    points = np.array([[1.0, 2, 0], [math.nan, 0, 0], [3, math.inf, 0], [4, 5, 0]])
    unknown = np.full((4, 3, 3), math.nan)
    objects = Objects(START, "map", points, unknown, unknown[:, 0, :2], np.zeros(4))
    (found,), detector = detect([objects])
    assert found.positions.tolist() == [[1, 2], [4, 5]]
    assert not found.covariances.any()
    assert not found.sizes.any()
    assert (found.confidences > 0.5).all()
    assert detector.counts == {"invalid_detections": 2}


@pytest.mark.parametrize(
    ("reading", "limit"),
    [
        (SCANS[0], "max_beams"),
        (Cloud(START, "laser", np.ones((11, 3))), "max_points"),
        (Objects(START, "laser", np.ones((11, 3))), "max_detections"),
    ],
)
def test_a_message_past_a_limit_is_refused_and_counted(reading, limit):
    found, detector = detect([mount(), reading], **{limit: 10})
    assert not found
    assert detector.counts == {"oversized_messages": 1}
    assert f"detector.{limit} is 10" in detector.problem


def test_a_scan_of_pure_noise_is_nobody():
    scans = Room(beams=10_000).scans(0.3)
    scans[-1].ranges[:] = np.where(np.arange(10_000) % 2, 1.0, 2.0)
    assert not len(sure(detect(scans)[0][-1]))


def ys_found(found):
    return np.concatenate([sure(each) for each in found]).imag


def test_polygons_limit_where_people_are_found():
    found, _ = detect(
        SCANS, include=("0 -1.5, 9 -1.5, 9 9, 0 9",), exclude=("[[0,0],[9,0],[9,9],[0,9]]",)
    )
    ys = ys_found(found)
    assert -1.5 <= ys.min() < -1.3
    assert -0.2 < ys.max() <= 0


@given(st.integers(0, 10**6), st.integers(3, 9))
def test_polygons_agree_with_matplotlib(seed, count):
    rng = np.random.default_rng(seed)
    corners, points = rng.normal(size=(count, 2)), rng.normal(size=(50, 2))
    text = ", ".join(f"{x!r} {y!r}" for x, y in corners.tolist())
    assert (allowed(points, (text,), ()) == Path(corners).contains_points(points)).all()


@pytest.mark.parametrize("text", ["0 0, 1 1", "0 0, 1 1, 2", "door", "0 0, 1 nan, 2 2"])
def test_a_bad_polygon_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="0 0, 4 0, 4 3"):
        DetectorSettings(exclude=(text,))


def test_an_empty_height_band_is_refused():
    with pytest.raises(InputError, match="min_height"):
        DetectorSettings(min_height=2.0, max_height=1.0)


def test_returns_on_the_walls_of_a_turned_map_are_background():
    cells = np.zeros((100, 100), dtype=np.int8)
    cells[:, 50:] = 100  # the map's x is odom's y
    tree = [mount(parent="odom"), mount(10 + 0j, parent="map", child="odom")]
    detector, _ = detector_for(transforms=tree)
    detector.set_map(OccupancyMap("map", 0.1, (18.0, -5.0, math.pi / 2), cells))
    ys = ys_found([found for scan in SCANS for found in detector.push(scan)])
    assert ys.min() < -1.7
    assert ys.max() < 0


def test_a_map_in_an_unconnected_frame_is_reported_and_tracking_goes_on(caplog):
    detector, _ = detector_for(transforms=[mount(parent="odom")])
    detector.set_map(OccupancyMap("map", 1.0, (-9.0, -9.0, 0.0), np.full((20, 20), 100)))
    assert_follows([found for scan in SCANS for found in detector.push(scan)], WALKER)
    assert "not using the map: no transform from 'odom' to 'map'" in caplog.text
