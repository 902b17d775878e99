"""Fragments with known owners, stitched: a highway, KITTI, a concourse and a hidden corner."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import cKDTree

from benchmarks._kitti import kitti
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import columns_of, final_table
from trackflow_ros.base.tracks import Status, Trajectory
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.pipeline import Output, Pipeline, Settings
from trackflow_ros.runs.stitch import stitch
from trackflow_ros.simulation import Scene, concourse, corner, highway
from trackflow_ros.simulation.fragments import Fragments, cut
from trackflow_ros.simulation.highway import LENGTH, VIEWS
from trackflow_ros.stitching.costs.flow import FlowField
from trackflow_ros.stitching.costs.flow.blind_spots import hidden_walks
from trackflow_ros.stitching.costs.flow.walks import walks_in

HEADER = [
    "Scene",
    "Objects",
    "Fragments",
    "Trajectories",
    "Switches",
    "Wrong links",
    "Index %",
    "IDF1",
]
SHORTEST_FRAGMENT = 0.3  # s seen, as for the fragments that are cut from true paths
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


def _row(
    name: str, owners: dict[int, int], truth: Table, trajectories: list[Trajectory], match: float
) -> list[object]:
    """The accuracy index is the share of fragments whose successor, or lack of one, is right."""
    columns = columns_of(trajectories)
    found = dict(zip(columns["fragment"].tolist(), columns["id"].tolist(), strict=True))
    ours = _successors({fragment: found.get(fragment, -fragment) for fragment in owners})
    wrong = sum(ours[fragment] != right for fragment, right in _successors(owners).items())
    scores = score(truth, final_table(trajectories), match=match)
    counts = [scores.objects, len(ours), scores.tracks, scores.switches, wrong]
    return [name, *counts, 100 - 100 * wrong / len(ours), scores.idf1]


def judged(name: str, given: Fragments, settings: Settings, match: float = 0.5) -> list[object]:
    return _row(name, given.owners, given.truth, stitch(given.table, settings), match)


def with_blackouts(truth: Table) -> Fragments:
    """Everybody is hidden now and then, for 0.5 to 3 s: about three fragments a person."""
    assert truth.ids is not None
    rng, seconds = np.random.default_rng(0), (truth.stamps - truth.stamps[0]) / SECOND
    people = truth.ids.max() + 1
    periods, phases = rng.uniform(6, 12, people), rng.uniform(0, 12, people)
    laps, within = np.divmod(seconds + phases[truth.ids], periods[truth.ids])
    lengths = rng.uniform(0.5, 3, (people, int(laps.max()) + 1))
    return cut(truth, [within > lengths[truth.ids, laps.astype(int)]], 0.05, rng)


def from_scans(name: str, hall: Scene) -> list[object]:
    """The whole chain."""
    pipeline = Pipeline(frame="map")
    outputs = [*map(pipeline.add_transform, hall.transforms())]
    outputs += [*(pipeline.add_reading(*each) for each in hall.scans()), pipeline.finish()]
    return _by_nearest_person(name, hall, outputs)


def _by_nearest_person(name: str, hall: Scene, outputs: list[Output]) -> list[object]:
    """A fragment belongs to the person nearest to most of its sightings."""
    truth = hall.truth()
    assert truth.ids is not None
    moments, starts = np.unique(truth.stamps, return_index=True)
    people = np.split(np.arange(len(truth)), starts[1:])
    votes: dict[int, Counter[int]] = defaultdict(Counter)
    for cycle in (each for output in outputs for each in output.fragments):
        rows = people[np.abs(moments - cycle.stamp).argmin()]
        seen = cycle.select(cycle.statuses == Status.SEEN)
        nearest = cKDTree(truth.positions[rows]).query(seen.positions)[1]
        for fragment, person in zip(seen.ids.tolist(), truth.ids[rows[nearest]], strict=True):
            votes[fragment][person] += 1
    owners = {
        fragment: people.most_common(1)[0][0]
        for fragment, people in votes.items()
        if people.total() >= SHORTEST_FRAGMENT * hall.rate
    }
    trajectories = [each for output in outputs for each in output.trajectories]
    return _row(name, owners, truth, trajectories, 0.5)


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
    blackouts = with_blackouts(concourse(rate=10).truth())
    yield judged("concourse, true paths with blackouts", blackouts, settings)
    for seed in range(3):
        hall = concourse(duration=30, seed=seed)
        yield from_scans(f"concourse, from its eight scanners, seed {seed}", hall)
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
