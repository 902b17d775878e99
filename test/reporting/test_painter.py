from dataclasses import replace

import numpy as np
import pytest

from test.support.markers import CUBE, NAMESPACES, TEXT, Screen
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import View
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.reporting.markers import DisplaySettings, Painter
from trackflow_ros.reporting.markers.floor_marks import Flow, PaintedZone


def tracks_at(seconds, states, ids=None, **columns):
    ids = np.arange(1, len(states) + 1) if ids is None else np.array(ids)
    tracks = Tracks.of(round((100 + seconds) * SECOND), ids, np.array(states, dtype=float))
    arrays = {
        name: value if name == "relinks" else np.array(value) for name, value in columns.items()
    }
    return replace(tracks, **arrays)


def shown_after(cycles, painter=None):
    painter, screen = painter or Painter(), Screen()
    for tracks in cycles:
        painter.observe(tracks)
        screen.receive(painter.markers())
    return screen


def test_three_tracks_then_none_leave_no_marker():
    walking = [tracks_at(t, [(t, y, 1, 0) for y in range(3)]) for t in (0, 0.3, 0.6)]
    assert len(shown_after(walking).under("ids")) == 3
    assert not shown_after([*walking, tracks_at(0.7, [])]).shown


def test_a_track_standing_still_has_no_arrow():
    screen = shown_after([tracks_at(t, [(1, 1, 0, 0)]) for t in (0, 0.3, 0.6)])
    assert screen.namespaces == {"bodies", "ids"}


def test_each_kind_of_marker_has_its_own_namespace():
    painter = Painter()
    painter.zones = [PaintedZone("door", (0, 0, 2, 1), inside=1, expected=0)]
    painter.views = (View((0, 0), 0, 0.1, np.array([1, np.inf, 0, 2]), 5),)
    painter.flow = Flow(np.zeros((2, 2)), np.array([(1.0, 0), (0, 0)]), 1.0)
    cycles = [
        tracks_at(
            t,
            [(t, 0, 1, 0), (t, 1, 1, 0)],
            group_ids=[4, 4],
            fragment_ids=[10 + t, 2],
            statuses=[Status.SEEN, Status.OCCLUDED],
            covariances=[0.1 * np.eye(4)] * 2,
        )
        for t in (0, 1)
    ]
    assert shown_after(cycles, painter).namespaces == NAMESPACES


def test_an_id_keeps_its_colour_whoever_else_is_there():
    alone = shown_after([tracks_at(0, [(5, 5, 0, 0)], ids=[7])])
    second = shown_after([tracks_at(0, [(0, 0, 0, 0), (5, 5, 0, 0)], ids=[3, 7])])
    assert alone.under("bodies")[-1].colour == second.under("bodies")[-1].colour
    assert second.under("bodies")[-2].colour != second.under("bodies")[-1].colour


def test_the_ellipse_lies_along_the_uncertain_direction():
    covariance = np.eye(4)
    covariance[:2, :2] = [[2.5, 1.5], [1.5, 2.5]]
    screen = shown_after([tracks_at(0, [(0, 0, 0, 0)], covariances=[covariance])])
    (disc,) = screen.under("covariances")
    assert disc.scale[:2] == pytest.approx([4.896, 9.792])
    assert np.tan(disc.yaw) == pytest.approx(-1)


def test_a_relink_is_named_and_the_trail_goes_to_the_new_id():
    cycles = [tracks_at(t, [(t, 0, 1, 0)], ids=[9]) for t in (0, 1)]
    screen = shown_after([*cycles, tracks_at(2, [(2, 0, 1, 0)], [4], relinks=(Relink(9, 4),))])
    assert [each.text for each in screen.under("relinks") if each.kind == TEXT] == ["9 is now 4"]
    assert screen.under("trails")[0].points[:, 0].min() == 0


def test_a_parked_car_keeps_its_heading():
    cycles = [tracks_at(t, [(0, 0, 0, v)], sizes=[(4.5, 1.8)]) for t, v in ((0, 3), (1, 0))]
    (box,) = shown_after(cycles).under("bodies")
    assert (box.kind, box.yaw) == (CUBE, pytest.approx(np.pi / 2))


def test_a_clock_that_goes_back_clears_the_trails():
    cycles = [tracks_at(t, [(t, 0, 1, 0)]) for t in (30, 31, 0)]
    assert "trails" not in shown_after(cycles).namespaces


@pytest.mark.parametrize("body", ["auto", "person", "box"])
def test_every_array_keeps_rvizs_rules_on_erratic_tracks(body):
    rng = np.random.default_rng(0)
    painter, screen = Painter(DisplaySettings(body=body)), Screen()
    for time in np.cumsum(rng.choice([0, 0.1, 0.3, -5], 80, p=[0.1, 0.5, 0.38, 0.02])):
        count = rng.integers(0, 7)
        ids = 2**40 + rng.choice(8, count, replace=False)
        states = rng.normal(0, 2, (count, 4)) * rng.choice([1, 1, 1, 0], (count, 1))
        states[rng.random(count) < 0.1] = np.nan
        tracks = tracks_at(
            time,
            states,
            ids,
            statuses=rng.integers(0, 3, count),
            group_ids=rng.integers(0, 3, count),
            fragment_ids=rng.integers(1, 3, count),
            sizes=rng.choice([0, 0.4, 4.0], (count, 2)),
            covariances=rng.choice([-1, 0, 1], (count, 1, 1)) * np.eye(4),
            relinks=(Relink(2**40, 2**40 + 1),) if rng.random() < 0.2 else (),
        )
        painter.observe(tracks)
        screen.receive(painter.markers())
        drawable = np.isfinite(states[:, 0]) & (tracks.statuses != Status.TENTATIVE)
        assert {marker.text for marker in screen.under("ids")} == set(map(str, ids[drawable]))


def test_a_parked_car_is_a_box_with_its_heading_height_and_class():
    columns = {"sizes": [[4.4, 1.8], [1.3, 0.6]], "yaws": [1.0, 2.0], "heights": [1.4, 1.8]}
    classes = np.array(["car", "person"], dtype=object)
    screen = shown_after([tracks_at(0, [(0, 0, 0, 0), (5, 0, 0, 0)], classes=classes, **columns)])
    (box,) = [marker for marker in screen.under("bodies") if marker.kind == CUBE]
    assert (box.yaw, list(box.scale)) == (1.0, [4.4, 1.8, 1.4])
    assert [marker.text for marker in screen.under("ids")] == ["1 car", "2"]
