"""A capture in, one HTML file that needs no network out. Read `page` first."""

from trackflow_ros.reporting.report.page import write_report
from trackflow_ros.reporting.report.verdict import Verdict

__all__ = ["Verdict", "write_report"]
