"""`trackflow calibrate` against known mounts and clocks, and tracking with what it finds."""

import json
import math
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks._scenes import SCENES
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.base.readings import Transform
from trackflow_ros.recordings import BagWriter, messages, open_bag
from trackflow_ros.simulation import concourse

HEADER = ["Recording", "Position (cm)", "Angle (°)", "Clock (ms)", "Stated ± (cm)", "Processor (s)"]
CLOCKS = (0.0, 0.1, -0.1, 0.07, -0.04, 0.013, -0.085, 0.055)  # s that each stamp is ahead


def trackflow(*arguments: object) -> str:
    command = [sys.executable, "-m", "trackflow_ros.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def calibrated(bag: Path) -> tuple[dict[str, Any], float]:
    """The command's report, and its processor time. The rig file is written beside the bag."""
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    report = json.loads(trackflow("calibrate", bag, "--out", bag.with_suffix(".yaml"), "--json"))
    return report, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began


def worst_errors(
    report: dict[str, Any], mounts: dict[str, Transform], ahead: dict[str, float]
) -> list[str]:
    assert not report["refused"], report["refused"]
    reference = mounts[report["reference"]]
    back, errors = Rotation.from_quat(reference.rotation).inv(), []
    for frame, pose in report["mounts"].items():
        position = back.apply(np.subtract(mounts[frame].translation, reference.translation))
        turn = (back * Rotation.from_quat(mounts[frame].rotation)).inv()
        clock = report["clock_offsets"][frame] + ahead.get(frame, 0) - ahead.get(reference.child, 0)
        angle = math.degrees((turn * Rotation.from_euler("xyz", pose[3:])).magnitude())
        stated = report["uncertainties"][frame]["position"]
        errors.append([100 * math.dist(position, pose[:3]), angle, 1000 * abs(clock), 100 * stated])
    position, angle, clock, stated = np.max(errors, axis=0)
    return [f"{position:.1f}", f"{angle:.2f}", f"{clock:.0f}", f"{stated:.1f}"]


def idf1(bag: Path, truth: Path, out: Path, *options: object) -> str:
    trackflow("track", bag, "--out", out, "--no-report", *options)
    scores = (trackflow("eval", truth, out / name, "--json") for name in ("live.csv", "tracks.csv"))
    return " / ".join(f"{json.loads(each)['idf1']:.1f}" for each in scores)


def shared_scenes(folder: Path) -> Iterator[list[object]]:
    for name in SCENES:
        scene, bare, mounts = SHARED / "scenes" / name, folder / name, {}
        with open_bag(scene / "laser") as bag, BagWriter(bare) as copy:
            for raw in bag.raw(bag.topics):
                if raw.type == messages.SCAN_TYPE:
                    copy.write_raw(raw.topic, raw.type, raw.time, raw.data)
                else:
                    mounts.update(
                        {t.child: t for t in messages.to_transforms(bag.decoded(raw), True)}
                    )
        report, seconds = calibrated(bare)
        # The truth is in `map`, so the reference scanner is put there.
        base = mounts[report["reference"]]
        pose = [*base.translation, *Rotation.from_quat(base.rotation).as_euler("xyz")]
        options = ["--rig", bare.with_suffix(".yaml"), "--frame", "map"]
        options += ["--static-tf", "map", base.child, *pose]
        truth = scene / "truth_laser.csv"
        found = idf1(bare, truth, folder / f"{name}-found", *options)
        true = idf1(scene / "laser", truth, folder / f"{name}-true")
        yield [name, *worst_errors(report, mounts, {}), seconds, found, true]


def station(folder: Path, seed: int) -> list[object]:
    """Scanners 3 and 6 hang upside down. Record times are the stamps, and so give no hint."""
    scene, bag = concourse(seed=seed), folder / f"concourse-{seed}"
    mounts = {each.child: each for each in scene.transforms()}
    ahead, hanging = dict(zip(mounts, CLOCKS, strict=True)), [*mounts][2::3]
    for frame in hanging:
        rolled = Rotation.from_quat(mounts[frame].rotation) * Rotation.from_euler("x", math.pi)
        mounts[frame] = replace(mounts[frame], rotation=tuple(rolled.as_quat()))
    with BagWriter(bag) as writer:
        for topic, scan in scene.scans():
            ranges = scan.ranges[::-1] if scan.frame in hanging else scan.ranges
            stamp = scan.stamp + nanoseconds(ahead[scan.frame])
            writer.write_scan(topic, replace(scan, stamp=stamp, ranges=ranges))
    report, seconds = calibrated(bag)
    return [f"concourse, seed {seed}", *worst_errors(report, mounts, ahead), seconds]


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        print_table("Eight scanners, the worst", HEADER, (station(folder, seed) for seed in (1, 2)))
        if have_recordings():
            header = [*HEADER, "IDF1, live / final", "With the true mounts"]
            print_table("Two scanners", header, shared_scenes(folder))
            real = SHARED / "data" / "bags" / "two_hokuyo" / "scans_demo.bag"
            report = json.loads(
                trackflow("calibrate", real, "--out", folder / "real.yaml", "--json")
            )
            print(f"two_hokuyo: mounts {report['mounts']}, refused {report['refused']}")
