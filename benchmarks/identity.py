"""Identity through occlusions on real walks: beside other trackers, and with each part off.

Each scene is tracked with the coefficients that training/links.py fitted on the other two.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks._peers import STEADY_NORFAIR, track_with
from benchmarks._scenes import OWNED, SCENES, Tracked, associate, fragments_of, hidden_error, scene
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table, live_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.stitching.costs.fitted import Coefficients

LEFT_OUT = Path(__file__).with_name("left_out.json")
SWITCHED = {
    "default": (),
    "no links": ("associator.max_gap=0",),
    "no groups": ("groups.enabled=false",),
    "flow field learned online": ("associator.learn_flow=true",),
    "with tags": (),
    "no gateways": ("associator.use_gateways=false",),
    "no ambiguity cuts": ("tracker.ambiguity=0",),
    "no waiting for ids": ("associator.switch_cost=0",),
}
TAGGED_ONE_IN, TAG_READ = 10, 0.05  # people; of a wearer's sightings
scene = cache(scene)


def with_tags(cycles: list[Detections], truth: Table) -> Iterator[Detections]:
    """Some people wear a tag, which is read now and then."""
    assert truth.ids is not None
    rng = np.random.default_rng(0)
    reads = ((truth.ids % TAGGED_ONE_IN == 0) & (rng.random(len(truth)) < TAG_READ)).nonzero()[0]
    for found in cycles:
        tags = found.tags.copy()
        for row in reads[truth.stamps[reads] == found.stamp]:
            apart = np.hypot(*(found.positions - truth.positions[row]).T)
            if apart.min(initial=np.inf) < OWNED:
                tags[apart.argmin()] = str(truth.ids[row])
        yield replace(found, tags=tags)


def tracked(name: str, overrides: tuple[str, ...] = (), tags: bool = False) -> Tracked:
    settings, (cycles, truth) = load_settings(overrides=overrides), scene(name)
    coefficients = Coefficients(**json.loads(LEFT_OUT.read_text())[name])
    return associate(
        fragments_of(with_tags(cycles, truth) if tags else cycles, settings), settings, coefficients
    )


def _row(name: str, tracker: str, tracks: Table) -> list[object]:
    scores = score(scene(name)[1], tracks)
    return [name, tracker, scores.hota, scores.mota, scores.idf1, scores.switches]


def beside_peers() -> Iterator[list[object]]:
    for name in SCENES:
        cycles, result = scene(name)[0], tracked(name)
        yield _row(name, "Trackflow, live", live_table(result.live))
        yield _row(name, "Norfair", track_with("Norfair", cycles)[0])
        yield _row(name, "Norfair, steady", track_with("Norfair", cycles, STEADY_NORFAIR)[0])
        yield _row(name, "Stone Soup", track_with("Stone Soup", cycles)[0])
        yield _row(name, "Trackflow, final", final_table(result.trajectories))
        yield _row(name, "LapTrack", track_with("LapTrack", cycles)[0])


def part_by_part() -> Iterator[list[object]]:
    for label, overrides in SWITCHED.items():
        cells = []
        for name in SCENES:
            (cycles, truth), result = scene(name), tracked(name, overrides, label == "with tags")
            live = score(truth, live_table(result.live))
            final = score(truth, final_table(result.trajectories))
            hidden = hidden_error(truth, cycles, result.live)
            cells.append(f"{live.idf1:.1f} / {final.idf1:.1f} / {live.switches} / {hidden:.2f}")
        yield [label, *cells]


def main() -> None:
    if have_recordings():
        header = ["Scene", "Tracker", "HOTA", "MOTA", "IDF1", "Switches"]
        print_table("Real walks, from detections", header, beside_peers())
        title = "Live IDF1 / final IDF1 / live switches / squared error of hidden members"
        print_table(title, ["Settings", *SCENES], part_by_part())
