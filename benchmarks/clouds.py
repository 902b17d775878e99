"""3D lidars and depth cameras: real recordings, simulated mounts, the ground, time and memory."""

import logging
import math
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from benchmarks import _real
from benchmarks._clouds_ground import ground
from benchmarks._support import print_table
from test.support.clouds import tracked
from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.readings import Cloud, Transform
from trackflow_ros.configuration import load_settings
from trackflow_ros.frames import Pose
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.recordings.cloud_messages import from_point_cloud
from trackflow_ros.runs.source import Event, Recording, feed, open_source
from trackflow_ros.simulation import lobby
from trackflow_ros.simulation.lidar import SENSORS

SINE, COSINE = math.sin(math.radians(7.5)), math.cos(math.radians(7.5))
CHANGES = {
    "As recorded": Pose(),
    "Pitched by 15°": Pose(rotation=(0.0, SINE, 0.0, COSINE)),
    "Rolled by 15°": Pose(rotation=(SINE, 0.0, 0.0, COSINE)),
    "Points raised by 1.5 m": Pose((0.0, 0.0, 1.5)),
    "Points lowered by 1.5 m": Pose((0.0, 0.0, -1.5)),
}
MOUNTS = [(0.3, 0.0), (1.0, 0.0), (3.0, 0.0), (1.0, 10.0)]  # height in m, slope in percent
SEEDS = (1, 2, 3)
TIMED, WARM_UP = 25, 5  # clouds


def street() -> Iterator[list[object]]:
    run = _real.track(_real.REAL / "cloud_street", load_settings("traffic"))
    for table in ("live", "final"):
        *shares, switches = _real.score([run], table).values()
        yield [table, *shares, int(switches), parked_share(run, table)]


def parked_share(run: _real.Run, table: str) -> float:
    """Percent of the labelled cars that the scorer does not ask for, and that have a track."""
    found = [
        (distances[((real.scored == 0) & (real["class"] == "car")).to_numpy()] <= 1).any(axis=1)
        for real, _, distances, _ in _real.scorer().frames(run.scene, getattr(run, table), None)
    ]
    return 100 * float(np.concatenate(found).mean())


def lab() -> Iterator[list[object]]:
    for name, pose in CHANGES.items():

        def change(event: Event, pose: Pose = pose) -> Event:
            if not isinstance(event, Cloud):
                return event
            return replace(event, points=pose.apply(event.points[event.points.any(axis=1)]))

        run = _real.track(_real.REAL / "cloud_lab", load_settings(), change)
        yield [name, *_real.score([run], "live").values(), _real.score([run], "final")["f1"]]


def mounts() -> Iterator[list[object]]:
    for sensor in SENSORS:
        for height, slope in MOUNTS:
            results = []
            for seed in SEEDS:
                scene = lobby(sensor, height, slope, seed=seed)
                events = [*scene.transforms(), *scene.clouds()]
                results.append(tracked(events, scene.truth(), "map"))
            idf1 = (
                " / ".join(f"{getattr(each, table).idf1:.1f}" for each in results)
                for table in ("live", "live_seen", "final")
            )
            yield [sensor, height, slope, *idf1, sum(each.false_tracks for each in results)]


def all_round() -> list[Event]:
    """The street's 120 degrees three times over, as the whole turn of a 64-ring lidar."""
    turns = [Pose(rotation=(0, 0, math.sin(half), math.cos(half))) for half in (0, 1.047, 2.094)]
    events: list[Event] = []
    with open_source(Recording(_real.REAL / "cloud_street" / "bag.mcap.zstd")) as source:
        for _, event in source.events:
            if isinstance(event, Cloud):
                points = np.concatenate([turn.apply(event.points) for turn in turns])
                rows = np.linspace(0, len(points) - 1, 120_000).astype(int)
                event = replace(event, points=points[rows])
            events.append(event)
            if sum(isinstance(each, Cloud) for each in events) == WARM_UP + TIMED:
                break
    return events


def simulated(sensor: str, rows: int, columns: int) -> list[Event]:
    scene = lobby(replace(SENSORS[sensor], rows=rows, columns=columns), duration=8.0)
    scene = replace(scene, stamps=scene.stamps[-WARM_UP - TIMED :])
    return [*scene.transforms(), *scene.clouds()]


def as_message(points: FloatArray) -> SimpleNamespace:
    """What a driver sends: a PointCloud2 with 16 bytes a point."""
    rows = np.zeros((len(points), 4), "<f4")
    rows[:, :3] = points
    fields = [SimpleNamespace(name=name, offset=4 * k, datatype=7) for k, name in enumerate("xyz")]
    layout = {"height": 1, "width": len(rows), "point_step": 16, "row_step": rows.nbytes}
    return SimpleNamespace(fields=fields, data=rows.data, is_bigendian=False, **layout)


def cost(events: list[Event], preset: str, copies: int) -> tuple[int, float, float, float]:
    """Points, median and most ms for a cloud, and peak MB. Copies of a point lie 2 cm apart."""
    settings = load_settings(preset, overrides=["detector.max_points=4000000"])
    pipeline, rng, seconds = Pipeline(settings), np.random.default_rng(0), []
    last = [each for each in events if isinstance(each, Cloud)][-1]
    noise = rng.normal(0, 0.02 * (copies > 1), (copies * 310_000, 3)).astype(np.float32)
    for event in events:
        if isinstance(event, Transform):
            feed(pipeline, "", event)
            continue
        assert isinstance(event, Cloud)
        points = np.repeat(event.points, copies, axis=0)
        message = as_message(points + noise[: len(points)])
        if event is last:
            tracemalloc.start()
        began = time.process_time()
        feed(pipeline, "/points", from_point_cloud(message, event.stamp, event.frame))
        seconds.append(time.process_time() - began)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    timed = 1000 * np.array(seconds[WARM_UP:-1])
    return len(points), float(np.median(timed)), float(timed.max()), peak / 1e6


def speed() -> Iterator[list[object]]:
    inputs = [
        ("64 rings, simulated lobby", lambda: simulated("ring", 64, 1950), "people"),
        ("640 x 480 depth, simulated lobby", lambda: simulated("depth", 480, 640), "people"),
    ]
    if _real.scenes("cloud_street"):
        inputs.insert(0, ("64 rings, real street", all_round, "traffic"))
    for name, make, preset in inputs:
        events = make()
        points, ms, slowest, peak = cost(events, preset, 1)
        _, more_ms, _, more_peak = cost(events, preset, 10)
        yield [name, points, ms, slowest, peak, more_ms / ms, more_peak / peak]


def main() -> None:
    logging.disable(logging.INFO)
    if _real.scenes("cloud_*"):
        header = ["Tracks", "HOTA", "IDF1", "MOTA", "Recall", "Precision", "Switches", "Parked"]
        print_table("A real street", header, street())
        print_table("A real lab", ["Cloud", "Live F1", "Recall", "Precision", "Final F1"], lab())
    else:
        print("Skipped: the real clouds are not in ../shared.")
    header = ["Sensor", "Height, m", "Slope, %", "Live IDF1", "Live, seen", "Final", "False tracks"]
    print_table("The simulated lobby, three seeds", header, mounts())
    print_table("The ground", ["Method", "Ground left, %", "Bodies removed, %", "ms"], ground())
    header = ["Cloud", "Points", "Median ms", "Slowest", "Peak MB", "Time at 10x", "Memory at 10x"]
    print_table("Time and memory", header, speed())
