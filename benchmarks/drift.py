"""How soon a turned scanner is named, and whether an untouched rig is left in peace."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks._scenes import SCENES
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.arrays import SECOND, as_points, as_rows
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.configuration import load_settings
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.runs.source import Recording, open_source
from trackflow_ros.simulation import concourse
from trackflow_ros.simulation.crowd import STEP
from trackflow_ros.simulation.scene import START

TURN = math.radians(2)
WATCHED = 35 * SECOND  # after a turn
LEAD_IN = 25 * SECOND  # before it


def detect(mounts: list[Transform], scans: Iterable[tuple[str, Scan]]) -> list[Detections]:
    bank = RigDetectors(load_settings().detector, "map")
    for mount in mounts:
        bank.add_transform(mount)
    return [found for topic, scan in scans for found in bank.add_reading(topic, scan)]


def turned(scan: Scan) -> Scan:
    beams = round(TURN / scan.angle_increment)
    return replace(scan, ranges=np.append(scan.ranges[beams:], np.full(beams, np.inf)))


def watched(detections: Iterable[Detections]) -> DriftMonitor:
    monitor = DriftMonitor()
    for each in detections:
        monitor.add(each)
    return monitor


def trials(name: str, mounts: list[Transform], scans: list[tuple[str, Scan]]) -> list[object]:
    """Every minute, another scanner is turned; its detector runs through the turn."""
    untouched, topics = detect(mounts, scans), sorted({topic for topic, _ in scans})
    began = time.process_time()
    false_alarms = len(watched(untouched).alarms)
    first, last = scans[0][1].stamp, scans[-1][1].stamp
    cost = (time.process_time() - began) * SECOND / (last - first)
    moments = range(first + LEAD_IN - SECOND, last - WATCHED, 61 * SECOND)
    delays, errors = [], []
    for number, at in enumerate(moments):
        topic = topics[(number + 1) % len(topics)]
        own = (
            (topic, scan if scan.stamp < at else turned(scan))
            for each, scan in scans
            if each == topic and at - LEAD_IN < scan.stamp < at + WATCHED
        )
        rest = [d for d in untouched if d.sensor != topic and at - LEAD_IN < d.stamp < at + WATCHED]
        alarms = watched(sorted(detect(mounts, own) + rest, key=lambda d: d.stamp)).alarms
        if len(alarms) == 1 and alarms[0]["sensor"] == topic and not alarms[0]["or_else"]:
            delays.append(alarms[0]["t"] - at / SECOND)
            errors.append(math.degrees(abs(abs(alarms[0]["turn"]) - TURN)))
    worst = max(delays, default=math.nan), max(errors, default=math.nan)
    minutes = round((last - first) / SECOND / 60)
    return [name, f"{len(delays)} of {len(moments)}", *worst, minutes, false_alarms, 100 * cost]


def scenes() -> Iterator[list[object]]:
    station = concourse(rate=10, seed=1)
    yield trials("concourse", station.transforms(), list(station.scans()))
    for name in SCENES if have_recordings() else ():
        with open_source(Recording(SHARED / "scenes" / name / "laser")) as source:
            events = list(source.events)
        mounts = [event for _, event in events if isinstance(event, Transform)]
        yield trials(name, mounts, [(t, event) for t, event in events if isinstance(event, Scan)])


def biased_hour(people: int, scanners: int) -> Iterator[Detections]:
    """Detections at 5 Hz, with no front end, that err as a real one's do.

    Each scanner sees people 2 to 10 cm too near, and each person a further 5 cm off, always the
    same way, as a bag would cause. Noise is 5 cm, people hide each other, and a tenth is missed.
    """
    scene = concourse(people, duration=3600, seed=2, keep_density=True)
    rng = np.random.default_rng(2)
    habits = rng.normal(0, 0.05, (scanners, 10_000, 2)) @ np.array([1, 1j])
    depths = np.linspace(0.02, 0.1, scanners)
    for step in range(0, len(scene.moments), 2):
        for number, scanner in enumerate(scene.scanners[:scanners]):
            late = 0.03 * number
            crowd = scene.moments[step].after(late)
            stamp = START + round((step * STEP + late) * SECOND)
            scan = scanner.scan(stamp, crowd.legs(), rng)
            origin = complex(*scanner.origin)
            sights = as_points(crowd.positions) - origin
            ratios = sights / sights[:, None]
            hidden = (ratios.real > 1.01) & (np.abs(np.angle(ratios) * sights[:, None]) < 0.15)
            seen = scanner.sees(crowd.positions) & ~hidden.any(axis=0)
            seen &= rng.random(len(seen)) > 0.1
            points = origin + sights * (1 - depths[number] / np.abs(sights))
            points += habits[number, crowd.ids % habits.shape[1]]
            ranges = np.minimum(scan.ranges, scan.range_max)
            start, reach = scanner.yaw + scan.angle_min, float(np.float32(scan.range_max))
            view = View((origin.real, origin.imag), start, scan.angle_increment, ranges, reach)
            found = rng.normal(as_rows(points[seen]), 0.05)
            yield replace(Detections.at(stamp, found, sensor=scanner.topic), view=view)


def hours() -> Iterator[list[object]]:
    for people, scanners in ((4, 2), (15, 4)):
        yield [people, scanners, len(watched(biased_hour(people, scanners)).alarms)]


def main() -> None:
    logging.disable(logging.WARNING)
    header = ["Scene", "Named", "Slowest (s)", "Worst error (°)", "Untouched (min)", "False alarms"]
    print_table("A turn of 2°, through the front end", [*header, "Share of a core (%)"], scenes())
    print_table("An hour untouched", ["People at once", "Scanners", "False alarms"], hours())
