"""The written parts of the page. Whatever comes from the user's files is escaped here."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.evaluation.metrics import Scores
from trackflow_ros.evaluation.scoreboard import score_rows
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.report.verdict import Verdict

MOST_SWITCHES = 5000
SENSOR_COLUMNS = {
    "frame": "Frame",
    "messages": "Messages",
    "rate_hz": "Rate (Hz)",
    "longest_gap_s": "Longest gap (s)",
    "odd_stamps": "Odd stamps",
    "returns_percent": "Returns (%)",
}


def tiles(capture: Capture, summary: Mapping[str, Any], verdict: Verdict | None) -> str:
    totals = capture.totals
    tracks = totals.get("tracks", 0)
    figures = [
        (tracks, "tracks"),
        (escape(str(summary.get("most_at_once", "-"))), "at once, at most"),
        (_duration(capture.times.max(initial=0)), "of data"),
        (totals.get("fragments", 0) - tracks, "fragment links"),
        (f"{totals.get('unseen_rows', 0) / max(totals.get('rows', 0), 1):.0%}", "of rows hidden"),
    ]
    if verdict:
        scores = verdict.final
        figures += [
            (f"{scores.hota:.1f}", "HOTA"),
            (f"{scores.idf1:.1f}", "IDF1"),
            (scores.switches, "id switches"),
        ]
    return "".join(f"<div><b>{value}</b>{label}</div>" for value, label in figures)


def findings(sentences: Sequence[str]) -> str:
    if not sentences:
        return ""
    items = (re.sub("`(.*?)`", r"<code>\1</code>", escape(sentence)) for sentence in sentences)
    listed = "".join(f"<li>{item}</li>" for item in items)
    return f'<section class="findings"><h2>What to look at</h2><ul>{listed}</ul></section>'


def scores(capture: Capture, verdict: Verdict | None) -> str:
    if verdict is None:
        return ""
    runs = {"final": verdict.final, "live": verdict.live}
    header, *rows = score_rows(runs)
    lists = "".join(
        f'<div class="switches" data-answer="{name}">{_switches(capture, verdict, run)}</div>'
        for name, run in runs.items()
    )
    return (
        f"<aside><h2>Scores <small>within {verdict.rules.match:g} m</small></h2>"
        f"{_table(header, rows)}<h2>Id switches <small>click to see one</small></h2>{lists}</aside>"
    )


def health(capture: Capture, summary: Mapping[str, Any]) -> str:
    described = summary.get("sensors", {})
    keys = [key for key in SENSOR_COLUMNS if any(key in each for each in described.values())]
    rows = [
        [
            name or "(table)",
            *(described.get(name, {}).get(key) for key in keys),
            f"{capture.sensors.get(name, 0):.1f}",
        ]
        for name in {**capture.sensors, **described}
    ]
    parts = [_table(["Sensor", *(SENSOR_COLUMNS[key] for key in keys), "Detections each"], rows)]
    parts += [f"<p>{escape(str(note))}</p>" for note in summary.get("notes", ())]
    for key, title in (("counts", "Events counted"), ("settings", "Settings")):
        if listed := summary.get(key):
            table = _table([], sorted(listed.items()))
            parts.append(f"<details><summary>{title}</summary>{table}</details>")
    return "".join(parts)


def sampling(capture: Capture) -> str:
    """Says so where a long run is shown only in part."""
    remarks = []
    interval = float(np.median(np.diff(capture.times))) if len(capture.times) > 1 else 0.0
    if interval > 0.25:
        remarks.append(f"The player has a frame every {interval:.1f} s.")
    if capture.path_share < 1:
        remarks.append(f"Maps and timeline show one track in {1 / capture.path_share:.0f}.")
    return " ".join(remarks)


def _switches(capture: Capture, verdict: Verdict, run: Scores) -> str:
    buttons = []
    for stamp, truth_id, old_id, new_id, x, y in run.switch_events[:MOST_SWITCHES]:
        time = (stamp - capture.start) / SECOND
        name = escape(verdict.truth.id_names.get(truth_id, str(truth_id)))
        buttons.append(
            f'<button data-time="{time:.3f}" data-ids="{old_id},{new_id}" '
            f'data-x="{x - capture.origin[0]:.2f}" data-y="{y - capture.origin[1]:.2f}">'
            f"<span>{time:.1f} s</span><span>object {name}</span>"
            f"<span>{old_id} &rarr; {new_id}</span></button>"
        )
    if run.switches > MOST_SWITCHES:
        buttons.append(f"<p>and {run.switches - MOST_SWITCHES} more</p>")
    return "".join(buttons) or "<p>None.</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = ("-" if cell is None else escape(str(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    return f"<table>{row('th', header)}{''.join(row('td', cells) for cells in rows)}</table>"


def _duration(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
