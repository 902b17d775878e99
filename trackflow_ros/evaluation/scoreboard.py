"""Scores as people read them, and thresholds on them for a user's CI."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from trackflow_ros.base.errors import InputError, suggestion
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


class Requirement(NamedTuple):
    name: str
    limit: float
    is_floor: bool

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        """From NAME=VALUE, which means "at least this good", or NAME>=VALUE or NAME<=VALUE."""
        parts = re.fullmatch(r"\s*(\w+)\s*([<>]?=)(.*)", text.lower())
        try:
            limit = float(parts[3]) if parts else math.nan
        except ValueError:
            limit = math.nan
        if parts is None or not math.isfinite(limit):
            raise InputError(f"--require takes NAME=VALUE, such as idf1=90, not {text!r}")
        name, sign = parts[1], parts[2]
        if name not in FIGURES:
            raise InputError(f"there is no score {name!r}; {suggestion(name, FIGURES)}")
        is_floor = FIGURES[name].higher_is_better if sign == "=" else sign == ">="
        if is_floor is None:
            raise InputError(f"{name} has no better direction; write '{name}>=N' or '{name}<=N'")
        return cls(name, limit, is_floor)

    def failure(self, scores: Scores) -> str | None:
        value = getattr(scores, self.name)
        if value is None:
            return f"{self.name} is not defined for this truth"
        value = round(value, 9)
        if value >= self.limit if self.is_floor else value <= self.limit:
            return None
        bound = "at least" if self.is_floor else "at most"
        return f"{self.name} is {value:.6g}, and must be {bound} {self.limit:g}"
