"""PointRCNN's boxes on five KITTI drives: all classes in one run, against AB3DMOT's figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks import _real
from benchmarks._support import print_table
from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.classes import CAR, CYCLIST, PERSON
from trackflow_ros.base.readings import Objects
from trackflow_ros.configuration import load_settings
from trackflow_ros.runs.source import Event

CLASSES = (CAR, PERSON, CYCLIST)
TABLES = ("live", "final")
FIGURES = (("hota", ".1f"), ("idf1", ".1f"), ("mota", ".1f"), ("switches", ".0f"))
# HOTA, live and with hindsight, by the same scorer. Quoted from the recordings' README, not run.
AB3DMOT = {CAR: (90.6, 92.7), PERSON: (72.5, 74.6), CYCLIST: (80.2, 79.6)}
SCALES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "Scores squared": np.square,
    "0.3 + 0.6 x score": lambda scores: 0.3 + 0.6 * scores,
}
SWITCHED_OFF = {
    "Scores taken for probabilities": ["detector.learn_scores=false"],
    "No field of view": ["detector.learn_view=false"],
    "One motion for all classes": ["tracker.use_classes=false", "associator.use_classes=false"],
}

Scores = dict[tuple[str, str], dict[str, float]]  # by class and table


def track(
    preset: str = "traffic",
    overrides: Sequence[str] = (),
    scale: Callable[[FloatArray], FloatArray] = np.copy,
) -> list[_real.Run]:
    def rescored(event: Event) -> Event:
        if isinstance(event, Objects) and event.confidences is not None:
            return replace(event, confidences=scale(event.confidences))
        return event

    settings = load_settings(preset, overrides=overrides)
    return [_real.track(scene, settings, rescored) for scene in _real.scenes("boxes_*")]


def scored(runs: list[_real.Run], classes: Sequence[str] = CLASSES) -> Scores:
    return {(name, table): _real.score(runs, table, name) for name in classes for table in TABLES}


def compared(scores: Scores, usual: Scores) -> list[str]:
    """Live / final HOTA of each class, and the largest change from the `usual` among them."""
    names = dict.fromkeys(name for name, _ in scores)
    hotas = [" / ".join(str(scores[name, table]["hota"]) for table in TABLES) for name in names]
    changes = [scores[key]["hota"] - usual[key]["hota"] for key in scores]
    return [*hotas, f"{max(changes, key=abs):+.1f}"]


def changed_runs() -> Iterator[tuple[str, list[_real.Run]]]:
    for name, scale in SCALES.items():
        yield name, track(scale=scale)
    for name, overrides in SWITCHED_OFF.items():
        yield name, track(overrides=overrides)


def main() -> None:
    if not _real.scenes("boxes_*"):
        print("Skipped: the labelled recordings are not in ../shared/real.")
        return
    usual = scored(track())
    rows = (
        [name, table, *(f"{usual[name, table][each]:{form}}" for each, form in FIGURES), peer]
        for name in CLASSES
        for table, peer in zip(TABLES, AB3DMOT[name], strict=True)
    )
    header = ["Class", "Table", "HOTA", "IDF1", "MOTA", "Switches", "AB3DMOT's HOTA"]
    print_table("The preset traffic", header, rows)

    people = track("people")
    reported = {name for run in people for table in run[1:] for name in table.get("class", ())}
    row = [", ".join(sorted(reported)), *compared(scored(people, [PERSON]), usual)]
    header = ["Classes reported", "Live / final HOTA", "Largest change"]
    print_table("The preset people", header, [row])

    changed = ([name, *compared(scored(runs), usual)] for name, runs in changed_runs())
    header = ["Change", *CLASSES, "Largest change"]
    print_table("Live / final HOTA with one thing changed", header, changed)


if __name__ == "__main__":
    main()
