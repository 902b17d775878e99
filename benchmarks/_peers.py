"""Other trackers and solvers, run in an environment of their own: Norfair needs NumPy below 2."""

import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.table import Table

PEERS = ("Norfair", "Stone Soup")
PACKAGES = ("norfair==2.3.0", "stonesoup==1.9.1", "ortools")
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".work" / "peers"


@cache
def _python() -> Path:
    python, marker = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "complete"
    if not marker.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        marker.touch()
    return python


def run_peer(peer: str, **arrays: np.ndarray) -> dict[str, np.ndarray]:
    script = Path(__file__).with_name("_peer_side.py")
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **arrays)
        subprocess.run([_python(), "-I", script, peer, source, target], check=True)
        return dict(np.load(target))


def track_with(peer: str, cycles: Sequence[Detections]) -> tuple[Table, FloatArray]:
    """What the peer reported as it went, and its processor time for each cycle."""
    stamps = np.array([cycle.stamp for cycle in cycles])
    result = run_peer(
        peer,
        times=(stamps - stamps[0]) / SECOND,
        bounds=np.cumsum([0, *map(len, cycles)]),
        points=np.concatenate([cycle.positions for cycle in cycles]),
    )
    cycle, ids = result["rows"][:, :2].astype(np.int64).T
    return Table(stamps[cycle], result["rows"][:, 2:], ids), result["seconds"]
