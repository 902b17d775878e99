"""The numbers that the page's scripts draw: columns in one compressed block, and its index."""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.display.colours import PALETTE
from trackflow_ros.evaluation.alignment import at_stamps
from trackflow_ros.evaluation.capture.recording import POINT, TRACK, Recording, Records, records
from trackflow_ros.evaluation.report.verdict import Verdict

_CHUNK = 3 * 2**16  # bytes; base64 pieces join only at multiples of three


class Payload:
    def __init__(self, recording: Recording, verdict: Verdict | None) -> None:
        self._packer, self._packed = zlib.compressobj(4), bytearray()
        self._length = 0
        tables = {
            "live": recording.live,
            "final": recording.final,
            "truth": _truth_rows(recording, verdict),
            "detections": recording.detections,
            "sweeps": recording.sweeps,
            "paths": recording.paths,
            "background": records(POINT, recording.background),
        }
        columns = {
            name: {field: self._add(rows[field]) for field in rows.dtype.names or ()}
            for name, rows in tables.items()
        }
        columns["frames"] = {"t": self._add(recording.times)}
        columns["rays"] = {"range": self._add(recording.ranges)}
        self._packed += self._packer.flush()
        region = verdict.rules.region if verdict else None
        self.index: dict[str, Any] = {
            "columns": columns,
            "origin": recording.origin,
            "bounds": recording.bounds.tolist(),
            "start": recording.start / SECOND,
            "scannersMove": recording.scanners_move,
            "classes": recording.classes,
            "palette": PALETTE,
            "pathShare": recording.path_share,
            "region": (region.corners - recording.origin).tolist() if region else [],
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


def _truth_rows(recording: Recording, verdict: Verdict | None) -> Records:
    if verdict is None:
        return np.empty(0, TRACK)
    stamps = recording.start + np.rint(recording.times * SECOND).astype(np.int64)
    rows = at_stamps(verdict.truth, stamps)
    return records(TRACK, rows.positions - recording.origin, frame=rows.ticks, id=rows.ids)
