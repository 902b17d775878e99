"""What has not been seen to move, yet has the shape of what is looked for."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray
from trackflow_ros.detection.segments import Segments, find_segments
from trackflow_ros.detection.sweep import Sweep

P = {"lo": 0.06, "hi": 0.22, "near": 0.15, "far": 0.45, "clear": 0.6, "n": 3}
_ELBOW_ROOM = 0.3  # m


def standing_legs(segments: Segments) -> BoolArray:
    """The segments that make up a pair of legs with nothing else as large close by."""
    widths = segments.widths()
    centres = segments.means(segments.points)
    legs = np.flatnonzero((widths > P["lo"]) & (widths < P["hi"]) & (segments.counts >= P["n"]))
    apart = np.abs(centres[legs, None] - centres[legs])
    paired = np.triu((apart > P["near"]) & (apart < P["far"]))
    first, second = (legs[each] for each in paired.nonzero())
    middles = (centres[first] + centres[second]) / 2
    # Slivers do not count: they are the legs of a chair beside them, or stray returns.
    solid = np.repeat(widths > P["lo"], segments.counts)
    around = ((np.abs(middles[:, None] - segments.points) < P["clear"]) & solid).sum(axis=1)
    alone = around <= segments.counts[first] + segments.counts[second]
    standing = np.zeros(len(widths), dtype=bool)
    standing[first[alone]] = standing[second[alone]] = True
    return standing


def free_standing(sweep: Sweep, max_size: float) -> BoolArray:
    """The beams on small things that stand well clear of those on either side."""
    standing = np.isfinite(sweep.ranges)
    if not standing.any():
        return standing
    segments = find_segments(sweep.fan, standing.nonzero()[0], sweep.returns(), _ELBOW_ROOM / 2)
    firsts, lasts = segments.ends()
    before, after = np.roll(lasts, 1), np.roll(firsts, -1)
    touches = (np.abs(firsts - before) < _ELBOW_ROOM) & (len(firsts) > 1)
    hidden = (np.abs(before) < np.abs(firsts)) & (np.abs(np.angle(firsts * before.conj())) < 0.05)
    hidden |= (np.abs(after) < np.abs(lasts)) & (np.abs(np.angle(after * lasts.conj())) < 0.05)
    small = (segments.widths() < max_size / 3) & (segments.counts >= 3)
    alone = small & ~(hidden | touches | np.roll(touches, -1))
    standing[segments.beams] = alone.repeat(segments.counts)
    return standing
