"""The connected components of a graph."""

import numpy as np

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import plain


def component_labels(count: int, sources: IntArray, targets: IntArray) -> IntArray:
    """The connected component of each of `count` vertices, numbered from 0."""
    labels = np.arange(count)
    _unite(labels, plain(sources, int), plain(targets, int))
    return labels


@compiled
def _unite(labels: IntArray, sources: IntArray, targets: IntArray) -> None:
    """Union-find with path halving, in which the lowest vertex is the root."""
    for arc in range(len(sources)):
        one, other = sources[arc], targets[arc]
        while one != other:
            one, other = max(one, other), min(one, other)
            labels[one] = labels[labels[one]] if labels[one] != one else other
            one = labels[one]
    count = 0
    for vertex in range(len(labels)):
        root = labels[vertex] == vertex
        labels[vertex] = count if root else labels[labels[vertex]]
        count += root
