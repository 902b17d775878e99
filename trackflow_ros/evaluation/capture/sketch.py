"""The little of a recording that the overview picture needs."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.evaluation.capture.recording import Recording, by_id, places

MOST_DETECTIONS = 5000


@dataclass(frozen=True, eq=False)
class Sketch:
    """Positions are those of the tracking frame."""

    frame: str
    caption: str
    bounds: FloatArray
    walls: FloatArray
    mounts: FloatArray
    scanners_move: bool
    detections: FloatArray  # only where there is no track to show
    ids: IntArray
    lines: list[FloatArray]  # one for each id
    gaps: list[BoolArray]  # for each line, which of its points lie between fragments
    times: FloatArray
    present: IntArray  # tracks at each time
    seen: IntArray

    @classmethod
    def of(cls, recording: Recording) -> "Sketch":
        origin, times, final = np.array(recording.origin), recording.times, recording.final
        paths = by_id(recording.paths)
        found = recording.detections[: 0 if paths else None]
        return cls(
            frame=recording.frame,
            caption=_caption(recording),
            bounds=recording.bounds + origin,
            walls=recording.background + origin,
            mounts=np.unique(places(recording.sweeps).round(2), axis=0) + origin,
            scanners_move=recording.scanners_move,
            detections=places(found[:: 1 + len(found) // MOST_DETECTIONS]) + origin,
            ids=np.array([rows["id"][0] for rows in paths]),
            lines=[places(rows) + origin for rows in paths],
            gaps=[rows["fragment"] == 0 for rows in paths],
            times=times,
            present=np.bincount(final["frame"], minlength=len(times)),
            seen=np.bincount(final["frame"][final["seen"] > 0], minlength=len(times)),
        )


def _caption(recording: Recording) -> str:
    count, duration = recording.totals.get("tracks", 0), recording.times.max(initial=0)
    caption = f"{count} {'track' if count == 1 else 'tracks'} in {duration:.1f} s."
    if recording.path_share < 1:
        caption += f" One in {1 / recording.path_share:.0f} is drawn."
    if recording.scanners_move:
        caption += " The black line is the scanner's path."
    if count:
        return f"{caption} A track ends at its dot, and is dotted where it was hidden."
    return f"{caption} Crosses are detections." if len(recording.detections) else caption
