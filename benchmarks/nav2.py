"""How much floor the cloud for Nav2 needs to cover where people are a second later."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from benchmarks._scenes import SCENES
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.configuration import load_settings
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.queries import ZoneSettings
from trackflow_ros.queries.obstacles import (
    LostTracks,
    ObstacleSettings,
    cover_discs,
    obstacle_points,
)
from trackflow_ros.recordings import read_table
from trackflow_ros.runs.source import Recording, feed, open_source

INPUTS = {"laser": "truth_laser.csv", "detections.csv": "truth.csv"}
EVERY = 5  # cycles


def live_tracks(scene: str, source_name: str) -> list[Tracks]:
    with open_source(Recording(SHARED / "scenes" / scene / source_name)) as source:
        pipeline = Pipeline(load_settings(), source.frame)
        return [each for event in source.events for each in feed(pipeline, *event).tracks]


def futures(live: list[Tracks], truth: Table) -> Iterator[tuple[Tracks, FloatArray, FloatArray]]:
    """Tracks, and the true positions now and a second later of everyone who is there at both."""
    assert truth.ids is not None
    tenths = (truth.stamps + SECOND // 20) // (SECOND // 10)
    for tracks in live[::EVERY]:
        tenth = (tracks.stamp + SECOND // 20) // (SECOND // 10)
        now, later = np.flatnonzero(tenths == tenth), np.flatnonzero(tenths == tenth + 10)
        _, first, second = np.intersect1d(truth.ids[now], truth.ids[later], return_indices=True)
        yield tracks, truth.positions[now[first]], truth.positions[later[second]]


def distances(points: FloatArray, to: FloatArray, norm: float = 2) -> FloatArray:
    return cKDTree(to).query(points, p=norm)[0] if len(to) else np.full(len(points), np.inf)


def measure(live: list[Tracks], truth: Table, settings: ObstacleSettings) -> list[object]:
    cases, cell = list(futures(live, truth)), settings.resolution
    noise, memory = ZoneSettings().acceleration_noise, LostTracks()
    lost = {tracks.stamp: memory.update(tracks, settings.linger) for tracks in live}

    def cloud(hidden_too: bool) -> tuple[float, float]:
        covered, cells = [], 0
        for tracks, _, later in cases:
            chosen = tracks if hidden_too else tracks.select(tracks.statuses == Status.SEEN)
            gone = lost[tracks.stamp] if hidden_too else []
            points = obstacle_points(chosen, settings, noise, gone)[:, :2]
            covered.append(distances(later, points, np.inf) <= cell / 2)
            cells += len(points)
        return float(np.concatenate(covered).mean()), cells * cell**2 / len(cases)

    def circles(centres: list[FloatArray], share: float) -> str:
        needed = [distances(later, at) for at, (*_, later) in zip(centres, cases, strict=True)]
        ordered = np.sort(np.concatenate(needed))
        radius = float(ordered[max(int(np.ceil(share * len(ordered))) - 1, 0)])
        if not np.isfinite(radius):
            return "never"
        cells = sum(len(cover_discs(at, np.full(len(at), radius), cell)) for at in centres)
        return f"{cells * cell**2 / len(cases):.1f}"

    began = time.process_time()
    for tracks, *_ in cases:
        obstacle_points(tracks, settings, noise, lost[tracks.stamp])
    cost = 1000 * (time.process_time() - began) / len(cases)
    share, area = cloud(hidden_too=True)
    tracked, true = [each[0].positions for each in cases], [each[1] for each in cases]
    rivals = circles(tracked, share), circles(tracked, 0.9), circles(true, share)
    return [100 * share, area, *rivals, 100 * cloud(hidden_too=False)[0], f"{cost:.2f}"]


def main() -> None:
    if not have_recordings():
        return
    header = ["Scene", "Input", "Covered (%)", "Area (m²)", "Circles, as much (m²)"]
    header += ["Circles, 90% (m²)", "Circles on truth (m²)", "Without hidden (%)", "ms a cloud"]
    rows = (
        [scene, name, *measure(live_tracks(scene, name), truth, ObstacleSettings())]
        for name, file in INPUTS.items()
        for scene in SCENES
        for truth in [read_table(SHARED / "scenes" / scene / file, need_ids=True)]
    )
    print_table("True positions 1 s ahead", header, rows)
