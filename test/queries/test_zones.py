from dataclasses import replace

import numpy as np
import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Relink, Status, Tracks
from trackflow_ros.queries import ZoneMonitor, ZoneSettings

DOOR = ZoneSettings(areas=("door: 0 -1 2 1",))


def at(x, id_=1, speed=0.0, **changes):
    return replace(Tracks.of(0, [id_], [[x, 0, speed, 0]]), **changes)


def counts(*cycles):
    monitor = ZoneMonitor(DOOR)
    last = [monitor.update(tracks) for tracks in cycles][-1][0]
    return last.entries, last.exits


def test_a_walker_is_first_coming_then_inside_then_counted_out():
    monitor = ZoneMonitor(DOOR)
    far, near, inside, past = (monitor.update(at(x, speed=1))[0] for x in (-5, -1, 1, 3))
    assert [len(zone.coming.ids) for zone in (far, near, inside, past)] == [0, 1, 0, 0]
    assert [len(zone.inside.ids) for zone in (far, near, inside, past)] == [0, 0, 1, 0]
    assert near.coming.times == pytest.approx([1], abs=0.01)
    assert [(zone.entries, zone.exits) for zone in (near, inside, past)] == [(0, 0), (1, 0), (1, 1)]


def test_wavering_on_the_edge_counts_once():
    assert counts(*map(at, [-1, 0.1, -0.1, 0.1, 0.5, -0.1, 0.1, -0.1, 0.5])) == (1, 0)


def test_a_zone_crossed_between_two_sightings_counts():
    assert counts(at(-1), at(3)) == (1, 1)


def test_a_prediction_that_drifts_through_does_not_count():
    hidden = at(1, statuses=np.array([Status.OCCLUDED]))
    assert counts(at(-1), hidden, at(-2)) == (0, 0)
    assert counts(at(1), hidden, at(1)) == (1, 0)


def test_a_track_that_ends_inside_has_left_but_a_relinked_one_has_not():
    assert counts(at(1), Tracks.of(0, [], [])) == (1, 1)
    assert counts(at(1), at(1, id_=2)) == (2, 1)
    assert counts(at(1), at(1, id_=2, relinks=(Relink(1, 2),))) == (1, 0)


def test_a_zone_keeps_its_counts_when_another_is_added():
    monitor = ZoneMonitor(DOOR)
    for x in (1, 3):
        monitor.update(at(x))
    monitor.settings = replace(DOOR, areas=("hall: 2.5, -9, 9, 9", *DOOR.areas))
    zones = [(zone.name, zone.entries, zone.exits) for zone in monitor.update(at(3))]
    assert zones == [("hall", 1, 0), ("door", 1, 1)]


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        (["0 0 1 1"], "name: x_min"),
        (["door: 0 0 1"], "'door': a region is four numbers"),
        (["door: 1 0 0 1"], "'door': the region's x_min"),
        (["a: 0 0 1 1", "a: 0 0 2 2"], "two zones named 'a'"),
    ],
)
def test_a_wrong_zone_is_refused_with_the_settings(areas, message):
    with pytest.raises(InputError, match=message):
        ZoneSettings(areas=areas)
