"""Follow a tracker's fragments, cycle by cycle, into the window."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.stitching import spans
from trackflow_ros.stitching.motion import as_complex
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.window import NONE, Window

# Sightings closer in time than this repeat each other's errors, so they share one vote.
INDEPENDENT_AFTER = 0.1  # s
UNSTATED_CONFIDENCE = 0.9
# The spans' own prior on velocity is this much wider than the real one, which is applied later.
VAGUE = 4.0


class Arrivals(NamedTuple):
    """What one cycle did to the window, as rows of it."""

    rows: IntArray  # of each track in the cycle; NONE for one never yet seen
    seen: IntArray
    measured: ComplexArray  # of the seen ones
    variances: FloatArray
    born: IntArray
    ended: IntArray
    tagged: IntArray


class Intake:
    def __init__(self) -> None:
        self._next_key = 0

    def empty_window(self) -> Window:
        nothing = np.zeros(0)
        return Window.starting(0, nothing.astype(np.int64), 0.0, nothing + 0j, nothing, 1.0)

    def take(
        self, window: Window, tracks: Tracks, now: float, settings: AssociatorSettings
    ) -> tuple[Window, Arrivals]:
        """The window with this cycle's sightings in it."""
        rows, ended = _continued(window, tracks.ids, now - settings.window + 0.25)
        window.running[ended] = False
        sighted, measured, variances = _sightings(tracks, settings.position_noise)
        known = rows[sighted] != NONE
        old = rows[sighted[known]]
        means, covariances = window.means[old], window.covariances[old]
        dt = now - window.last_seen[old]
        noise = settings.acceleration_noise
        spans.extend(means, covariances, dt, noise, measured[known], variances[known])
        window.means[old], window.covariances[old] = means, covariances

        new = sighted[~known]
        born = np.arange(len(window), len(window) + len(new))
        if len(new):
            speed = VAGUE * settings.typical_speed
            window = window.joined(
                Window.starting(
                    self._next_key, tracks.ids[new], now, measured[~known], variances[~known], speed
                )
            )
            self._next_key += len(new)
            rows[new] = born
        seen = rows[sighted]
        votes = np.ones(len(seen))
        votes[known] = np.minimum(dt / INDEPENDENT_AFTER, 1.0)
        _add_evidence(window, seen, tracks.confidences[sighted], votes)
        window.last_seen[seen] = now
        window.ends[seen] = spans.end_of(window.means[seen], window.covariances[seen]).packed()
        window.sizes[seen] = tracks.sizes[sighted]
        tagged = seen[:0]
        if tracks.tags.any():
            tags = tracks.tags[sighted]
            read = (tags != "") & (window.tags[seen] == "")
            tagged = seen[read]
            window.tags[tagged] = tags[read]
        return window, Arrivals(rows, seen, measured, variances, born, ended, tagged)


def _continued(window: Window, ids: IntArray, oldest: float) -> tuple[IntArray, IntArray]:
    """The row of each id that is still running, and the rows of the fragments that are not."""
    running = window.running.nonzero()[0]
    if not len(running):
        return np.full(len(ids), NONE), running
    running_ids = window.fragment_ids[running]
    order = running_ids.argsort()
    index = order.take(running_ids.searchsorted(ids, sorter=order), mode="clip")
    goes_on = (running_ids[index] == ids) & (window.last_seen[running[index]] > oldest)
    ended = np.ones(len(running), dtype=bool)
    ended[index[goes_on]] = False
    return np.where(goes_on, running[index], NONE), running[ended]


def _sightings(tracks: Tracks, noise: float) -> tuple[IntArray, ComplexArray, FloatArray]:
    """The tracks that were seen. Another tracker may give no measurement but its estimate."""
    stated = tracks.measured_variances > 0
    sighted = (stated | (tracks.statuses == Status.SEEN.value)).nonzero()[0]
    positions = np.where(stated[:, None], tracks.measured, tracks.positions)[sighted]
    variances = np.where(stated, tracks.measured_variances, noise**2)[sighted]
    return sighted, as_complex(positions), variances


def _add_evidence(
    window: Window, rows: IntArray, confidences: FloatArray, votes: FloatArray
) -> None:
    # A sum held at 0, and its peak: doubtful sightings neither bury nor undo convincing ones.
    belief = np.where(confidences > 0, np.minimum(confidences, 0.99), UNSTATED_CONFIDENCE)
    score = np.maximum(window.score[rows] + votes * np.log(belief / (1 - belief)), 0.0)
    window.score[rows] = score
    window.evidence[rows] = np.maximum(window.evidence[rows], score)
