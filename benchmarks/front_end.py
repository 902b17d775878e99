"""The front end on real rigs, with stock presets, as `trackflow track` runs it."""

import hashlib
import logging
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.arrays import ComplexArray
from trackflow_ros.base.detections import View
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Scan
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table, live_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.recordings import fixed_transform, open_bag, read_table
from trackflow_ros.recordings.messages import to_reading
from trackflow_ros.runs.source import Recording, feed, open_source

DATA = SHARED / "data"
COUNTED = {"example1": 1, "example2": 3, "example3": 2, "example5": 2, "example9": 15}
LABELLED_BEARINGS = (-80, 12)  # degrees, in the leg benchmark
NEAR_RED_CAR = 0.35  # m


class Run(NamedTuple):
    live: Table
    final: Table
    views: dict[int, View]


_RUNS: dict[Path, Run] = {}  # so that the last table need not run a bag again


def run(recording: Recording, preset: str = "people") -> Run:
    with open_source(recording) as source:
        pipeline = Pipeline(load_settings(preset), source.frame)
        outputs = [*(feed(pipeline, *event) for event in source.events), pipeline.finish()]
    live = [each for output in outputs for each in output.tracks]
    final = [each for output in outputs for each in output.trajectories]
    if not live:
        raise InputError("; ".join(pipeline.problems.values()) or "no message is usable")
    _RUNS[recording.path] = Run(
        live_table(live),
        final_table(final),
        {each.stamp: each.view for output in outputs for each in output.detections if each.view},
    )
    return _RUNS[recording.path]


def places(rows: Table) -> ComplexArray:
    return rows.positions @ np.array([1, 1j])


def id_counts(result: Run) -> tuple[int, int]:
    return len(np.unique(result.final.ids)), len(np.unique(result.live.ids))


def counted() -> Iterator[tuple[object, ...]]:
    for name, people in COUNTED.items():
        yield name, people, *id_counts(run(Recording(DATA / "walkers_counted" / name)))
    yield "walkers_2024/03", 0, *id_counts(run(Recording(DATA / "walkers_2024/03")))
    for side in ("left", "rear", "right"):
        recording = Recording(DATA / "leg_tracker/negative_2.bag", [f"/{side}_scan"])
        yield f"negative_2, {side}", 0, *id_counts(run(recording))


def scenes() -> Iterator[tuple[object, ...]]:
    for name in ("seq_eth", "zara01", "students03"):
        result = run(Recording(SHARED / "scenes" / name / "laser"))
        truth = read_table(SHARED / "scenes" / name / "truth_laser.csv", need_ids=True)
        final, live = score(truth, result.final), score(truth, result.live)
        yield name, final.idf1, final.hota, final.switches, live.idf1, live.mota


def leg_benchmark(path: Path) -> Iterator[tuple[object, ...]]:
    """By the authors' rules: in the scanner's frame, within a sector, matched within 0.75 m."""
    labels = []
    with open_bag(path) as bag:
        for raw, message in bag.messages(["/scan", "/ground_truth_people_tracks"]):
            if raw.topic == "/scan":
                scan = to_reading(message, raw.type)
            else:  # a label has no header, and belongs to the scan recorded before it
                position = message.pose.position
                labels.append((scan.stamp, message.id, complex(position.x, position.y)))
    assert isinstance(scan, Scan)
    live, _, views = run(Recording(path))
    origins = np.array([complex(*views[stamp].origin) for stamp in live.stamps])
    headings = np.array([views[stamp].angle_min for stamp in live.stamps]) - scan.angle_min
    found = in_sector(live.stamps, live.ids, (places(live) - origins) * np.exp(-1j * headings))
    truth = in_sector(*map(np.array, zip(*labels, strict=True)))
    for name, labelled_only in (("all scans", False), ("scans with a label", True)):
        scores = score(truth, found, 0.75, labelled_only=labelled_only)
        yield name, len(truth), scores.mota, scores.misses, scores.false_positives, scores.switches


def in_sector(stamps: np.ndarray, ids: np.ndarray, points: ComplexArray) -> Table:
    bearings = np.degrees(np.angle(points))
    kept = (bearings >= LABELLED_BEARINGS[0]) & (bearings <= LABELLED_BEARINGS[1])
    return Table(stamps[kept], np.column_stack((points.real, points.imag))[kept], ids[kept])


def datmo() -> Iterator[tuple[object, ...]]:
    mount = fixed_transform("ego_pose", "laser", (-0.12, 0, 0, 0, 0, 0))
    total = np.zeros(4, dtype=int)
    for name in ("overtakes", "overtake_ego", "intersection"):
        path = DATA / "datmo" / f"{name}.bag"
        _, final, views = run(Recording(path, ["/scan"], "map", [mount]), "objects")
        red = read_table(path, topic="/red_pose")
        seeing = [
            stamp
            for stamp, view in views.items()
            if (abs(returns(view) - np.interp(stamp, red.stamps, places(red))) < NEAR_RED_CAR).any()
        ]
        near = abs(places(final) - np.interp(final.stamps, red.stamps, places(red))) < NEAR_RED_CAR
        own = final.ids == np.bincount(final.ids[near], minlength=1).argmax()
        held = np.isin(seeing, final.stamps[near & own])
        total += (len(held), held.sum(), len(own), (~own).sum())
        yield name, len(held), 100 * held.mean(), 100 * (~own).mean()
    yield "all three", total[0], 100 * total[1] / total[0], 100 * total[3] / total[2]


def returns(view: View) -> ComplexArray:
    angles = view.angle_min + view.angle_increment * np.arange(len(view.ranges))
    points = complex(*view.origin) + view.ranges * np.exp(1j * angles)
    return np.asarray(points[(view.ranges > 0) & (view.ranges < view.range_max)])


def every_bag() -> Iterator[tuple[object, ...]]:
    """Any failure but an `InputError` ends the benchmark."""
    folders = [each.parent for each in DATA.rglob("metadata.yaml")]
    for path in sorted([*folders, *DATA.rglob("*.bag"), *DATA.rglob("*.zip")]):
        try:
            result = _RUNS.get(path) or run(Recording(path))
            outcome = str(id_counts(result)[0])
        except InputError as error:
            outcome = "Refused: " + str(error).replace(str(path), "it").partition(". ")[0]
        yield path.relative_to(DATA), outcome


def fingerprints() -> dict[Path, bytes]:
    files = (each for each in DATA.rglob("*") if each.is_file())
    return {each: hashlib.sha256(each.read_bytes()).digest() for each in files}


def main() -> None:
    if not have_recordings():
        return
    logging.getLogger("trackflow_ros").setLevel(logging.ERROR)
    before = fingerprints()
    print_table("People counted", ("Bag", "People", "Final tracks", "Live ids"), counted())
    header = ("Scene", "IDF1", "HOTA", "Switches", "Live IDF1", "Live MOTA")
    print_table("Two fixed scanners", header, scenes())
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(next(DATA.glob("leg_benchmark/*.zip"))) as archive:
            drive = Path(archive.extract("general_tracking_moving_1.bag", folder))
        header = ("Scored on", "Labels", "Live MOTA", "Misses", "False", "Switches")
        print_table("Moving wheelchair", header, leg_benchmark(drive))
    header = ("Bag", "Scans that see the car", "Held under one id, %", "Other tracks' rows, %")
    print_table("Model cars", header, datmo())
    print_table("Every bag", ("Bag", "Final tracks"), every_bag())
    print(f"The recordings are {'unchanged' if fingerprints() == before else 'MODIFIED'}.")
