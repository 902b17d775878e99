"""What a user is told when a run has ended."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trackflow_ros.evaluation import Scores, score_table
from trackflow_ros.runs.extras import REPORT
from trackflow_ros.runs.results import OVERVIEW


def headline(summary: Mapping[str, Any]) -> str:
    count = summary["trajectories"]
    found = f"{count} {'trajectory' if count == 1 else 'trajectories'}"
    return f"{found} in {summary['duration_s']:.1f} s, at most {summary['most_at_once']} at once"


def summary_text(
    summary: Mapping[str, Any], scores: Mapping[str, Scores], out: Path, report: bool = True
) -> str:
    """The headline, the oddities, the scores, and what to open in the result folder `out`."""
    lines = [headline(summary)]
    if counts := summary.get("counts"):
        listed = (f"{name.replace('_', ' ')} {count}" for name, count in counts.items())
        lines.append(f"Counted: {', '.join(listed)}")
    if scores:
        lines += ["", score_table(scores), ""]
    page = out / (REPORT if report else OVERVIEW)
    lines.append(f"Results are in {out}; open {page}")
    return "\n".join(lines)
