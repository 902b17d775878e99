"""A scanner on a robot, with odometry and without (field case 16)."""

import logging
import math

import numpy as np
import pytest

from test.support.rooms import (
    Room,
    Walker,
    assert_follows,
    detect,
    error,
    in_order,
    legs,
    mount,
    seconds,
    stamp_at,
    sure,
    track,
)
from trackflow_ros.base.readings import Transform

WALKER = Walker([(1, 7 + 2j), (6, 1 + 2j)])


def ahead(time):
    return 0.6 * time + 0j, 0.1 * time


def driven(room, duration):
    return in_order(room.scans(duration), room.odometry(duration))


def standing(discs):
    return lambda time: ([], discs)


@pytest.mark.parametrize("sweep_time", [0.0, 0.09])
def test_turning_on_the_spot_beside_a_pole_gives_no_track(sweep_time):
    room = Room(
        extra=standing([(1 + 0.5j, 0.06)]),
        drive=lambda time: (0.2 * np.exp(1.2j * time), 1.2 * time),
        sweep_time=sweep_time,
    )
    assert track(driven(room, 6)) == ([], set())


def test_a_walker_is_tracked_in_odom_and_the_pillars_are_not():
    room = Room([WALKER], extra=standing([(3 - 1j, 0.2), (5 + 4j, 0.1)]), drive=ahead)
    (path,), live = track(driven(room, 6))
    assert len(live) == 1
    assert error(path, WALKER) < 0.1
    assert np.ptp(path[0]) > 4


def test_each_ray_is_placed_by_its_own_pose():
    room = Room([WALKER], drive=lambda time: (0j, 2.0 * time), sweep_time=0.09)
    assert_follows(detect(driven(room, 6))[0], WALKER, within=0.2, share=0.75)


@pytest.mark.parametrize("torso", [False, True])
def test_someone_whom_the_robot_follows_is_tracked(torso):
    leader = Walker([(0, 1.5 + 0j), (6, 6.3 + 0j)], torso)
    (path,), _ = track(driven(Room([leader], drive=lambda time: (0.8 * time + 0j, 0.0)), 6))
    assert error(path, leader) < 0.1
    assert np.ptp(path[0]) > 4


def test_someone_who_stands_keeps_the_id_while_the_robot_starts_and_stops():
    walker = Walker([(1, 5 + 4j), (3.5, 4 + 1.5j), (14, 4 + 1.5j)], torso=True)
    room = Room([walker], drive=lambda time: (0.4 * np.clip(time - 5, 0, 4) + 0j, 0.0), beams=540)
    (path,), live = track(driven(room, 14))
    assert len(live) == 1
    assert path[0][-1] > 13.8


@pytest.mark.parametrize("by_shape", [True, False])
def test_a_pair_of_legs_that_never_moves_is_reported_if_wanted(by_shape):
    room = Room(extra=standing(legs(4 + 1j)), drive=ahead)
    found, _ = detect(driven(room, 3), standing_people=by_shape)
    assert len(sure(found[-1])) == by_shape


def test_parts_of_the_robot_are_no_track():
    def posts(time):
        place, heading = ahead(time)
        return [], [(place + side * np.exp(1j * heading), 0.04) for side in (-0.4 + 0.3j, -0.3j)]

    assert track(driven(Room(extra=posts, drive=ahead), 5)) == ([], set())


def test_a_jump_of_the_tracking_frame_is_no_motion():
    poses = [mount(0.8 * (k > 30) + 0j, time=k / 10) for k in range(62)]
    room = Room(extra=standing([(2 + 1j, 0.15), (4 - 2j, 0.15)]))
    assert track(in_order(room.scans(6), poses)) == ([], set())


def test_motion_without_odometry_is_noticed_said_once_and_allowed_for(caplog):
    room = Room([WALKER], extra=standing([(3 - 1j, 0.2)]), drive=ahead)
    found, detector = detect(room.scans(6), standing_people=False)  # a round pillar may be a torso
    assert detector.counts["scans_without_odometry"] > 40
    assert sum("the scanner moves" in each.message for each in caplog.records) == 1
    errors = []
    for each in found:
        place, heading = ahead(time := seconds(each.stamp))
        errors += list(abs(place + sure(each) * np.exp(1j * heading) - WALKER.place(time)))
    assert len(errors) > 35
    assert max(errors) < 0.3


def test_a_nodding_scanner_detects_nothing_and_says_why(caplog):
    def nod(time):
        half = 0.2 * math.sin(2 * time)
        rotation = (0.0, math.sin(half), 0.0, math.cos(half))
        return Transform(stamp_at(time), "odom", "laser", (0.0, 0.0, 1.0), rotation)

    with caplog.at_level(logging.WARNING):
        found, _ = detect(in_order(Room([WALKER]).scans(4), [nod(k / 10) for k in range(41)]))
    assert "tilts" in caplog.text
    assert [len(each) for each in found] == [0] * 40
