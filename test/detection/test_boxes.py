"""The `vehicles` and `objects` presets."""

import numpy as np
import pytest

from test.support.rooms import Room, box, detect, in_order, seconds, sure, track
from trackflow_ros.configuration import load_settings

VEHICLES = load_settings("vehicles")
STREET = box(0, 100, 36) + box(20 + 15j, 6, 4) + box(-15 - 14j, 8, 5)


def street(extra, **more):
    return Room(walls=STREET, extra=extra, reach=80.0, beams=1440, noise=0.02, **more)


def errors_of(found, place):
    return np.array(
        [np.abs(sure(each) - place(seconds(each.stamp))).max() for each in found if len(sure(each))]
    )


@pytest.mark.parametrize("heading", [0.0, 0.25, np.pi])
def test_a_cars_centre_holds_from_front_to_side_to_back(heading):
    def place(time):
        return (10 * (time - 6) + 6j) * np.exp(1j * heading)

    room = street(lambda time: (box(place(time), 4.6, 1.8, heading) * (time > 3), []))
    found, _ = detect(room.scans(9), **vars(VEHICLES.detector))
    errors = errors_of(found, place)
    assert len(errors) > 55
    assert np.quantile(errors, 0.9) < 0.3
    np.testing.assert_allclose(
        found[-1].sizes[found[-1].confidences.argmax()], [4.6, 1.8], atol=0.4
    )


def test_a_lorry_behind_a_post_is_one_track():
    def place(time):
        return 8 * (time - 6) + 8j

    room = street(lambda time: (box(place(time), 12, 2.5) * (time > 3), [(3j, 0.25)]))
    ((times, places),), _ = track(room.scans(9), VEHICLES)
    assert np.median(np.abs(places - place(times))) < 0.4


def test_cars_in_neighbouring_lanes_are_two_tracks():
    def cars(time):
        return (
            box(10 * time - 60 + 1.8j + 4j, 4.4, 1.8) + box(62 - 10 * time + 9.3j, 4.4, 1.8)
        ), []

    paths, _ = track(street(lambda time: cars(time) if time > 3 else ([], [])).scans(9), VEHICLES)
    assert len(paths) == 2


def test_an_oncoming_car_is_tracked_from_a_moving_one():
    def place(time):
        return 35 - 10 * time + 4j

    room = street(
        lambda time: (box(place(time), 4.4, 1.8), []), drive=lambda time: (6 * time - 20 + 0j, 0.0)
    )
    ((times, places),), _ = track(in_order(room.scans(5), room.odometry(5)), VEHICLES)
    assert np.ptp(times) > 3
    assert np.median(np.abs(places - place(times))) < 0.4


def test_a_parked_cart_is_reported_once_it_moves_with_its_past_and_a_post_never():
    def place(time):
        return 3 - 2j + 0.8j * np.maximum(time - 3, 0)

    room = Room(extra=lambda time: (box(place(time), 0.4, 0.6), [(1 + 3j, 0.1)]))
    ((times, places),), live = track(room.scans(7), load_settings("objects"))
    assert len(live) == 1
    assert times[0] < 0.5
    assert np.abs(places - place(times)).max() < 0.25
