"""The forms in which drivers send one and the same sweep (field cases 1 to 7)."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.support.rooms import Room, Walker, assert_follows, detect, mount, seconds, stamp_at, sure
from trackflow_ros.base.readings import Scan

WALKER = Walker([(3, 3 - 2j), (6, 3 + 1.5j)])
SCANS = Room([WALKER], reach=7.0).scans(6)


def found_in(scans):
    return detect([mount(), *scans])[0]


PLAIN = found_in(SCANS)


def assert_as_plain(scans):
    found = found_in(scans)
    assert [each.stamp for each in found] == [each.stamp for each in PLAIN]
    for one, other in zip(found, PLAIN, strict=True):
        np.testing.assert_allclose(one.positions, other.positions, atol=1e-4)


def test_the_plain_form_shows_the_walker():
    assert np.isinf(SCANS[0].ranges).any()
    assert_follows(PLAIN, WALKER)


@pytest.mark.parametrize("silence", [0.0, math.nan, -math.inf, 0.004, 7.0, 8.0, 65.535])
def test_every_form_of_no_return_gives_the_same_detections(silence):
    assert_as_plain(
        replace(scan, range_min=0.0, ranges=np.where(np.isinf(scan.ranges), silence, scan.ranges))
        for scan in SCANS
    )


def test_a_wavering_beam_count_still_learns_the_background():
    fewer, more = (Room([WALKER], beams=beams).scans(6) for beams in (535, 536))
    assert_follows(found_in([(fewer, more)[k % 2][k] for k in range(60)]), WALKER)


def test_a_last_beam_that_comes_and_goes_changes_nothing():
    assert_as_plain(
        replace(scan, ranges=scan.ranges[: 720 - k % 2]) for k, scan in enumerate(SCANS)
    )


def test_both_ends_of_the_circle_may_be_present():
    assert_as_plain(replace(s, ranges=np.append(s.ranges, s.ranges[0])) for s in SCANS)


def test_clockwise_beams_give_the_same_detections():
    step = SCANS[0].angle_increment
    assert_as_plain(
        replace(scan, angle_min=math.pi - step, angle_increment=-step, ranges=scan.ranges[::-1])
        for scan in SCANS
    )


def test_angles_from_zero_give_the_same_detections():
    assert_as_plain(replace(s, angle_min=0.0, ranges=np.roll(s.ranges, 360)) for s in SCANS)


@pytest.mark.parametrize("shape", ["people", "objects"])
def test_someone_across_the_seam_is_one_detection(shape):
    standing = Walker([(3, -2 + 0j), (5, -2 + 0j)], torso=True)
    found, _ = detect([mount(), *Room([standing]).scans(5)], shape=shape)
    assert_follows(found, standing, within=0.2, share=1.0)


@pytest.mark.parametrize("increment", [-1e-4, 1e-9, 5.0, math.nan, math.inf])
def test_an_absurd_time_increment_is_ignored(increment):
    assert_as_plain(replace(scan, time_increment=increment) for scan in SCANS)


def sectors_of(scan, count, apart):
    size = len(scan.ranges) // count
    for index in range(count):
        yield replace(
            scan,
            stamp=scan.stamp + index * apart,
            angle_min=scan.angle_min + index * size * scan.angle_increment,
            ranges=scan.ranges[index * size : (index + 1) * size],
        )


@pytest.mark.parametrize(("count", "apart"), [(2, 0), (4, 25_000_000), (12, 0)])
def test_sectors_give_the_same_detections_as_whole_sweeps(count, apart):
    assert_as_plain(sector for scan in SCANS for sector in sectors_of(scan, count, apart))


def test_sectors_may_start_mid_sweep_and_go_missing():
    sectors = [sector for scan in SCANS for sector in sectors_of(scan, 4, 0)]
    found = found_in(sector for k, sector in enumerate(sectors) if k > 1 and k % 28 != 3)
    assert len(found) == len(SCANS)
    assert_follows(found, WALKER, share=0.8)


def test_a_driver_that_changes_its_resolution_is_followed():
    assert_follows(found_in(Room(beams=180).scans(1) + Room([WALKER]).scans(6)[10:]), WALKER)


@pytest.mark.parametrize("ranges", [[], [math.nan] * 720, [0.0] * 720, [2.0]])
def test_a_scan_with_nothing_in_it_gives_an_empty_message(ranges):
    found = found_in(replace(scan, ranges=np.array(ranges)) for scan in SCANS[:5])
    assert [len(each) for each in found] == [0] * 5


def test_a_one_point_cluster_is_no_person():
    scans = Room().scans(4)
    for scan in scans[30:]:
        scan.ranges[100] = 4.0
    assert not any(len(sure(each)) for each in found_in(scans))


def test_the_scan_is_not_modified():
    before = [scan.ranges.copy() for scan in SCANS]
    found_in(replace(scan, range_min=3.0) for scan in SCANS)
    np.testing.assert_array_equal(before, [scan.ranges for scan in SCANS])


def test_the_view_ends_at_the_returns_and_reaches_on_where_there_are_none():
    view = PLAIN[0].view
    assert seconds(PLAIN[0].stamp) == 0
    np.testing.assert_allclose(view.ranges, np.minimum(SCANS[0].ranges, 7.0), rtol=1e-6)
    assert (view.angle_min, view.range_max) == (-math.pi, 7.0)


ODD = st.sampled_from([0.0, -1.0, math.nan, math.inf, 1e30])


@given(
    st.lists(
        st.tuples(
            st.floats(-7, 7) | ODD,
            st.floats(-0.2, 0.2) | ODD,
            st.floats(0, 0.01) | ODD,
            st.floats(0, 1) | ODD,
            st.floats(1, 30) | ODD,
            st.lists(st.floats(0, 10) | ODD, max_size=40).map(np.array),
        ),
        max_size=8,
    ),
    st.sampled_from(["people", "vehicles", "objects"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_no_scan_raises_or_gives_a_position_that_is_not_finite(fields, shape, driving):
    scans = [Scan(stamp_at(k / 2), "laser", *each) for k, each in enumerate(fields)]
    poses = [mount(0.3 * k * driving + 0j, parent="odom", time=k) for k in range(6)]
    for each in detect([*poses, *scans], shape=shape)[0]:
        assert np.isfinite(each.positions).all()
        assert np.isfinite(each.covariances).all()
