"""Group filtering, grouping and range queries. The methods are in docs/benchmarks/groups.md."""

from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks import _groups_scenes as scenes
from benchmarks import _groups_speed as speed
from benchmarks import _groups_sweeps as sweeps
from benchmarks import _groups_walks as walks
from benchmarks._support import have_recordings, print_table
from test.support.groups import worst_covariances
from trackflow_ros.grouping import GroupSettings, live_filter


def stability_rows() -> Iterator[list[object]]:
    for inference in ("approximate", "exact"):
        live = live_filter(GroupSettings(inference=inference), 0.3)
        yield [inference, *(f"{value:.2g}" for value in worst_covariances(live, 100_000))]


def main() -> None:
    print_table("A step for 200 tracks", speed.STEP_HEADER, speed.step_rows())
    print_table("A step for one group", speed.SIZE_HEADER, speed.size_rows())
    print_table("Online grouping", speed.ONLINE_HEADER, speed.online_rows())
    print_table("Range queries over 5,000 objects", speed.QUERY_HEADER, speed.query_rows())
    print_table("Learning", sweeps.LEARNING_HEADER, sweeps.learning_rows())
    print_table("Generated groups", sweeps.SWEEP_HEADER, sweeps.sweep_rows(sweeps.generated))
    header = ("Inference", "Largest asymmetry", "Least eigenvalue")
    print_table("100,000 steps", header, stability_rows())
    if not have_recordings():
        return
    if find_spec("pyreadr") and find_spec("pandas"):
        print_table("Vultures", sweeps.SWEEP_HEADER, sweeps.sweep_rows(sweeps.vultures))
    else:
        print("Skipped the vultures: their R file needs `pip install pyreadr pandas`.\n")
    print_table("A hidden member", walks.LABELLED_HEADER, walks.labelled_rows())
    print_table("With groups found", walks.FOUND_HEADER, walks.found_rows())
    print_table("Groups in the laser scenes", scenes.HEADER, scenes.rows())
