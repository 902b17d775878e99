"""What has not been seen to move, yet has the shape of what is looked for."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.shapes.segments import Segments, find_segments

# Lengths in metres.
_LEG_WIDTH = (0.06, 0.22)
_STANCE = (0.15, 0.45)  # between the legs
_PERSONAL_SPACE = 0.6
_ELBOW_ROOM = 0.3


def standing_legs(segments: Segments) -> BoolArray:
    """The segments that make up a pair of legs with nothing else as large close by."""
    widths = segments.widths()
    centres = segments.means(segments.points)
    legs = np.flatnonzero(
        (widths > _LEG_WIDTH[0]) & (widths < _LEG_WIDTH[1]) & (segments.counts >= 3)
    )
    apart = np.abs(centres[legs, None] - centres[legs])
    paired = np.triu((apart > _STANCE[0]) & (apart < _STANCE[1]))
    first, second = (legs[each] for each in paired.nonzero())
    middles = (centres[first] + centres[second]) / 2
    # Slivers do not count: they are the legs of a chair beside them, or stray returns.
    solid = np.repeat(widths > _LEG_WIDTH[0], segments.counts)
    around = ((np.abs(middles[:, None] - segments.points) < _PERSONAL_SPACE) & solid).sum(axis=1)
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
