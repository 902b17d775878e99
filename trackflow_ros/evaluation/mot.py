"""MOTChallenge text, for tools that score boxes in pictures.

A position becomes a square box round it, in centimetres, with a side of three times the match
distance: two such boxes that lie `match` apart along an axis overlap by the usual IoU of 0.5.
"""

from pathlib import Path

import numpy as np

from trackflow_ros.base.table import Table
from trackflow_ros.evaluation.alignment import Rows, align
from trackflow_ros.evaluation.rules import Rules

FILE_NAMES = ("tracks.txt", "gt.txt")


def write_mot(folder: Path, tracks: Table, truth: Table | None, rules: Rules) -> None:
    """Write tracks.txt and, on the same frames, gt.txt. Frames count the moments with rows."""
    if truth is None:
        assert tracks.ids is not None
        frames = np.unique(tracks.stamps, return_inverse=True)[1]
        found = Rows(frames, tracks.ids, tracks.positions)
    else:
        _, real, found = align(truth, tracks, rules.labelled_only)
        _write(folder / "gt.txt", real, rules, "1,1,1")  # counts, is a pedestrian, is visible
    _write(folder / "tracks.txt", found, rules, "1,-1,-1,-1")


def _write(path: Path, rows: Rows, rules: Rules, ending: str) -> None:
    if rules.region:
        rows = rows.select(rules.region.contains(rows.positions))
    side = 300 * rules.match
    ids = rows.ids + max(0, 1 - rows.ids.min(initial=1))  # the format's ids start at 1
    corners = (100 * rows.positions - side / 2).tolist()
    with path.open("w", encoding="ascii") as file:
        file.writelines(
            f"{tick + 1},{number},{left:.1f},{top:.1f},{side:g},{side:g},{ending}\n"
            for tick, number, (left, top) in zip(rows.ticks, ids, corners, strict=True)
        )
