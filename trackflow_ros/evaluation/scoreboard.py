"""Scores as people read them."""

from collections.abc import Mapping
from typing import NamedTuple

from trackflow_ros.evaluation.metrics import Scores


class Figure(NamedTuple):
    label: str
    format: str
    higher_is_better: bool | None = None


FIGURES = {
    "hota": Figure("HOTA", ".1f", True),
    "detection_accuracy": Figure("  detection (DetA)", ".1f", True),
    "association_accuracy": Figure("  association (AssA)", ".1f", True),
    "idf1": Figure("IDF1", ".1f", True),
    "mota": Figure("MOTA", ".1f", True),
    "motp": Figure("MOTP", ".1f", True),
    "success_rate": Figure("Success rate", ".1f", True),
    "mean_error": Figure("Mean error (m)", ".3f", False),
    "switches": Figure("Id switches", "d", False),
    "fragments_per_object": Figure("Fragments per object", ".2f", False),
    "misses": Figure("Missed rows", "d", False),
    "false_positives": Figure("False rows", "d", False),
    "truth_rows": Figure("True rows", "d"),
    "objects": Figure("True objects", "d"),
    "tracks": Figure("Tracks", "d"),
}


def score_rows(runs: Mapping[str, Scores]) -> list[list[str]]:
    """A header, then a row for each figure, with a column for each run."""
    return [["", *runs]] + [
        [figure.label, *(_cell(getattr(scores, name), figure) for scores in runs.values())]
        for name, figure in FIGURES.items()
    ]


def score_table(runs: Mapping[str, Scores]) -> str:
    """The runs side by side, as text."""
    rows = score_rows(runs)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    )


def _cell(value: float | None, figure: Figure) -> str:
    return "-" if value is None else format(value, figure.format)
