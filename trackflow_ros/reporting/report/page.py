"""Puts template, style, scripts and data together."""

import json
from collections.abc import Mapping
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from trackflow_ros import __version__
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.report import sections
from trackflow_ros.reporting.report.advice import advice
from trackflow_ros.reporting.report.payload import Payload
from trackflow_ros.reporting.report.verdict import Verdict

SCRIPTS = ("run.js", "plan.js", "scene.js", "maps.js", "charts.js", "player.js", "main.js")


def write_report(
    path: Path, capture: Capture, summary: Mapping[str, Any], verdict: Verdict | None = None
) -> None:
    payload = Payload(capture, verdict)
    warnings = [str(warning) for warning in summary.get("warnings", ())]
    parts = {
        "title": escape(str(summary.get("input") or "Trackflow run")),
        "frame": escape(capture.frame or "unnamed"),
        "version": __version__,
        "tiles": sections.tiles(capture, summary, verdict),
        "findings": sections.findings(
            warnings + advice(capture, summary, verdict.final if verdict else None)
        ),
        "scores": sections.scores(capture, verdict),
        "health": sections.health(capture, summary),
        "sampling": sections.sampling(capture),
        "style": _source("style.css"),
        "script": "\n".join(map(_source, SCRIPTS)),
        # No name can then close the script element that holds the index.
        "index": json.dumps(payload.index).replace("<", r"\u003c"),
    }
    before, after = _source("page.html").split("$data")
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(Template(before).substitute(parts))
        file.writelines(payload.text())
        file.write(Template(after).substitute(parts))


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
