"""The flow field's file: a NumPy archive that holds no code."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching.costs.flow.headings import CURVATURE, HEADINGS, SUMS

_VERSION = 1
_VERSION_KEY = "trackflow_flow_field"


def write(path: Path, cell_size: float, cells: IntArray, sums: FloatArray) -> None:
    with path.open("wb") as file:  # given a name, NumPy would add ".npz" to it
        np.savez_compressed(
            file, trackflow_flow_field=_VERSION, cell_size=cell_size, cells=cells, sums=sums
        )


def read(path: Path) -> tuple[float, IntArray, FloatArray]:
    unusable = f"{path} is not a flow field, or is damaged; make one with `trackflow learn-flow`"
    try:
        with path.open("rb") as file:
            archive = np.load(file, allow_pickle=False)
            version = int(archive[_VERSION_KEY])
            if version <= _VERSION:
                cell_size = float(archive["cell_size"])
                cells, sums = archive["cells"].astype(np.int64), archive["sums"].astype(float)
    except OSError as error:
        raise InputError(f"cannot read the flow field {path}: {error.strerror or error}") from None
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(unusable) from None
    if version > _VERSION:
        raise InputError(
            f"{path} is a flow field of version {version}, and this release reads up to "
            f"{_VERSION}; upgrade Trackflow"
        )
    whole = cells.shape[1:] == (2,) and sums.shape == (len(cells), HEADINGS, SUMS)
    if not (whole and np.isfinite(sums).all() and (sums[..., :CURVATURE] >= 0).all()):
        raise InputError(unusable)
    return cell_size, cells, sums
