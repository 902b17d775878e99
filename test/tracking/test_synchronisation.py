from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.support.chain import START, stamp_at
from trackflow_ros.base.detections import Detections
from trackflow_ros.tracking import TrackerSettings
from trackflow_ros.tracking.synchronisation import CycleMerger


def message(stamp, sensor="a"):
    return Detections.at(stamp, np.zeros((0, 2)), sensor=sensor)


def merge(messages):
    merger = CycleMerger(TrackerSettings())
    cycles = [cycle for each in messages for cycle in merger.push(each)] + merger.flush()
    return cycles, merger.counts


def contents(cycles):
    return [[(each.sensor, each.stamp) for each in cycle.messages] for cycle in cycles]


SENSORS = st.lists(
    st.tuples(st.sampled_from([25, 50, 100, 133]), st.integers(0, 99), st.integers(0, 150)),
    min_size=1,
    max_size=4,
)


@given(SENSORS)
def test_cycles_depend_on_stamps_alone_and_lose_nothing(sensors):
    sent = [
        (time, time + delay, message(stamp_at(time / 1000), str(index)))
        for index, (period, phase, delay) in enumerate(sensors)
        for time in range(phase, 2000, period)
    ]
    prompt, _ = merge(each for *_, each in sorted(sent, key=lambda entry: entry[0]))
    delayed, counts = merge(each for *_, each in sorted(sent, key=lambda entry: entry[1]))
    assert contents(delayed) == contents(prompt)
    assert sum(len(cycle.messages) for cycle in delayed) == len(sent)
    assert all(first.stamp < second.stamp for first, second in pairwise(delayed))
    assert not counts


def test_sensors_in_step_complete_a_cycle_without_waiting_for_the_next():
    merger = CycleMerger(TrackerSettings())
    for tick in range(10):
        early = merger.push(message(stamp_at(tick / 10), "a"))
        late = merger.push(message(stamp_at(tick / 10 + 0.01), "b"))
    assert not early
    assert contents(late) == [[("a", stamp_at(0.9)), ("b", stamp_at(0.91))]]


def test_a_silent_sensor_holds_the_others_up_only_briefly_and_is_taken_back():
    merger, lags = CycleMerger(TrackerSettings()), {}
    for tick in range(60):
        cycles = merger.push(message(stamp_at(tick / 10), "a"))
        if not 20 <= tick < 40:
            cycles += merger.push(message(stamp_at(tick / 10), "b"))
        lags.update({cycle.stamp: stamp_at(tick / 10) - cycle.stamp for cycle in cycles})
    assert len(lags) == 60
    assert max(lags.values()) <= 300_000_000
    assert lags[stamp_at(3)] == 0
    assert len(cycles[0].messages) == 2


@pytest.mark.parametrize(
    ("odd", "kind"),
    [
        (stamp_at(0.9), "repeated_stamps"),
        (stamp_at(0.5), "repeated_stamps"),
        (0, "wild_stamps"),
        (stamp_at(3), "wild_stamps"),
        (2 * START, "wild_stamps"),
    ],
)
@pytest.mark.parametrize("after", [10, 0])
def test_one_odd_stamp_is_counted_and_costs_nothing_else(odd, kind, after):
    stamps = [stamp_at(tick / 10) for tick in range(10 + after)]
    cycles, counts = merge(map(message, [*stamps[:10], odd, *stamps[10:]]))
    if (odd, after) == (stamp_at(3), 0):  # at the very end, a modest step ahead is believed
        assert [cycle.stamp for cycle in cycles] == [*stamps, odd]
    else:
        assert [cycle.stamp for cycle in cycles] == stamps
        assert counts == {kind: 1}


def test_a_pause_in_the_data_loses_nothing():
    stamps = [stamp_at(time) for time in (0, 0.1, 0.2, 50, 50.1, 90, 200, 200.1)]
    cycles, counts = merge(map(message, stamps))
    assert ([cycle.stamp for cycle in cycles], counts) == (stamps, {})


def test_a_loop_restarts_once_for_all_sensors():
    lap = [message(stamp_at(tick / 10), sensor) for tick in range(30) for sensor in "ab"]
    cycles, counts = merge(lap + lap)
    assert [index for index, cycle in enumerate(cycles) if cycle.restart] == [30]
    assert contents(cycles[30:]) == contents(cycles[:30])
    assert counts == {"clock_rewinds": 1}


def test_a_sensor_on_another_clock_is_named(caplog):
    pairs = [
        (message(stamp_at(t / 10), "a"), message(stamp_at(t / 10 - 15), "b")) for t in range(20)
    ]
    cycles, counts = merge(
        [first for first, _ in pairs[:8]] + [m for pair in pairs[8:] for m in pair]
    )
    assert (len(cycles), counts) == (20, {"late_messages": 12})
    assert "of b" in caplog.text
    assert "synchronise" in caplog.text
