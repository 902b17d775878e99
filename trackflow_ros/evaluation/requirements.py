"""Thresholds on scores, for a user's CI."""

import math
import re
from typing import NamedTuple

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.evaluation.metrics import Scores
from trackflow_ros.evaluation.scoreboard import FIGURES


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
