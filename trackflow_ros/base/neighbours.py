"""Which points lie near which, in time linear in their number."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from trackflow_ros.base.arrays import FloatArray, IntArray

DENSE_LIMIT = 200_000  # pairs; below it, comparing all of them beats building trees


def pairs_within(
    centres: FloatArray, reach: FloatArray | float, points: FloatArray
) -> tuple[IntArray, IntArray]:
    """Rows of each (centre, point) no farther apart than that centre's `reach`, by centre."""
    if len(centres) * len(points) <= DENSE_LIMIT:
        near = cdist(centres, points, "sqeuclidean") <= np.reshape(reach, (-1, 1)) ** 2
        rows, columns = np.divmod(near.ravel().nonzero()[0], max(len(points), 1))
        return rows, columns
    radii = np.broadcast_to(reach, len(centres))
    tree = _tree(points)
    # A few wide reaches must not widen the search for all the others.
    usual = radii <= 1.5 * np.median(radii)
    keys = []
    for part in (np.flatnonzero(usual), np.flatnonzero(~usual)):
        if len(part):
            found = _tree(centres[part]).sparse_distance_matrix(
                tree, radii[part].max(), output_type="ndarray"
            )
            rows = part[found["i"]]
            keys.append((rows * len(points) + found["j"])[found["v"] <= radii[rows]])
    rows, columns = np.divmod(np.sort(np.concatenate(keys)), len(points))
    return rows, columns


def _tree(points: FloatArray) -> cKDTree:
    return cKDTree(points, balanced_tree=False, compact_nodes=False)
