"""Fragments with known owners, stitched: a highway, KITTI, a concourse and a hidden corner."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks._kitti import kitti
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import columns_of, final_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.pipeline import Settings
from trackflow_ros.runs.stitch import stitch
from trackflow_ros.simulation import concourse, corner, highway
from trackflow_ros.simulation.fragments import Fragments, cut
from trackflow_ros.simulation.highway import LENGTH, VIEWS
from trackflow_ros.stitching.flow import FlowField
from trackflow_ros.stitching.flow.blind_spots import hidden_walks
from trackflow_ros.stitching.flow.walks import walks_in

HEADER = ["Scene", "Objects", "Fragments", "Trajectories", "Switches", "Wrong links", "Index %"]
VEHICLE_MATCH = 1.8  # m; half a lane


def _successors(owners: dict[int, int]) -> dict[int, int | None]:
    """The next fragment of the same owner. Fragments are numbered in order of their start."""
    following: dict[int, int | None] = dict.fromkeys(owners)
    latest: dict[int, int] = {}
    for fragment, owner in sorted(owners.items()):
        if owner in latest:
            following[latest[owner]] = fragment
        latest[owner] = fragment
    return following


def judged(name: str, given: Fragments, settings: Settings, match: float = 0.5) -> list[object]:
    """The accuracy index is the share of fragments whose successor, or lack of one, is right."""
    trajectories = stitch(given.table, settings)
    columns = columns_of(trajectories)
    found = dict(zip(columns["fragment"].tolist(), columns["id"].tolist(), strict=True))
    ours = _successors({fragment: found.get(fragment, -fragment) for fragment in given.owners})
    wrong = sum(ours[fragment] != right for fragment, right in _successors(given.owners).items())
    scores = score(given.truth, final_table(trajectories), match=match)
    counts = [len(set(given.owners.values())), len(ours), scores.tracks, scores.switches, wrong]
    return [name, *counts, 100 - 100 * wrong / len(ours)]


def cut_like_the_highway(truth: Table) -> Fragments:
    """The highway's hand-overs and overpass, at the same shares of each track of 4 s or more."""
    assert truth.ids is not None
    first, last = np.full(truth.ids.max() + 1, truth.stamps[-1]), np.zeros(truth.ids.max() + 1, int)
    np.minimum.at(first, truth.ids, truth.stamps)
    np.maximum.at(last, truth.ids, truth.stamps)
    rows = (last - first)[truth.ids] >= 4 * SECOND
    long = Table(truth.stamps[rows], truth.positions[rows], truth.ids[rows])
    along = LENGTH * (long.stamps - first[long.ids]) / (last - first)[long.ids]
    views = [(start <= along) & (along <= end) for start, end in VIEWS]
    return cut(long, views, 0.1, np.random.default_rng(0))


def vehicles() -> Iterator[list[object]]:
    settings = load_settings("vehicles")
    for seed in range(3):
        yield judged(f"highway, seed {seed}", highway(seed=seed), settings, VEHICLE_MATCH)
    for sequence in ("0004", "0020") if have_recordings() else ():
        given = cut_like_the_highway(kitti(sequence))
        yield judged(f"KITTI {sequence}", given, settings, VEHICLE_MATCH)


def people() -> Iterator[list[object]]:
    settings = Settings()
    yield judged("concourse, line of sight", concourse(rate=10).fragments(), settings)
    # Learned as a user would: from another recording's fragments, none of which turns the corner.
    field, walks = FlowField(), list(walks_in(corner(duration=300, seed=1).fragments().table))
    for walk in walks + hidden_walks(walks, field.cell_size):
        field.learn(*walk)
    given = corner(duration=300, seed=2).fragments()
    yield judged("hidden corner", given, settings)
    with TemporaryDirectory() as folder:
        field.save(path := Path(folder, "flow.npz"))
        settings = replace(settings, associator=replace(settings.associator, flow_field=str(path)))
        yield judged("hidden corner, with a flow field", given, settings)


def main() -> None:
    print_table("Vehicles", HEADER, vehicles())
    print_table("People", HEADER, people())
