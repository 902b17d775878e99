"""Truth and tracks in, scores out. Read `metrics` first; `alignment` puts both on one clock."""

from trackflow_ros.evaluation.metrics import Scores, Switch, score
from trackflow_ros.evaluation.region import Region
from trackflow_ros.evaluation.scoreboard import score_table

__all__ = ["Region", "Scores", "Switch", "score", "score_table"]
