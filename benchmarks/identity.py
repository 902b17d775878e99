"""Identity through occlusions on real walks, beside other trackers, and what each cost adds."""

from collections.abc import Iterator

from benchmarks._peers import PEERS, track_with
from benchmarks._scenes import SCENES, scene, track
from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table, live_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation import score
from trackflow_ros.evaluation.rules import Rules
from trackflow_ros.recordings import read_table
from trackflow_ros.runs import Recording
from trackflow_ros.runs.cases import Case

ON_DETECTIONS = {
    "without groups": "associator.use_groups=false",
    "without gateways": "associator.use_gateways=false",
    "without ambiguity cuts": "tracker.ambiguity=0",
    "with a flow field learned online": "associator.learn_flow=true",
}
ON_LASER = {
    "without visibility": "associator.use_visibility=false",
    "with size": "associator.use_size=true",
}


def _row(name: str, tracker: str, truth: Table, tracks: Table) -> list[object]:
    scores = score(truth, tracks)
    return [name, tracker, scores.hota, scores.mota, scores.idf1, scores.switches]


def beside_peers() -> Iterator[list[object]]:
    for name in SCENES:
        cycles, truth = scene(name)
        result = track(cycles)
        yield _row(name, "Trackflow, final", truth, final_table(result.trajectories))
        yield _row(name, "Trackflow, live", truth, live_table(result.live))
        for peer in PEERS:
            yield _row(name, peer, truth, track_with(peer, cycles)[0])


def cost_by_cost() -> Iterator[list[object]]:
    for label, override in {"default": None, **ON_DETECTIONS}.items():
        settings = load_settings(overrides=[override] if override else [])
        scores = (
            score(truth, final_table(track(cycles, settings).trajectories))
            for cycles, truth in map(scene, SCENES)
        )
        yield ["detections", label, *(f"{each.hota:.1f} / {each.idf1:.1f}" for each in scores)]
    folders = [SHARED / "scenes" / name for name in SCENES]
    cases = [
        Case(
            each.name,
            Recording(each / "laser"),
            read_table(each / "truth_laser.csv", need_ids=True),
        )
        for each in folders
    ]
    for label, override in {"default": None, **ON_LASER}.items():
        settings = load_settings(overrides=[override] if override else [])
        scores = (case.score(settings, Rules()) for case in cases)
        yield ["laser", label, *(f"{each.hota:.1f} / {each.idf1:.1f}" for each in scores)]


def main() -> None:
    if have_recordings():
        header = ["Scene", "Tracker", "HOTA", "MOTA", "IDF1", "Switches"]
        print_table("Real walks, from detections", header, beside_peers())
        print_table(
            "Final HOTA / IDF1, cost by cost", ["Input", "Settings", *SCENES], cost_by_cost()
        )
