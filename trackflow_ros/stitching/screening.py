"""Keep another tracker's unusable tracks out of the associator."""

import numpy as np

from trackflow_ros.base.tracks import Tracks

FARTHEST = 1e9  # m; beyond any map


def usable(tracks: Tracks) -> Tracks:
    """The tracks that have a position and an id of their own; the first of a repeated id stays."""
    measured = np.where(tracks.measured_variances[:, None] > 0, tracks.measured, 0.0)
    numbers = np.abs(tracks.positions) + np.abs(measured)
    sound = (numbers < FARTHEST).all(axis=1) & (tracks.measured_variances != np.inf)
    if sound.all() and (tracks.ids[1:] > tracks.ids[:-1]).all():
        return tracks
    rows = sound.nonzero()[0]
    return tracks.select(rows[np.unique(tracks.ids[rows], return_index=True)[1]])
