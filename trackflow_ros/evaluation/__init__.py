"""Scores against truth, and the pictures and reports of a run."""

from trackflow_ros.evaluation.metrics import Scores, Switch, score
from trackflow_ros.evaluation.region import Region

__all__ = ["Region", "Scores", "Switch", "score"]
