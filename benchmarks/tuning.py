"""From poor settings, does tuning on zara01 get back to the default's score on seq_eth?"""

from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks._support import SHARED, have_recordings, print_table
from trackflow_ros.configuration import load_settings
from trackflow_ros.evaluation.rules import Rules
from trackflow_ros.recordings import read_table
from trackflow_ros.runs import Recording
from trackflow_ros.runs.cases import Case
from trackflow_ros.runs.tuning import Search, best_of, score_all, search_settings
from trackflow_ros.runs.workers import workers

POOR = [
    "tracker.position_noise=0.4",
    "tracker.acceleration_noise=10",
    "tracker.gate=2",
    "tracker.max_unseen=2",
    "associator.max_gap=1",
    "associator.acceleration_noise=2",
    "associator.min_evidence=1",
]
TRIALS = 30


def main() -> None:
    if not find_spec("optuna"):
        print("Skipped: Optuna is not installed.")
    elif have_recordings():
        header = ["Settings", "zara01 (tuned on)", "seq_eth (not tuned on)"]
        with workers(2):
            print_table("HOTA of tracks.csv", header, rows())


def rows() -> Iterator[list[object]]:
    cases = [scene("zara01"), scene("seq_eth")]
    default, poor = load_settings(), load_settings(overrides=POOR)
    candidates = {"Default": default, "Poor start": poor}
    # `trackflow tune` also tries the preset, which alone would pass; so here it is held back.
    trials = search_settings(
        cases[:1], poor, default, Search(trials=TRIALS, try_preset=False), Rules(), at_once=2
    )
    candidates[f"Best of {TRIALS} trials"] = best_of(list(trials)).settings
    for name, scores in zip(
        candidates, score_all(cases, [*candidates.values()], Rules()), strict=True
    ):
        yield [name, *(each.hota for each in scores)]


def scene(name: str) -> Case:
    folder = SHARED / "scenes" / name
    truth = read_table(folder / "truth.csv", need_ids=True)
    return Case(name, Recording(folder / "detections.csv"), truth)
