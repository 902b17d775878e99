"""A run's scores, with the truth that they were taken against."""

from dataclasses import dataclass
from pathlib import Path

from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.metrics import Scores
from trackflow_ros.evaluation.rules import FINAL, LIVE, Rules


@dataclass(frozen=True, eq=False)
class Verdict:
    truth: Table
    rules: Rules
    final: Scores
    live: Scores

    @classmethod
    def of(cls, run: Path, truth: Table, rules: Rules) -> "Verdict":
        """Score the tables in the folder `run`."""
        final, live = (rules.score_file(truth, run / name) for name in (FINAL, LIVE))
        return cls(truth, rules, final, live)
