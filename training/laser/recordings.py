"""The real scans that may be trained on, read in place. docs/models/laser.md credits them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, FloatArray
from trackflow_ros.base.readings import Scan
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.background.scan_matching import Outline, thinned
from trackflow_ros.detection.inputs.sweep import Fan, Sweep, SweepBuilder
from trackflow_ros.detection.plane import Motion
from trackflow_ros.frames import TransformHistory
from trackflow_ros.runs.source import Recording, open_source

SHARED = Path(__file__).resolve().parents[3] / "shared"
# Each is a path and a topic.
DRIVES = tuple((f"real/drive_{name}/bag.mcap.zstd", "") for name in ("aces", "csail", "intel"))
EMPTY_DRIVES = tuple(
    ("data/leg_tracker/negative_2.bag", f"/{side}_scan") for side in ("left", "rear", "right")
)
WALKS = (
    ("data/leg_tracker/positive_3.bag", ""),
    ("data/leg_tracker/positive_7.bag", ""),
    ("data/leg_tracker/demo_stationary_simple_environment.bag", ""),
    ("data/bags/two_hokuyo/scans_demo.bag", "/front_scan"),
    ("data/bags/two_hokuyo/scans_demo.bag", "/rear_scan"),
)


class Real(NamedTuple):
    fan: Fan
    reach: float
    times: FloatArray
    ranges: FloatArray  # (times, beams); inf for no return
    poses: list[Motion]


@cache
def read(path: str, topic: str) -> Real:
    """A drive without odometry gets its poses from scan matching."""
    history, builder, sweeps, poses = TransformHistory(), SweepBuilder(), [], []
    with open_source(Recording(SHARED / path, [topic] if topic else [])) as source:
        for _, event in source.events:
            if not isinstance(event, Scan):
                history.add(event)
            elif not sweeps or event.stamp > sweeps[-1].stamp:
                pose = history.lookup(source.frame, event.frame, event.stamp, SECOND)
                if pose is not None:
                    sweeps += builder.add(event, DetectorSettings())[-1:]
                    poses.append(Motion.of(pose))
    times = np.array([sweep.stamp - sweeps[0].stamp for sweep in sweeps]) / SECOND
    ranges = np.nan_to_num([sweep.ranges for sweep in sweeps], nan=np.inf, posinf=np.inf)
    poses = _matched(sweeps) if (path, topic) in EMPTY_DRIVES else poses
    return Real(sweeps[0].fan, sweeps[0].reach, times, ranges, poses)


def _matched(sweeps: list[Sweep]) -> list[Motion]:
    poses, seen = [Motion(), Motion()], [thinned(sweeps[0].returns())]
    for sweep in sweeps[1:]:
        points, guess = (
            thinned(sweep.returns()),
            poses[-1].after(poses[-2].inverse().after(poses[-1])),
        )
        poses.append(Outline(seen[-3:]).locate(points, [guess], measured=False))
        seen.append(poses[-1].apply(points))
    return poses[1:]


@cache
def passers_by(path: str, topic: str) -> tuple[np.ndarray, np.ndarray]:
    """Model labels for a fixed scanner: the returns that are surely people, and surely not.

    They come from the whole recording's ranges, which the detector never has.
    """
    ranges = read(path, topic).ranges
    finite = np.minimum(ranges, 1e3)
    usual = np.zeros(ranges.shape)
    for shift in (-1, 0, 1):
        for other in np.roll(finite, shift, axis=1)[::5]:
            usual += np.abs(finite - other) < 0.08
    usual /= len(finite[::5]) * 3
    farthest = np.quantile(finite, 0.4, axis=0)
    farthest = np.minimum(farthest, np.minimum(np.roll(farthest, 1), np.roll(farthest, -1)))
    rare = (usual < 0.06) & (finite < farthest - 0.3)
    joined = rare & np.roll(rare, 1, axis=1) & (np.abs(finite - np.roll(finite, 1, axis=1)) < 0.1)
    return joined | np.roll(joined, -1, axis=1), usual > 0.2


class Outlines(NamedTuple):
    """Someone's returns in successive scans, as short faces about their centre, seen along +x."""

    centres: ComplexArray  # (scans, faces)
    halves: ComplexArray
    together: BoolArray  # the legs are as close as when standing


@cache
def legs(faces: int = 56) -> Outlines:
    """Of one person in each scan, if they are apart from others and show some detail."""
    found = []
    for source in WALKS[:3]:
        real = read(*source)
        for ranges, person in zip(real.ranges, passers_by(*source)[0], strict=True):
            points = ranges[person] * real.fan.directions[person]
            if len(points):
                points = points[np.abs(points - points[len(points) // 2]) < 0.9]
            if (
                not 4 <= len(points) <= faces
                or (size := np.abs(points[:, None] - points).max()) > 0.85
            ):
                continue
            distance = abs(points.mean())
            points = points * distance / points.mean() - distance - 0.04
            steps = np.diff(points)
            steps[np.abs(steps) > 0.09] = 1j * distance * real.fan.step
            halves = 0.3 * (np.append(steps[0], steps) + np.append(steps, steps[-1]))
            spare = (0, faces - len(points))
            found.append(
                (
                    np.pad(points, spare, constant_values=1e4),
                    np.pad(halves, spare, "edge"),
                    size < 0.42,
                )
            )
    return Outlines(*map(np.array, zip(*found, strict=True)))
