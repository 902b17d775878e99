"""People before a scanner at rest (field cases 8 to 10), and what is not to be taken for them."""

import numpy as np
import pytest

from test.support.rooms import (
    Room,
    Walker,
    assert_follows,
    box,
    detect,
    error,
    mount,
    seconds,
    sure,
    track,
)


def test_an_empty_room_has_no_track():
    assert track(Room().scans(5)) == ([], set())


def test_a_noisy_scanner_that_drops_beams_has_no_track():
    rng = np.random.default_rng(1)
    scans = Room(noise=0.05).scans(10)
    for scan in scans:
        scan.ranges[rng.random(720) < 0.2] = 0.0
    assert track(scans) == ([], set())


def test_a_dark_surface_that_seldom_answers_has_no_track():
    rng = np.random.default_rng(1)
    scans = Room().scans(20)
    for scan in scans:
        if rng.random() < 0.7:
            scan.ranges[300:308] = np.inf
    assert track(scans) == ([], set())


def test_a_walker_along_a_wall_is_one_track():
    walker = Walker([(1, -1 - 4.7j), (7, 6 - 4.7j)])
    (path,), live = track(Room([walker]).scans(8))
    assert len(live) == 1
    assert error(path, walker) < 0.1
    assert np.ptp(path[0]) > 5.5


def test_legs_at_eight_metres_are_tracked():
    walker = Walker([(1, 8 - 3j), (6, 8 + 3j)])
    (path,), _ = track(Room([walker], beams=1000).scans(6))
    assert error(path, walker) < 0.1
    assert np.ptp(path[0]) > 4.5


@pytest.mark.parametrize("reach", [12.0, 5.0], ids=["before a wall", "before open space"])
def test_someone_there_from_the_start_is_tracked_once_moving_and_leaves_no_ghost(reach):
    walker = Walker([(0, 3 + 0j), (3, 3 + 0j), (6, 3 + 3j)])
    (path,), live = track(Room([walker], reach=reach).scans(10))
    assert len(live) == 1
    assert path[0][0] < 3.6
    assert path[0][-1] <= 6.01
    assert error(path, walker) < 0.1


def test_someone_who_stops_for_a_minute_keeps_the_id():
    walker = Walker([(1, 3 - 3j), (4, 3 + 0j), (64, 3 + 0j), (67, 3 + 3j)])
    (path,), live = track(Room([walker], beams=540).scans(67, rate=5))
    assert len(live) == 1
    assert np.ptp(path[0]) > 65
    assert error(path, walker) < 0.1


def test_moved_furniture_becomes_background_and_uncovers_no_ghost():
    room = Room(extra=lambda time: (box(3 + (2j if time > 3 else 0), 0.4, 0.4), []))
    found, _ = detect([mount(), *room.scans(10)], absorb_time=4.0)
    reported = [(seconds(each.stamp), place) for each in found for place in sure(each)]
    assert all(time < 7.5 and abs(place - (3 + 2j)) < 0.3 for time, place in reported)
    assert reported


def test_a_door_that_closes_again_is_background_at_once():
    room = Room(extra=lambda time: ([] if 11 < time < 15 else [(3 - 0.35j, 3 + 0.35j)], []))
    found, _ = detect(room.scans(18, rate=5))
    assert not any(len(sure(each)) for each in found if not 15 <= seconds(each.stamp) < 16)


def test_a_board_too_wide_for_people_is_none():
    room = Room(extra=lambda time: ([(4 - 1.5j, 4 + 1.5j)] if time > 3 else [], []))
    assert track(room.scans(6)) == ([], set())


def test_the_centre_of_a_torso_lies_behind_its_outline():
    walker = Walker([(3, 3 - 2j), (6, 3 + 2j)], torso=True)
    assert_follows(detect(Room([walker]).scans(6))[0], walker, within=0.05)


@pytest.mark.parametrize("torso", [False, True])
def test_two_who_walk_shoulder_to_shoulder_stay_two(torso):
    pair = [Walker([(1, 6 + side), (5, 1.5 + side)], torso) for side in (0.27j, -0.27j)]
    paths, _ = track(Room(pair).scans(5))
    assert len(paths) == 2
    assert all(min(error(path, walker) for path in paths) < 0.1 for walker in pair)


def test_one_leg_is_less_sure_and_less_exact_than_two():
    def last(discs):
        return detect(Room(extra=lambda time: ([], discs * (time > 3))).scans(4))[0][-1]

    one, two = last([(3, 0.06)]), last([(3, 0.06), (3 + 0.25j, 0.06)])
    assert len(one) == len(two) == 1
    assert one.confidences[0] < two.confidences[0]
    assert np.trace(one.covariances[0]) > 1.5 * np.trace(two.covariances[0])


def test_a_crowd_is_not_taken_for_motion_of_the_scanner():
    crowd = [
        Walker([(0, x + y * 1j), (3, x + 3 + y * 1j)], torso=True)
        for x in (1, 2.5, 4)
        for y in (-3, -2, -1, 1, 2, 3)
    ]
    assert not detect(Room(crowd).scans(3))[1].counts
