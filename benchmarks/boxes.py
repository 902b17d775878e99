"""PointRCNN's boxes on five KITTI drives: all classes in one run, against AB3DMOT's figures."""

from collections.abc import Callable, Sequence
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
FIGURES = ("hota", "idf1", "mota", "switches")
SCALES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "Scores squared": np.square,
    "0.3 + 0.6 x score": lambda scores: 0.3 + 0.6 * scores,
}
SWITCHED_OFF = {
    "Scores taken for probabilities": ["detector.learn_scores=false"],
    "No field of view": ["detector.learn_view=false"],
    "One motion for all classes": ["tracker.use_classes=false", "associator.use_classes=false"],
}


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


def hotas(runs: list[_real.Run], classes: Sequence[str] = CLASSES) -> list[str]:
    """Live / final HOTA of each class."""
    return [
        " / ".join(str(_real.score(runs, table, name)["hota"]) for table in TABLES)
        for name in classes
    ]


def main() -> None:
    if not _real.scenes("boxes_*"):
        print("Skipped: the labelled recordings are not in ../shared/real.")
        return
    runs = track()
    scores = {(name, table): _real.score(runs, table, name) for name in CLASSES for table in TABLES}
    rows = ([*key, *(figures[name] for name in FIGURES)] for key, figures in scores.items())
    print_table("The preset traffic", ["Class", "Table", "HOTA", "IDF1", "MOTA", "Switches"], rows)

    changed = [[name, *hotas(track(scale=scale))] for name, scale in SCALES.items()]
    changed += [[name, *hotas(track(overrides=each))] for name, each in SWITCHED_OFF.items()]
    print_table("Live / final HOTA with one thing changed", ["Change", *CLASSES], changed)

    people = track("people")
    reported = {name for run in people for table in run[1:] for name in table.get("class", ())}
    row = [", ".join(sorted(reported)), *hotas(people, [PERSON])]
    print_table("The preset people", ["Classes reported", "Live / final HOTA"], [row])


if __name__ == "__main__":
    main()
