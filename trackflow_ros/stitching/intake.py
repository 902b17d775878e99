"""Follow a tracker's fragments, cycle by cycle, into the window."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray, as_points
from trackflow_ros.base.detections import INDEPENDENT_AFTER
from trackflow_ros.base.lookup import rows_of
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.stitching import spans
from trackflow_ros.stitching.dynamics import noise_at
from trackflow_ros.stitching.evidence import evidence_of, tallied
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Window

# The spans' own prior on velocity is this much wider than the real one, which is applied later.
VAGUE = 4.0
# However many sensors agree, an object's centre sways by this share of `position_noise`.
LEAST_NOISE = 0.8
SPARE_ROWS = 64


class Arrivals(NamedTuple):
    """One cycle's sightings."""

    tracks: IntArray  # rows of the tracker's message
    rows: IntArray  # the same fragments' rows of the window
    measured: ComplexArray
    variances: FloatArray
    tagged: IntArray  # rows of the window whose tag was just read


class Intake:
    """Owns the window's storage, which has spare rows so that a new fragment copies nothing."""

    def __init__(self) -> None:
        self._next_key = 0
        self.replace(Window.blank(0))

    def replace(self, window: Window, spare: int = SPARE_ROWS) -> None:
        self._storage = window.joined(Window.blank(spare + len(window) // 4))
        self.window = self._storage.select(slice(len(window)))

    def take(self, tracks: Tracks, now: float, settings: AssociatorSettings) -> Arrivals:
        rows = self._continue(tracks.ids, now - settings.window)
        stated = tracks.measured_variances > 0
        # Another tracker may give no measurement but its estimate.
        sighted = (stated | (tracks.statuses == Status.SEEN.value)).nonzero()[0]
        measured = as_points(np.where(stated[:, None], tracks.measured, tracks.positions)[sighted])
        variances = np.where(stated, tracks.measured_variances, settings.position_noise**2)[sighted]
        rows = rows[sighted]
        if len(new := (rows == NONE).nonzero()[0]):
            rows[new] = self._begin(tracks.ids[sighted[new]], measured[new], now, settings)

        window = self.window
        means, covariances = window.means[rows], window.covariances[rows]
        dt = now - window.last_seen[rows]
        noise = noise_at(means[:, 3], covariances[:, 3, 3], settings)
        votes = np.minimum(dt / INDEPENDENT_AFTER, 1.0)
        votes[new] = 1.0
        variances = np.maximum(variances, (LEAST_NOISE * settings.position_noise) ** 2) / votes
        spans.extend(means, covariances, dt, noise, measured, variances)
        window.means[rows], window.covariances[rows] = means, covariances
        window.last_seen[rows] = now
        window.sizes[rows] = tracks.sizes[sighted]
        window.classes[rows], window.yaws[rows] = tracks.classes[sighted], tracks.yaws[sighted]
        window.heights[rows] = tracks.heights[sighted]
        covered = np.abs(means[:, 2] - means[:, 0])
        tallies = tallied(window.tallies[rows], tracks.confidences[sighted], votes, covered)
        window.tallies[rows], window.evidence[rows] = tallies, evidence_of(tallies)
        tagged = _read_tags(window, rows, tracks, sighted) if any(tracks.tags) else rows[:0]
        return Arrivals(sighted, rows, measured, variances, tagged)

    def _continue(self, ids: IntArray, oldest: float) -> IntArray:
        """Each id's row, or NONE. Ends the fragments that are missing, or unseen since `oldest`."""
        window = self.window
        running = (window.running & (window.last_seen > oldest)).nonzero()[0]
        rows = np.append(running, NONE)[rows_of(ids, window.fragment_ids[running])]
        window.running[:] = False
        window.running[rows[rows != NONE]] = True
        return rows

    def _begin(
        self, ids: IntArray, measured: ComplexArray, now: float, settings: AssociatorSettings
    ) -> IntArray:
        first, count = len(self.window), len(ids)
        if first + count > len(self._storage):
            self.replace(self.window, count + SPARE_ROWS)
        window = self.window = self._storage.select(slice(first + count))
        window.keys[first:] = range(self._next_key, self._next_key + count)
        self._next_key += count
        window.fragment_ids[first:] = ids
        window.started[first:] = window.last_seen[first:] = window.born[first:] = now
        window.review_at[first:] = np.nextafter(now, np.inf)
        spans.begin(
            window.means[first:],
            window.covariances[first:],
            measured,
            VAGUE * settings.typical_speed,
        )
        return np.arange(first, first + count)


def _read_tags(window: Window, rows: IntArray, tracks: Tracks, sighted: IntArray) -> IntArray:
    tags = tracks.tags[sighted]
    first_reading = (tags != "") & (window.tags[rows] == "")
    window.tags[rows[first_reading]] = tags[first_reading]
    return rows[first_reading]
