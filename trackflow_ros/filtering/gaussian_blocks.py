"""Gaussians in independent blocks, whose variables keep their names when blocks are recut."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.numerics.lookup import rows_of


class Blocks(NamedTuple):
    """b independent Gaussians of d variables each. No name occurs twice."""

    names: IntArray  # (b, d)
    means: FloatArray  # (b, d)
    covariances: FloatArray  # (b, d, d)


def recut(sources: Sequence[Blocks], layouts: Sequence[IntArray]) -> list[Blocks]:
    """The variables that each (b, d) array of names asks for; an unknown one is all zero."""
    if len(sources) == len(layouts) and all(
        source.names is layout for source, layout in zip(sources, layouts, strict=True)
    ):
        return list(sources)
    absent = Blocks(np.full((1, 1), -1), np.zeros((1, 1)), np.zeros((1, 1, 1)))
    sources = [*sources, absent]
    names = np.concatenate([each.names.ravel() for each in sources])
    means = np.concatenate([each.means.ravel() for each in sources])
    entries = np.concatenate([each.covariances.ravel() for each in sources])
    widths = np.concatenate([np.full(each.names.size, each.names.shape[1]) for each in sources])
    columns = np.concatenate([np.indices(each.names.shape)[1].ravel() for each in sources])
    row_starts = np.cumsum(widths) - widths
    block_starts = np.arange(len(names)) - columns
    result = []
    for wanted in layouts:
        found = rows_of(wanted, names)  # -1 is the absent variable
        rows, others = found[:, :, None], found[:, None, :]
        together = block_starts[rows] == block_starts[others]
        places = np.where(together, row_starts[rows] + columns[others], -1)
        result.append(Blocks(wanted, means[found], entries[places]))
    return result
