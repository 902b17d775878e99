"""How regular and how full each sensor's messages were."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.readings import Reading, Scan

_SAMPLE_EVERY = 8  # scans; the share of returns needs no more
_CLOCK_JUMP = 3600 * SECOND  # a step this long is a wild stamp, not a silent sensor


class SensorHealth:
    """Of all the sensors of a run."""

    def __init__(self) -> None:
        self._tallies: dict[str, _SensorTally] = {}

    def add(self, topic: str, reading: Reading | Detections) -> None:
        if topic not in self._tallies:
            self._tallies[topic] = _SensorTally(reading.frame, reading.stamp)
        self._tallies[topic].add(reading)

    def as_dict(self) -> dict[str, Any]:
        return {topic: tally.as_dict() for topic, tally in self._tallies.items()}


@dataclass
class _SensorTally:
    frame: str
    last: int
    messages: int = 0
    steps: int = 0
    span: int = 0
    longest_gap: int = 0
    odd_stamps: int = 0
    beams: int = 0
    returns: int = 0

    def add(self, reading: Reading | Detections) -> None:
        step = reading.stamp - self.last
        if 0 < step < _CLOCK_JUMP:
            self.steps += 1
            self.span += step
            self.longest_gap = max(self.longest_gap, step)
        elif self.messages:
            self.odd_stamps += 1
        if isinstance(reading, Scan) and self.messages % _SAMPLE_EVERY == 0:
            ranges = reading.ranges
            valid = (ranges > 0) & (ranges >= reading.range_min) & (ranges <= reading.range_max)
            self.beams += len(ranges)
            self.returns += int(np.count_nonzero(valid))
        self.last = reading.stamp
        self.messages += 1

    def as_dict(self) -> dict[str, Any]:
        return {
            "frame": self.frame,
            "messages": self.messages,
            "rate_hz": round(self.steps * SECOND / self.span, 2) if self.span else None,
            "longest_gap_s": round(self.longest_gap / SECOND, 3),
            "odd_stamps": self.odd_stamps,
            "returns_percent": round(100 * self.returns / self.beams, 1) if self.beams else None,
        }
