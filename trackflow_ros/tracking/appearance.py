"""What a fragment's detections say besides its position: tag, class, heading and height."""

from dataclasses import dataclass
from math import pi, tau

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.tracking.measurements import Batch

CANDIDATES = 3  # classes that a belief holds at once
FADING = 0.97  # of a class's votes at each detection, so that a rider who dismounts is a person
HEADING_GAIN = 0.5
LARGEST_TURN = pi / 4  # rad; a box that is further off its track's axis was probably fitted wrongly
DOUBTED_GAIN = 0.1
MOVING = 1.0  # m/s; from here on the velocity tells the front from the back
FRONT_MEMORY = 5.0  # votes
HEIGHT_GAIN = 0.2


@dataclass(eq=False)
class Appearance(Columns):
    """A row a fragment. `tags`, `classes`, `yaws` and `heights` are the present beliefs."""

    tags: TextArray
    classes: TextArray
    yaws: FloatArray
    heights: FloatArray
    candidates: TextArray  # (n, CANDIDATES)
    votes: FloatArray  # (n, CANDIDATES) the summed confidence of each
    front: FloatArray  # votes for `yaws` pointing at the front, less those for the back

    @classmethod
    def starting(cls, count: int) -> "Appearance":
        return cls(
            tags=no_tags(count),
            classes=no_tags(count),
            yaws=np.full(count, np.nan),
            heights=np.zeros(count),
            candidates=np.full((count, CANDIDATES), "", dtype=object),
            votes=np.zeros((count, CANDIDATES)),
            front=np.zeros(count),
        )

    @staticmethod
    def is_in(seen: Batch) -> bool:
        """Whether any of the detections says any of this."""
        numbers = np.count_nonzero(seen.heights) + np.count_nonzero(seen.yaws == seen.yaws)
        return bool(numbers or np.count_nonzero(seen.classes) or np.count_nonzero(seen.tags))

    def read_tags(self, rows: IntArray, tags: TextArray) -> None:
        if np.count_nonzero(tags):
            self.tags[rows[tags != ""]] = tags[tags != ""]

    def observe(
        self,
        rows: IntArray,
        classes: TextArray,
        yaws: FloatArray,
        heights: FloatArray,
        confidences: FloatArray,
        velocities: FloatArray,
    ) -> None:
        """Take one detection for each of `rows`, which have the estimated `velocities` (m/s)."""
        if np.count_nonzero(classes):
            told = classes != ""
            self._vote(rows[told], classes[told], confidences[told])
        if (told := np.isfinite(yaws)).any():
            self._turn(rows[told], yaws[told], velocities[told])
        if heights.any():
            known = self.heights[rows]
            gain = np.where(known > 0, HEIGHT_GAIN, 1.0) * (heights > 0)
            self.heights[rows] = known + gain * (heights - known)

    def _vote(self, rows: IntArray, classes: TextArray, weights: FloatArray) -> None:
        """A class that is not yet a candidate takes the place of the weakest."""
        votes, same = FADING * self.votes[rows], self.candidates[rows] == classes[:, None]
        held, each = same.any(axis=1), np.arange(len(rows))
        slots = np.where(held, same.argmax(axis=1), votes.argmin(axis=1))
        votes[each, slots] = held * votes[each, slots] + weights
        self.votes[rows], self.candidates[rows, slots] = votes, classes
        self.classes[rows] = self.candidates[rows, votes.argmax(axis=1)]

    def _turn(self, rows: IntArray, yaws: FloatArray, velocities: FloatArray) -> None:
        """The axis is filtered modulo 180 degrees, and which end is the front is put to a vote."""
        before = np.where(np.isfinite(self.yaws[rows]), self.yaws[rows], yaws)
        turn = (yaws - before + pi / 2) % pi - pi / 2
        after = before + turn * np.where(np.abs(turn) < LARGEST_TURN, HEADING_GAIN, DOUBTED_GAIN)
        forward = velocities[:, 0] * np.cos(after) + velocities[:, 1] * np.sin(after)
        vote = np.sign(np.where(np.abs(forward) > MOVING, forward, np.cos(yaws - after)))
        front = np.minimum(self.front[rows] + vote, FRONT_MEMORY)
        self.yaws[rows] = (after + pi * (front < 0) + pi) % tau - pi
        self.front[rows] = np.abs(front)
