"""The person model on real scanners, with the default preset."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks import _real
from benchmarks._support import have_recordings, print_table
from benchmarks.front_end import returns
from trackflow_ros.base.arrays import SECOND, ComplexArray, as_points, as_rows
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Scan
from trackflow_ros.configuration import load_settings
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.inputs.sweep import SweepBuilder
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.shapes.network import save_networks
from trackflow_ros.pipeline import Output, Pipeline, Settings
from trackflow_ros.recordings import BagWriter
from trackflow_ros.runs.adapt import adapt
from trackflow_ros.runs.source import Event, Recording, feed, open_source
from training.laser import walkers
from training.laser.optics import Optics, Shapes

Events = list[tuple[str, Event]]
PLOTS = Path("out")
MATCH = 0.5  # m, as in the rooms' labels
TRIALS = 25  # standing people for each room and kind of leg


@cache
def events_of(scene: Path) -> tuple[str, Events]:
    with open_source(Recording(scene / "bag.mcap.zstd")) as source:
        return source.frame, list(source.events)


def outputs_of(
    frame: str, events: Events, settings: Settings | None = None
) -> tuple[list[Output], Pipeline]:
    pipeline = Pipeline(settings or load_settings(), frame)
    return [*(feed(pipeline, *event) for event in events), pipeline.finish()], pipeline


@cache
def tracked(scene: Path) -> tuple[list[Output], Pipeline]:
    return outputs_of(*events_of(scene))


def labelled() -> Iterator[tuple[object, ...]]:
    for scene in _real.scenes("field") + _real.scenes("room_*"):
        run = _real.run_of(scene, tracked(scene)[0])
        live, measure = _real.score([run], "live"), "idf1" if scene.name == "field" else "f1"
        final = _real.score([run], "final")[measure]
        yield (
            scene.name,
            measure.upper(),
            live[measure],
            live["recall"],
            live["precision"],
            final,
            run.live.id.nunique(),
        )


def unlabelled() -> Iterator[tuple[object, ...]]:
    for scene in _real.scenes("empty_rooms/*") + _real.scenes("drive_*"):
        outputs, pipeline = tracked(scene)
        live = {int(each) for output in outputs for tracks in output.tracks for each in tracks.ids}
        final = {path.id for output in outputs for path in output.trajectories}
        yield (
            scene.relative_to(_real.REAL),
            len(live),
            len(final),
            pipeline.counts["scans_without_odometry"],
        )


def calibration() -> Iterator[tuple[object, ...]]:
    """A detection is a person if a labelled leg lies within `MATCH` of it."""
    confidences, people = [], []
    for scene in _real.scenes("room_*"):
        truth = pd.read_csv(scene / "truth.csv").sort_values("t")
        legs, times = (truth.x + 1j * truth.y).to_numpy(), truth.t.to_numpy()
        for found in (each for output in tracked(scene)[0] for each in output.detections):
            now = legs[slice(*times.searchsorted(found.stamp / SECOND + np.array([-0.002, 0.002])))]
            confidences += found.confidences.tolist()
            people += (
                (np.abs(as_points(found.positions)[:, None] - now) <= MATCH).any(axis=1).tolist()
            )
    bands = pd.Series(people).groupby(
        pd.cut(confidences, [0.1, 0.3, 0.5, 0.7, 0.9, 1.0]), observed=True
    )
    for band, members in bands:
        yield f"{band.left} to {band.right}", len(members), 100 * members.mean()


def with_someone(
    scans: list[Scan], rng: np.random.Generator, ideal: bool
) -> tuple[list[Scan], complex]:
    """Someone stands in plain view within 6 m, facing any way, at least 0.5 m from everything."""
    sweeps = [SweepBuilder().add(scan, DetectorSettings())[0] for scan in scans]
    fan, things = sweeps[0].fan, sweeps[0].returns()
    while True:
        place = complex(6 * np.sqrt(rng.uniform(0.02, 1)) * np.exp(2j * np.pi * rng.random()))
        covering = np.abs(np.angle(fan.directions / place)) < 0.3 / abs(place)
        if np.abs(things - place).min() > 0.5 and sweeps[0].ranges[covering].min() > abs(place):
            break
    times = np.array([scan.stamp - scans[0].stamp for scan in scans]) / SECOND
    figure = walkers.person(rng, times, np.full(len(times), place), "shin", ideal)
    optics, placed = Optics(fan, sweeps[0].reach, rng, ideal), []
    for k, (scan, sweep) in enumerate(zip(scans, sweeps, strict=True)):
        parts = [column[k] for column in figure[1:]]
        ranges = optics.cast(
            Shapes(*parts, np.zeros(len(parts[0]), int)), Motion(), sweep.ranges
        ).ranges
        placed.append(replace(scan, angle_min=fan.start, angle_increment=fan.step, ranges=ranges))
    return placed, place


def standing() -> Iterator[tuple[object, ...]]:
    rng, totals = np.random.default_rng(1_000_000), np.zeros(2)
    for scene in _real.scenes("empty_rooms/*"):
        frame, events = events_of(scene)
        scans = [scan for _, scan in events if scan.stamp - events[0][1].stamp <= 3 * SECOND]
        found = np.zeros(2)
        for ideal in (0, 1) * TRIALS:
            placed, place = with_someone(scans, rng, bool(ideal))
            outputs, _ = outputs_of(frame, [("/scan", scan) for scan in placed])
            said: ComplexArray = np.concatenate(
                [as_points(each.positions) for output in outputs for each in output.tracks]
            )
            found[ideal] += (np.abs(said - place) < MATCH).any()
        totals += found
        yield scene.name, *(100 * found / TRIALS).tolist()
    yield "all", *(100 * totals / (4 * TRIALS)).tolist()


def adaptation() -> Iterator[tuple[object, ...]]:
    """Adapt on the first half of each scene; track the second, from a cold start, and score it."""
    for scene in _real.scenes("field") + _real.scenes("room_*"):
        frame, events = events_of(scene)
        half = len(events) // 2
        with tempfile.TemporaryDirectory() as folder:
            with BagWriter(Path(folder, "bag")) as bag:
                for topic, scan in events[:half]:
                    bag.write_scan(topic, scan)
            try:
                result = adapt([Recording(Path(folder, "bag"))], load_settings())
            except InputError as error:
                yield scene.name, "-", f"refused: {error}", "-", "-"
                continue
            save_networks(model := Path(folder, "model.npz"), result.model._asdict())
            scores = [
                second_half(scene, frame, events[half:], load_settings(overrides=chosen))
                for chosen in ([], [f"detector.model={model}"])
            ]
        yield scene.name, result.walkers, "yes" if result.improved else "no", *scores


def second_half(scene: Path, frame: str, events: Events, settings: Settings) -> float:
    outputs, _ = outputs_of(frame, events, settings)
    scorer, live = _real.scorer(), _real.run_of(scene, outputs).live
    moments = list(scorer.frames(scene, live, None))
    moments = moments[
        -int((pd.read_csv(scene / "frames.csv").t > events[0][1].stamp / SECOND - 0.002).sum()) :
    ]
    return float(
        scorer.with_ids([moments])["idf1"]
        if scene.name == "field"
        else scorer.by_parts([moments])["f1"]
    )


def plot_drives() -> None:
    """Each live track of the drives on the sweeps around its start, early ones blue."""
    PLOTS.mkdir(exist_ok=True)
    for scene in _real.scenes("drive_*"):
        outputs, _ = tracked(scene)
        views = {found.stamp / SECOND: found.view for each in outputs for found in each.detections}
        paths = _real.run_of(scene, outputs).live.groupby("id")
        figure = Figure(figsize=(21, 3.5 * (rows := -(-len(paths) // 6))), layout="tight")
        for number, (name, path) in enumerate(paths, 1):
            axes, (start, x, y) = figure.add_subplot(rows, 6, number), path[["t", "x", "y"]].iloc[0]
            for time, view in views.items():
                if view and abs(time - start) < 1:
                    colour = colormaps["jet"]((time - start + 1) / 2)
                    axes.plot(*as_rows(returns(view)).T, ".", markersize=2, color=colour)
            axes.plot(path.x, path.y, "k-", x, y, "k+")
            extent = np.hypot(np.ptp(path.x), np.ptp(path.y))
            axes.set(xlim=(x - 2, x + 2), ylim=(y - 2, y + 2), title=f"{name}: {extent:.1f} m")
        figure.savefig(PLOTS / f"{scene.name}.png", dpi=70)
    print(f"The drives' tracks are drawn in {PLOTS}.\n")


def main() -> None:
    if not have_recordings():
        return
    logging.getLogger("trackflow_ros").setLevel(logging.ERROR)
    header = ("Scene", "Measure", "Live", "Recall", "Precision", "Final", "Live ids")
    print_table("Labelled scenes", header, labelled())
    print_table(
        "No labels",
        ("Scene", "Live ids", "Final tracks", "Scans said to lack odometry"),
        unlabelled(),
    )
    plot_drives()
    print_table(
        "Calibration in the rooms", ("Confidence", "Detections", "People, %"), calibration()
    )
    print_table(
        "Standing from the first scan, published within 3 s",
        ("Room", "Varied legs, %", "Round legs, %"),
        standing(),
    )
    print_table(
        "Adaptation", ("Scene", "Walkers", "Kept", "Second half, shipped", "Adapted"), adaptation()
    )
