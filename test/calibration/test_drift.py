import json
import math
from dataclasses import replace

import numpy as np
import pytest

from test.support.rigs import FACING, ROOM, START, loops, seen_from
from trackflow_ros.base.arrays import SECOND, as_rows
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.calibration.adjustment import Mount
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.simulation.scanner import Scanner

RIG = {"west": Mount(), "east": FACING}


def nobody(_):
    return np.zeros(0, dtype=complex)


def watch(monitor, start, end, moved=None, rig=RIG, walk=loops, walls=True):
    """Feed what scanners at `moved` report while the transforms say `rig`; 6 cm too near."""
    rng, views = np.random.default_rng(start), {}
    actual = {**rig, **(moved or {})}
    for name, mount in actual.items():
        at = mount.position
        scanner = Scanner(name, ROOM, (at.real, at.imag, mount.yaw), 361, 20)
        ranges = scanner.scan(0, np.zeros((0, 3)), rng).ranges if walls else np.full(361, 20.0)
        at = rig[name].position
        views[name] = View(
            (at.real, at.imag), rig[name].yaw - math.pi / 2, math.pi / 360, ranges, 20
        )
    for tick in range(10 * start, 10 * end):
        for number, (name, mount) in enumerate(actual.items()):
            t = tick / 10 + 0.04 * number
            local = seen_from(mount, walk(t))
            local += rng.normal(0, 0.04, (len(local), 2)) @ [1, 1j] - 0.06 * local / np.abs(local)
            points = as_rows(rig[name].position + rig[name].turn(local))
            stamp = START + round((t - mount.clock_offset) * SECOND)
            monitor.add(replace(Detections.at(stamp, points, sensor=name), view=views[name]))
    return monitor


def turned(name, degrees, rig=RIG):
    return {name: replace(rig[name], yaw=rig[name].yaw + math.radians(degrees))}


def test_an_untouched_rig_raises_no_alarm_though_each_scanner_sees_people_too_near():
    assert not watch(DriftMonitor(), 0, 200).alarms


@pytest.mark.parametrize(("name", "degrees"), [("west", 2), ("east", -2), ("east", 9)])
@pytest.mark.parametrize(("walk", "walls"), [(loops, False), (nobody, True), (loops, True)])
def test_a_turn_is_named_within_30_s_by_walkers_or_walls_and_ends_when_undone(
    name, degrees, walk, walls, caplog
):
    scene = {"walk": walk, "walls": walls}
    monitor = watch(DriftMonitor(), 0, 27, **scene)
    drift = watch(monitor, 27, 57, turned(name, degrees), **scene).drift
    assert (drift.sensor, drift.or_else) == (name, ())
    assert math.degrees(drift.turn) == pytest.approx(degrees, abs=0.4)
    assert f"{name} has moved" in caplog.text
    assert watch(monitor, 57, 90, **scene).drift is None
    assert [alarm["sensor"] for alarm in json.loads(json.dumps([*monitor.alarms]))] == [name]


def test_a_shift_is_blamed_by_walls_or_a_third_scanner_and_else_left_open():
    shifted = {"east": replace(FACING, position=FACING.position + 0.2 + 0.25j)}
    three = {**RIG, "south": Mount(5 - 4.8j, 1.5)}
    for scene, sure in (
        ({}, True),
        ({"walls": False, "rig": three}, True),
        ({"walls": False}, False),
    ):
        drift = watch(watch(DriftMonitor(), 0, 20, **scene), 20, 55, shifted, **scene).drift
        assert {drift.sensor, *drift.or_else} == ({"east"} if sure else {"east", "west"})
        assert drift.shift == pytest.approx(0.32, abs=0.1)


def test_a_wrong_clock_is_told_from_a_wrong_mount():
    drift = watch(DriftMonitor(), 0, 40, {"east": replace(FACING, clock_offset=0.2)}).drift
    assert abs(drift.delay) == pytest.approx(0.2, abs=0.06)
    assert "clock" in str(drift)


def test_a_rig_that_turns_as_a_whole_still_agrees():
    back_to_back = {"front": Mount(5 + 0j), "rear": Mount(5 + 0j, math.pi)}
    both = {**turned("front", 3, back_to_back), **turned("rear", 3, back_to_back)}
    monitor = watch(DriftMonitor(), 0, 22, rig=back_to_back)
    assert not watch(monitor, 22, 70, both, rig=back_to_back).alarms


def test_a_clock_that_goes_back_neither_alarms_nor_blinds():
    monitor = watch(watch(DriftMonitor(), 100, 130, walls=False), 0, 30, walls=False)
    assert not monitor.alarms
    assert watch(monitor, 30, 60, turned("west", 2), walls=False).drift.sensor == "west"
