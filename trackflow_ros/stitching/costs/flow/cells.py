"""The floor cells that have been walked on, out of an unbounded grid."""

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.stitching.costs.flow.headings import CONTROLS, HEADINGS, PASSES, SUMS, steering

MOST_CELLS = 50_000  # 29 MB
_MOST_PASSES = 500.0  # a busier cell forgets old traffic as new comes
_KEPT_WHEN_FULL = 0.9
_HALF = 2**30
_UNKNOWN = 0  # the row of every cell without data


def cell_keys(columns: FloatArray | IntArray, rows: FloatArray | IntArray) -> IntArray:
    x, y = (np.floor(each).astype(np.int64) + _HALF for each in (columns, rows))
    return (x << 31) + y


class Cells:
    """Each known cell's sums and steering, in rows that a sorted list of keys points to."""

    def __init__(self) -> None:
        self._keys: IntArray = np.array([np.iinfo(np.int64).max])  # ends every search
        self._rows: IntArray = np.array([_UNKNOWN])
        self._sums = np.zeros((1, HEADINGS, SUMS), dtype=np.float32)
        self.steering = np.zeros((1, HEADINGS, CONTROLS), dtype=np.float32)

    def __len__(self) -> int:
        return len(self._keys) - 1

    def rows(self, keys: IntArray) -> IntArray:
        places = self._keys.searchsorted(keys)
        return np.where(self._keys[places] == keys, self._rows[places], _UNKNOWN)

    def contents(self) -> tuple[IntArray, FloatArray]:
        """Each cell's (column, row) on the grid, and its sums."""
        indices = np.stack(np.divmod(self._keys[:-1], 2 * _HALF), axis=1) - _HALF
        return indices, self._sums[self._rows[:-1]]

    def add(self, keys: IntArray, sums: FloatArray) -> int:
        """Add to the cells of ascending, distinct `keys`. Returns how many had to be dropped."""
        self._create(keys[self.rows(keys) == _UNKNOWN])
        rows = self.rows(keys)
        totals = self._sums[rows] + sums
        passes = totals[..., PASSES].sum(axis=1)
        totals *= (_MOST_PASSES / np.maximum(passes, _MOST_PASSES))[:, None, None]
        self._sums[rows] = totals
        self.steering[rows] = steering(self._sums[rows].astype(float))
        return self._drop_quietest() if len(self) > MOST_CELLS else 0

    def _create(self, keys: IntArray) -> None:
        if not len(keys):
            return
        used, needed = len(self._keys), len(self._keys) + len(keys)
        if needed > len(self._sums):
            spare = max(needed, min(2 * needed, MOST_CELLS + 1)) - len(self._sums)
            self._sums = np.pad(self._sums, ((0, spare), (0, 0), (0, 0)))
            self.steering = np.pad(self.steering, ((0, spare), (0, 0), (0, 0)))
        places = self._keys.searchsorted(keys)
        self._keys = np.insert(self._keys, places, keys)
        self._rows = np.insert(self._rows, places, np.arange(used, needed))

    def _drop_quietest(self) -> int:
        passes = self._sums[self._rows[:-1], :, PASSES].sum(axis=1)
        kept = np.sort(np.argsort(-passes, kind="stable")[: int(_KEPT_WHEN_FULL * MOST_CELLS)])
        rows = np.append(_UNKNOWN, self._rows[kept])
        self._sums, self.steering = self._sums[rows], self.steering[rows]
        self._keys = np.append(self._keys[kept], self._keys[-1])
        self._rows = np.append(1 + np.arange(len(kept)), _UNKNOWN)
        return len(passes) - len(kept)
