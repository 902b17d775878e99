"""The HTML report: one file, which needs no network."""

from trackflow_ros.evaluation.report.page import write_report
from trackflow_ros.evaluation.report.verdict import Verdict

__all__ = ["Verdict", "write_report"]
