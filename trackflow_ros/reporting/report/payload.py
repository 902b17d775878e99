"""The numbers that the page's scripts draw: columns in one compressed block, and its index."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.evaluation.alignment import at_stamps
from trackflow_ros.reporting.capture.archive import POINT, TRACK, Capture, Records, records
from trackflow_ros.reporting.colours import PALETTE
from trackflow_ros.reporting.report.verdict import Verdict

_CHUNK = 3 * 2**16  # bytes; base64 pieces join only at multiples of three


class Payload:
    def __init__(self, capture: Capture, verdict: Verdict | None) -> None:
        self._packer, self._packed = zlib.compressobj(1), bytearray()
        self._length = 0
        tables = {
            "live": capture.live,
            "final": capture.final,
            "truth": _truth_rows(capture, verdict),
            "detections": capture.detections,
            "sweeps": capture.sweeps,
            "paths": capture.paths,
            "background": records(POINT, capture.background),
        }
        columns = {
            name: {field: self._add(rows[field]) for field in rows.dtype.names or ()}
            for name, rows in tables.items()
        }
        columns["frames"] = {"t": self._add(capture.times)}
        columns["rays"] = {"range": self._add(capture.ranges)}
        self._packed += self._packer.flush()
        region = verdict.rules.region if verdict else None
        self.index: dict[str, Any] = {
            "columns": columns,
            "origin": capture.origin,
            "bounds": capture.bounds.tolist(),
            "start": capture.start / SECOND,
            "scannersMove": capture.scanners_move,
            "classes": capture.classes,
            "palette": PALETTE,
            "pathShare": capture.path_share,
            "region": (region.corners - capture.origin).tolist() if region else [],
        }

    def text(self) -> Iterator[str]:
        for start in range(0, len(self._packed), _CHUNK):
            yield base64.b64encode(self._packed[start : start + _CHUNK]).decode()

    def _add(self, column: Records) -> tuple[str, int, int]:
        """Type, offset and length. Scripts count in doubles, and want columns aligned."""
        kind = column.dtype.str[1:].replace("i8", "f8").replace("f2", "f4")
        place = (kind, self._length, len(column))
        data = column.astype(f"<{kind}").tobytes()
        padding = bytes(-len(data) % 8)
        self._packed += self._packer.compress(data) + self._packer.compress(padding)
        self._length += len(data) + len(padding)
        return place


def _truth_rows(capture: Capture, verdict: Verdict | None) -> Records:
    if verdict is None:
        return np.empty(0, TRACK)
    stamps = capture.start + np.rint(capture.times * SECOND).astype(np.int64)
    rows = at_stamps(verdict.truth, stamps)
    return records(TRACK, rows.positions - capture.origin, frame=rows.ticks, id=rows.ids)
