"""How soon a turned scanner is named, and whether an untouched rig is left in peace."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks._scenes import SCENES
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.configuration import load_settings
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.runs.source import Recording, open_source
from trackflow_ros.simulation import concourse
from trackflow_ros.simulation.scene import START

TURN = math.radians(2)
WATCHED = 35 * SECOND  # after a turn
LEAD_IN = 25 * SECOND  # before it


def detect(mounts: list[Transform], scans: Iterable[tuple[str, Scan]]) -> Iterator[Detections]:
    detectors = RigDetectors(load_settings().detector, "map")
    for mount in mounts:
        detectors.add_transform(mount)
    return (found for topic, scan in scans for found in detectors.add_reading(topic, scan))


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
    untouched, topics = list(detect(mounts, scans)), sorted({topic for topic, _ in scans})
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
        alarms = watched(sorted([*detect(mounts, own), *rest], key=lambda d: d.stamp)).alarms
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


def hour(people: int, scanners: int, minutes: int = 60) -> list[object]:
    """A small hall, untouched. A turn at the end shows that the monitor is awake."""
    scene = concourse(people, 60 * minutes + WATCHED / SECOND, rate=10, seed=2, keep_density=True)
    scene = replace(scene, scanners=scene.scanners[2 : 2 + scanners])  # these face each other
    end, topic = START + 60 * minutes * SECOND, scene.scanners[0].topic
    scans = ((t, turned(s) if t == topic and s.stamp > end else s) for t, s in scene.scans())
    alarms = watched(detect(scene.transforms(), scans)).alarms
    named = [each["t"] - end / SECOND for each in alarms if each["sensor"] == topic]
    delay = min((each for each in named if each > 0), default=math.nan)
    return [people, scanners, sum(each["t"] <= end / SECOND for each in alarms), delay]


def main() -> None:
    logging.disable(logging.WARNING)
    header = ["Scene", "Named", "Slowest (s)", "Worst error (°)", "Untouched (min)", "False alarms"]
    print_table("A turn of 2°, through the front end", [*header, "Share of a core (%)"], scenes())
    header = ["People at once", "Scanners", "False alarms", "A turn then named after (s)"]
    print_table("An hour untouched", header, [hour(people=10, scanners=2)])
