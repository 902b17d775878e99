"""Frames, late transforms and odd stamps (field cases 11 to 15 and 19)."""

import logging
import math
from dataclasses import replace

import numpy as np
import pytest
from transforms3d.euler import euler2quat

from test.support.rooms import (
    START,
    Room,
    Walker,
    assert_follows,
    detect,
    detector_for,
    in_order,
    mount,
    track,
)
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Transform

WALKER = Walker([(2.5, 3 - 2j), (5, 3 + 1j)])
SCANS = Room([WALKER]).scans(5)


def turned(roll, pitch, yaw):
    w, x, y, z = euler2quat(roll, pitch, yaw).tolist()
    return Transform(START, "map", "laser", (0.0, 0.0, 0.3), (x, y, z, w), static=True)


def test_a_scanner_upside_down_gives_unmirrored_positions_and_view():
    upright = Room([WALKER], drive=lambda time: (0j, 0.7)).scans(5)
    flipped = [replace(scan, ranges=np.roll(scan.ranges[::-1], 1)) for scan in upright]
    found, _ = detect([turned(math.pi, 0, 0.7), *flipped])
    assert_follows(found, WALKER)
    view = found[-1].view
    nearest = view.ranges[view.ranges.argmin()] * np.exp(
        1j * (view.angle_min + view.angle_increment * view.ranges.argmin())
    )
    assert min(abs(nearest - WALKER.place(4.9)), abs(nearest - (-1.5 + 2j))) < 0.4


def test_a_tilted_scanner_gives_positions_on_the_ground():
    level, _ = detect([mount(), *SCANS])
    tilted, _ = detect([turned(0, 0.15, 0), *SCANS])
    np.testing.assert_allclose(tilted[-1].positions, level[-1].positions * [math.cos(0.15), 1])


def test_a_slashed_mount_repeated_slowly_on_tf_loses_no_scan_and_holds_none_back():
    mounts = [mount(parent="/world", child="/laser", time=0.7 + k / 2) for k in range(8)]
    detector, history = detector_for()
    pushed = []
    for message in in_order(SCANS, mounts):
        if isinstance(message, Transform):
            history.add(message)
        else:
            pushed.append(detector.push(message))
    assert detector.frame == "world"
    assert sum(map(len, pushed)) == len(SCANS)
    assert {len(each) for each in pushed[15:]} == {1}


def test_late_transforms_change_nothing():
    room = Room([WALKER], drive=lambda time: (0.3 * time + 0j, 0.2 * time), beams=360)
    scans, odometry = room.scans(4), room.odometry(4, rate=23)
    early, late = (detect(in_order(scans, odometry, delay))[0] for delay in (-1.0, 0.05))
    assert len(late) == len(scans)
    assert any(map(len, late))
    for one, other in zip(early, late, strict=True):
        np.testing.assert_array_equal(one.positions, other.positions)


def test_without_transforms_the_scanners_frame_is_used_and_said_once(caplog):
    with caplog.at_level(logging.INFO):
        found, _ = detect(SCANS)
    assert [each.frame for each in found] == ["laser"] * len(SCANS)
    assert [each.message for each in caplog.records] == [
        "/scan: tracking in 'laser', the sensor's own frame: no transform leads from it"
    ]
    assert_follows(found, WALKER)


def test_odom_is_chosen_even_if_it_comes_after_the_first_scans():
    later = [mount(parent="odom", child="base_link", time=0.3 + k / 10) for k in range(50)]
    tree = [mount(parent="base_link"), mount(parent="map", child="odom")]
    found, _ = detect(in_order(SCANS, tree + later))
    assert [each.frame for each in found] == ["odom"] * len(SCANS)


def test_an_unconnected_frame_is_named_with_those_known_until_it_is_connected():
    detector, history = detector_for("map", [mount(parent="base_link")])
    assert not any(detector.push(scan) for scan in SCANS[:20])
    assert "from 'laser' to 'map'; known frames: base_link, laser" in detector.problem
    assert detector.counts["missing_transforms"] == 10
    history.add(mount(child="base_link"))
    assert len(detector.poll()) == 10
    assert detector.problem is None


def test_odometry_that_stops_is_named():
    room = Room(drive=lambda time: (0.3 * time + 0j, 0.0), beams=90)
    _, detector = detect(in_order(room.scans(4), room.odometry(1)))
    assert "'odom' > 'laser' ends" in detector.problem


@pytest.mark.parametrize(
    ("stamp", "kind"), [(0, "zero_stamps"), (SCANS[34].stamp, "repeated_stamps")]
)
def test_a_zero_or_repeated_stamp_is_dropped_and_counted(stamp, kind):
    found, detector = detect([*SCANS[:35], replace(SCANS[35], stamp=stamp), *SCANS[36:]])
    assert detector.counts == {kind: 1}
    assert len(found) == len(SCANS) - 1
    assert_follows(found, WALKER)


@pytest.mark.parametrize("speed", [0.0, 0.3])
def test_tracking_goes_on_after_a_wild_stamp(speed):
    room = Room([WALKER], drive=lambda time: (speed * time + 0j, 0.0))
    messages = in_order(room.scans(5), room.odometry(5))
    odd = [k for k, each in enumerate(messages) if not isinstance(each, Transform)][35]
    messages[odd] = replace(messages[odd], stamp=START + 10**6 * SECOND)
    (path,), _ = track(messages)
    assert 4.8 < path[0][-1] < 5


def test_two_scanners_on_one_topic_keep_their_own_backgrounds():
    second = [replace(s, frame="rear") for s in Room([WALKER], drive=lambda t: (6, 0.0)).scans(5)]
    found, _ = detect(in_order(SCANS + second, [mount(), mount(6 + 0j, child="rear")]))
    for sensor in ("/scan", "/scan:rear"):
        assert_follows([each for each in found if each.sensor == sensor], WALKER)


def test_reset_forgets_the_background_but_not_the_frame():
    before, detector = detect(SCANS, standing_people=False)
    assert len(before[-1])
    detector.reset()
    (found,) = detector.push(SCANS[-1])
    assert (found.frame, len(found)) == ("laser", 0)
