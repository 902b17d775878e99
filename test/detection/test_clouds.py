"""3D clouds through the detector and the chain: field cases 38 to 41, and what is said."""

import logging
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from test.support.clouds import tracked
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud, OccupancyMap, Transform
from trackflow_ros.detection import Detector, DetectorSettings
from trackflow_ros.frames import Pose, TransformHistory
from trackflow_ros.recordings import read_table
from trackflow_ros.runs.source import Recording, open_source
from trackflow_ros.simulation import figures, lobby
from trackflow_ros.simulation.lidar import OPTICAL, SENSORS
from trackflow_ros.simulation.scene import START
from trackflow_ros.simulation.solids import Terrain, placed, solid

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"
SMALL = {
    "ring": replace(SENSORS["ring"], rows=24, columns=300, span=130.0),
    "dome": replace(SENSORS["dome"], rows=70, columns=100, span=130.0),
    "depth": replace(SENSORS["depth"], rows=60, columns=80),
}
FINE = replace(SMALL["ring"], rows=40, elevations=(-20.0, 10.0))
WALL = np.array([solid((25, 0, 2), (0.2, 80, 8))])


@cache
def walkers(sensor="ring", height=1.0, slope=0.0):
    """The scene, its clouds and its truth: two side by side, and one behind the counter."""
    scene = lobby(SMALL[sensor], height, slope, duration=7.0)
    scene = replace(scene, stamps=scene.stamps[35:])
    return scene, list(scene.clouds()), scene.truth()


def assert_right(result):
    assert result.false_tracks == 0
    assert result.live.tracks == result.final.tracks == result.final.objects
    assert result.final.idf1 > 90


def detect(events, **settings):
    transforms = TransformHistory()
    detector, found = Detector(DetectorSettings(**settings), transforms), []
    for event in events:
        if isinstance(event, Transform):
            transforms.add(event)
        elif isinstance(event, OccupancyMap):
            detector.set_map(event)
        else:
            found += detector.push(event)
    return found + detector.flush(), detector


def filmed(things_at, count=12, pose_at=None, sensor=FINE):
    """Odometry and clouds at 10 Hz, of the things that `things_at` gives for each time."""
    rng = np.random.default_rng(0)
    for step in range(count):
        pose = pose_at(step / 10) if pose_at else sensor.pose(0, 0, 1.7)
        points, _ = sensor.measure(pose, things_at(step / 10), Terrain(), rng)
        stamp = START + step * 10**8
        yield Transform(stamp, "odom", sensor.frame, pose.translation, pose.rotation)
        yield Cloud(stamp, sensor.frame, points)


def traffic(time):
    return [
        placed(figures.person(1, math.sin(5 * time)), 6, -5 + 1.3 * time, math.pi / 2),
        placed(figures.cyclist(2), 7 + 2 * time, 3 + 2 * time, math.pi / 4),
        placed(figures.car(3), 15 - 3 * time, 1 - 4 * time, math.atan2(4, 3)),
        WALL,
    ]


@pytest.mark.parametrize(
    ("sensor", "height", "slope"),
    [("ring", 1.0, 0.0), ("ring", 0.3, 10.0), ("dome", 3.0, 0.0), ("depth", 2.0, -10.0)],
)
def test_people_side_by_side_and_behind_a_counter_keep_their_ids(sensor, height, slope):
    scene, clouds, truth = walkers(sensor, height, slope)
    assert_right(tracked([*scene.transforms(), *clouds], truth))


@pytest.mark.parametrize("drift", [2.0, -5.0])
def test_a_height_that_drifts_changes_nothing(drift):
    _, clouds, truth = walkers()
    events = []
    for cloud, z in zip(clouds, np.linspace(1, 1 + drift, len(clouds)).tolist(), strict=True):
        events += [Transform(cloud.stamp, "odom", "lidar", (0, 0, z), (0, 0, 0, 1)), cloud]
    assert_right(tracked(events, truth))


def test_a_camera_with_no_transform_to_the_floor_is_tracked_without_a_warning(caplog):
    _, clouds, truth = walkers("depth")
    inner = Transform(START, "camera_link", clouds[0].frame, (0, 0, 0), OPTICAL.rotation, True)
    assert_right(tracked([inner, *clouds], truth))
    assert not caplog.records


@pytest.mark.parametrize(
    ("mount", "frame"),
    [
        (("depth", 1.0, 0.0), "camera_depth_optical_frame"),
        (("depth", 3.0, 0.0), "kinect"),
        (("dome", 3.0, 0.0), "livox_frame"),
    ],
)
def test_with_no_transform_at_all_positions_are_on_the_floor_and_that_is_said_once(
    mount, frame, caplog
):
    caplog.set_level(logging.INFO)
    _, clouds, truth = walkers(*mount)
    result = tracked([replace(each, frame=frame) for each in clouds], truth)
    assert result.false_tracks == 0
    assert result.final.idf1 > 85
    assert caplog.text.count("on the floor that was found") == 1


def test_a_cloud_sent_in_a_map_with_huge_coordinates_is_seen_from_the_robot():
    scene, clouds, truth = walkers()
    far = Pose((500_000.0, 5_400_000.0, 300.0))
    robot = Transform(START, "map", "base_link", far.translation, far.rotation, True)
    moved = [Cloud(c.stamp, "map", (far @ scene.pose).apply(c.points)) for c in clouds]
    truth = replace(truth, positions=truth.positions + far.translation[:2])
    assert_right(tracked([robot, *moved], truth))


@pytest.mark.skipif(not CASES.is_dir(), reason="the field cases are not in ../shared")
@pytest.mark.parametrize("case", ["height_drift", "depth_camera", "depth_no_tf", "livox_custom"])
def test_the_field_cases_are_right(case, caplog):
    truth = read_table(CASES / case / "truth.csv", need_ids=True)
    with open_source(Recording(CASES / case / "bag")) as source:
        assert_right(tracked((event for _, event in source.events), truth, source.frame))
    assert not caplog.records


def test_traffic_gets_classes_headings_and_sizes():
    found, _ = detect(filmed(traffic), shape="objects", max_size=20.0, min_confidence=0.5)
    last = found[-1]
    assert sorted(last.classes) == ["car", "cyclist", "person"]
    car, cyclist, person = np.argsort(last.classes)
    places = [(11.7, -3.4), (9.2, 5.2), (6, -3.57)]
    assert (np.hypot(*(last.positions[[car, cyclist, person]] - places).T) < [0.7, 0.3, 0.2]).all()
    assert abs(math.remainder(last.yaws[car] - math.atan2(4, 3), math.pi)) < 0.15
    assert np.isnan(last.yaws[person])
    assert last.heights[person] == pytest.approx(figures.person(1)[1, 2] + 0.13, abs=0.2)
    assert last.sizes[car] == pytest.approx(2 * figures.car(3)[0, 3:5], rel=0.25)


@pytest.mark.parametrize(
    ("settings", "classes"),
    [
        ({"cloud_classes": ("person", "cyclist")}, ["cyclist", "person"]),
        ({"shape": "vehicles", "max_size": 20.0}, ["car"]),
        ({"shape": "objects", "max_size": 3.0}, ["cyclist", "person"]),
        ({"cloud_classes": ("cyclist",)}, ["cyclist"]),
    ],
)
def test_the_settings_choose_the_classes(settings, classes):
    found, _ = detect(filmed(traffic, 8), min_confidence=0.5, **settings)
    assert sorted(found[-1].classes) == classes


@pytest.mark.parametrize("size", [(0.6, 0.5, 0.45), (1.2, 0.8, 1.0), (2.4, 0.4, 0.6)])
def test_anything_that_moves_is_an_object_but_no_person(size):
    robot = np.array([solid((0, 0, size[2] / 2), size)])
    events = list(filmed(lambda time: [placed(robot, 5, 2 * time - 2, math.pi / 2), WALL], 20))
    found = detect(events, shape="objects", max_size=3.0, min_confidence=0.5)[0][-1]
    assert list(found.classes) == ["other"]
    assert math.dist(found.positions[0], (5, 1.8)) < 0.4
    assert not len(detect(events, min_confidence=0.5)[0][-1])


def test_a_bare_floor_is_not_taken_for_a_scan_and_is_explained():
    found, detector = detect(filmed(lambda _: [], 2, sensor=replace(SMALL["ring"], noise=0.0)))
    assert not any(map(len, found))
    assert "no point lies between detector.min_height" in detector.problem


def test_an_unknown_class_is_refused():
    with pytest.raises(InputError, match="person, cyclist, car, other, not 'cat'"):
        DetectorSettings(cloud_classes=("cat",))


def test_a_robot_that_drives_through_an_empty_room_finds_nobody():
    things, sensor = walkers()[0].things, SMALL["ring"]
    drive = filmed(lambda _: things, 25, lambda time: sensor.pose(time, 0, 0.6, 0.3 * time))
    found, detector = detect(drive, min_confidence=0.5)
    assert (found[0].confidences < 0.6).all()  # with shape alone to go by, the plant is doubtful
    assert not any(map(len, found[1:]))
    assert not detector.counts


def test_a_sensor_that_moves_without_odometry_is_told_so(caplog):
    things, sensor = walkers()[0].things, SMALL["ring"]
    drive = filmed(lambda _: things, 55, lambda time: sensor.pose(0.7 * time - 2, 0, 1, 0.2 * time))
    detect(each for each in drive if isinstance(each, Cloud))
    assert "publish its odometry" in caplog.text


def test_points_are_placed_by_their_own_times():
    sensor, rate = FINE, 1.0  # rad/s
    events = list(filmed(traffic, 8, lambda time: sensor.pose(0, 0, 1.7, rate * (time - 0.5))))
    skewed = []
    for event in events:
        if isinstance(event, Cloud):
            times = np.tile(np.linspace(-0.1, 0.0, sensor.columns), sensor.rows)
            turned = (event.points[:, 0] + 1j * event.points[:, 1]) * np.exp(-1j * rate * times)
            points = np.column_stack([turned.real, turned.imag, event.points[:, 2]])
            event = replace(event, points=points, times=times)
        skewed.append(event)
    untimed = [replace(e, times=None) if isinstance(e, Cloud) else e for e in skewed]
    right, timed, wrong = (detect(each)[0][-1].positions[0] for each in (events, skewed, untimed))
    assert math.dist(right, timed) < 0.08
    assert math.dist(right, wrong) > 0.3


def test_the_view_reaches_over_a_counter_and_ends_at_a_pillar_and_at_the_edge_of_the_image():
    scene, clouds, _ = walkers("depth", 2.0, -10.0)
    view = detect([*scene.transforms(), clouds[0]])[0][0].view
    bearings = np.array([0.0, math.atan2(2, 8)])
    rays = np.rint((bearings - view.angle_min) / view.angle_increment).astype(int)
    assert view.ranges[rays] == pytest.approx([8.8, 7.9], abs=0.5)
    assert 87 <= math.degrees(len(view.ranges) * view.angle_increment) <= 100


def test_a_full_size_depth_image_gives_the_people_that_a_small_one_does():
    small, clouds, _ = walkers("depth")
    large = replace(small, sensor=replace(small.sensor, rows=480, columns=640))
    large = replace(large, stamps=small.stamps[[0, 5]])
    one, other = (
        detect([*small.transforms(), *each], min_confidence=0.5)[0][-1].positions
        for each in (clouds[:6:5], large.clouds())
    )
    assert len(one)
    assert np.linalg.norm(one[:, None] - other, axis=2).min(axis=1).max() < 0.15


def test_a_map_rules_out_what_stands_on_its_walls():
    everywhere = OccupancyMap("odom", 1.0, (0.0, -20.0, 0.0), np.full((40, 40), 100))
    assert len(detect(filmed(traffic, 6))[0][-1])
    assert not len(detect([everywhere, *filmed(traffic, 6)])[0][-1])


def test_with_no_ground_in_sight_heights_come_from_the_transforms(caplog):
    scene, clouds, truth = walkers()
    above = [replace(each, points=each.points[each.points[:, 2] > -0.8]) for each in clouds]
    result = tracked([*scene.transforms(), *above], truth)
    assert_right(result)
    assert caplog.text.count("heights count from the transforms: z = 0 of 'map'") == 1
    assert result.pipeline.counts["clouds_without_ground"] == len(clouds)


def test_a_negative_band_is_z_in_the_tracking_frame_as_released():
    _, clouds, _ = walkers("dome", 3.0, 0.0)
    found, detector = detect(clouds[:12], min_height=-2.8, max_height=-1.4, min_confidence=0.5)
    assert len(found[-1]) >= 2
    assert detector.problem is None


@pytest.mark.parametrize(
    ("change", "settings", "cause"),
    [
        (lambda p: p, {"min_height": 5.0, "max_height": 6.0}, "detector.min_height"),
        (lambda p: 1000 * p, {}, "should be in metres"),
        (lambda p: p, {"max_range": 0.5}, "detector.max_range (0.5 m)"),
        (lambda p: np.nan * p, {}, "no valid point"),
        (lambda p: 0 * p, {}, "no valid point"),
        (lambda p: p[:0], {}, "no valid point"),
        (lambda p: p[(p[:, 0] > 8.8) & (p[:, 2] > -0.5)], {}, "no ground is seen"),
    ],
)
def test_a_cloud_that_yields_nothing_says_why_at_once(change, settings, cause, caplog):
    scene, clouds, _ = walkers()
    cloud = replace(clouds[0], points=change(clouds[0].points))
    found, detector = detect([*scene.transforms(), cloud], **settings)
    assert [len(each) for each in found] == [0]
    assert cause in detector.problem
    assert cause in caplog.text


@pytest.mark.filterwarnings("error")
def test_any_points_at_all_are_survived_and_left_unchanged():
    rng, clouds = np.random.default_rng(0), []
    for step in range(60):
        count = int(rng.choice([1, 2, 5, 40, 2000]))
        points = rng.normal(0, 10.0 ** rng.uniform(-2, 2, 3), (count, 3))
        points[rng.random((count, 3)) < 0.02] = rng.choice([np.nan, np.inf, -np.inf, 1e30, 0])
        points.flags.writeable = False
        times = rng.choice([np.nan, 0.05, -1e9], count) if step % 2 else None
        stamp = START + step * 10**8
        clouds.append(Transform(stamp, "odom", "lidar", (0.1 * step, 0, 1), (0, 0, 0, 1)))
        clouds.append(Cloud(stamp, "lidar", points, times))
    found, _ = detect(clouds, shape="objects", min_confidence=0.0)
    assert len(found) == 60
    assert all(np.isfinite(each.positions).all() for each in found)
