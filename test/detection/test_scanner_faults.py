"""Hopping angles, stray returns, glass, carts and covers (field cases 32 to 36)."""

import math
from dataclasses import replace

import numpy as np
import pytest

from test.support.rooms import Room, Walker, box, detect, error, in_order, seconds, track
from trackflow_ros.base.track_rows import final_table
from trackflow_ros.evaluation import score
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.recordings import read_table
from trackflow_ros.runs.source import Recording, feed, open_source

PAIR = [Walker([(0, -2 + 2j), (7, 5 + 2j)]), Walker([(0, 6 - 2j), (7, -1 - 1.5j)])]


def assert_right(messages, walkers=PAIR, within=0.15):
    paths, live = track(messages)
    assert len(paths) == len(live) == len(walkers)
    assert all(min(error(path, each) for path in paths) < within for each in walkers)


@pytest.mark.parametrize(
    ("case", "people"), [("angle_wobble", 2), ("sun_speckle", 2), ("glass_wall", 2), ("cart", 1)]
)
def test_the_recorded_case_is_right(shared, case, people):
    with open_source(Recording(shared / "cases" / case / "bag")) as source:
        pipeline = Pipeline(frame=source.frame)
        outputs = [*(feed(pipeline, *event) for event in source.events), pipeline.finish()]
    final = final_table(path for output in outputs for path in output.trajectories)
    live = {int(id) for output in outputs for tracks in output.tracks for id in tracks.ids}
    assert len(live) == len(set(final.ids)) == people
    assert score(read_table(shared / "cases" / case / "truth.csv"), final).idf1 > 95
    assert not pipeline.counts


@pytest.mark.parametrize(("beams", "degrees", "seed"), [(360, 4, 0), (720, 2, 1), (450, 3, 2)])
def test_a_hopping_zero_direction_puts_nobody_on_the_walls(beams, degrees, seed):
    hops = np.random.default_rng(seed).uniform(-1, 1, 80) * math.radians(degrees)
    # The mean direction takes a second to find.
    pair = [Walker([(1.5, each.place(1.5)), each.route[1]]) for each in PAIR]
    room = Room(pair, beams=beams, drive=lambda time: (0j, hops[round(10 * time)]))
    assert_right(room.scans(7), pair, within=0.2)


def test_a_lasting_turn_of_the_mount_shows_in_the_positions():
    walker = Walker([(14, 5 - 1j), (17, 5 + 2j)])
    room = Room([walker], drive=lambda time: (0j, 0.05 * (time > 3)))
    ((times, places),), _ = track(room.scans(17))
    turns = np.angle(places / np.array([walker.place(time) for time in times]))
    assert turns.mean() == pytest.approx(-0.05, abs=0.01)


@pytest.mark.parametrize(
    ("beams", "share", "farthest"), [(360, 0.3, 1.5), (720, 0.15, 0.8), (1080, 0.1, 3)]
)
def test_stray_returns_in_one_sector_are_nobody(beams, share, farthest):
    rng, scans = np.random.default_rng(beams), Room(PAIR, beams=beams).scans(7)
    for scan in scans:
        stray = np.flatnonzero(rng.random(beams // 8) < share) + beams * 9 // 16
        scan.ranges[stray] = np.minimum(rng.uniform(0.1, farthest, len(stray)), scan.ranges[stray])
    assert_right(scans)


def behind_glass(walkers, seen_behind, answering, **more):
    """A pane along y = 3, which sends a share of the rays back. The others show `seen_behind`."""
    pane = Room(walkers, walls=box(3 - 1j, 14, 8), **more)
    beyond = Room(walkers + seen_behind, walls=box(3 + 3j, 14, 16), reach=20, **more)
    rng, scans = np.random.default_rng(0), beyond.scans(7)
    for scan, direct in zip(scans, pane.scans(7), strict=True):
        np.copyto(scan.ranges, direct.ranges, where=rng.random(720) < answering)
    return scans


@pytest.mark.parametrize(("answering", "speed"), [(0.05, 0), (0.3, 0), (0.15, 0.4)])
def test_reflections_in_a_glass_wall_are_nobody(answering, speed):
    def drive(time):
        return speed * time + 0j, 0.0

    images = [Walker([(t, at.conjugate() + 6j) for t, at in each.route]) for each in PAIR]
    scans = behind_glass(PAIR, images, answering, drive=drive)
    assert_right(in_order(scans, Room(drive=drive).odometry(7)))


def test_someone_who_really_is_behind_the_glass_is_tracked():
    outside = Walker([(0, 5j), (7, 5 + 5j)])
    assert_right(behind_glass([], [outside], 0.1), [outside])


@pytest.mark.parametrize(
    ("length", "width", "start", "end"),
    [(0.9, 0.55, -2 + 2j, 5 + 2j), (0.7, 0.55, 6 - 3j, -1 - 2j), (1.1, 0.6, 3 - 4j, 3 + 3j)],
)
def test_someone_who_pushes_a_cart_is_one_track(length, width, start, end):
    walker, ahead = Walker([(0, start), (7, end)]), (end - start) / abs(end - start)

    def cart(time):
        return box(
            walker.place(time) + (0.45 + length / 2) * ahead, length, width, np.angle(ahead)
        ), []

    assert_right(Room([walker], extra=cart).scans(7), [walker])


@pytest.mark.parametrize("value", [-math.inf, math.nan])
@pytest.mark.parametrize("beams", [slice(None), slice(180, 540)], ids=["whole", "half"])
def test_a_covered_scanner_sees_no_free_space_and_ids_hold(value, beams):
    walker = Walker([(0, 3 - 4j), (8, 3 + 4j)])
    scans = Room([walker]).scans(8)
    for scan in scans[30:50]:
        scan.ranges[beams] = value
    covered = [each for each in detect(scans)[0] if 3 <= seconds(each.stamp) < 5]
    assert len(covered) == 20
    assert not any(each.view.ranges[beams].any() for each in covered)
    assert_right(scans, [walker])


def test_a_moving_scanner_that_is_covered_in_part_sees_no_free_space_there():
    room = Room(reach=6.0, drive=lambda time: (0.5 * time + 0j, 0.0))
    scans = room.scans(2)
    scans[-1] = replace(scans[-1], ranges=np.where(np.arange(720) < 100, -np.inf, scans[-1].ranges))
    view = detect(in_order(scans, room.odometry(2)))[0][-1].view
    assert not view.ranges[:100].any()
    assert view.ranges[100:].all()
