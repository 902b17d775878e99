"""Other trackers and solvers, run in an environment of their own: Norfair needs NumPy below 2."""

import json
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

Choice = dict[str, float]

# Each peer's settings, as the topic `peer_search` finds them.
_NORFAIR: Choice = {
    "distance": 0.35,
    "hits": 15,
    "delay": 1,
    "q": 0.03,
    "r": 1.0,
    "reid_distance": 1.0,
}
PEERS: dict[str, Choice] = {
    "Norfair": {**_NORFAIR, "reid_hits": 20},
    "Stone Soup": {"q": 0.1, "gate": 4.0, "reach": 0.6, "patience": 1.5, "points": 3},
    "LapTrack": {"step": 0.5, "gap": 1.0, "frames": 12, "shortest": 20},
}
# The search looks for IDF1. These settings give up some of it for fewer switches.
STEADY_NORFAIR: Choice = {**_NORFAIR, "distance": 0.5, "delay": 2, "r": 4.0, "reid_hits": 80}
PACKAGES = ("norfair==2.3.0", "stonesoup==1.9.1", "laptrack==0.17.1", "ortools")
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".work" / "peers"


@cache
def _python() -> Path:
    python, marker = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "complete-2"
    if not marker.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-I", "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        marker.touch()
    return python


def run_peer(
    peer: str, settings: Choice | None = None, **arrays: np.ndarray
) -> dict[str, np.ndarray]:
    script = Path(__file__).with_name("_peer_side.py")
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **arrays)
        arguments = [peer, json.dumps(settings), source, target]
        subprocess.run([_python(), "-I", script, *arguments], check=True)
        return dict(np.load(target))


def track_with(
    peer: str, cycles: Sequence[Detections], settings: Choice | None = None
) -> tuple[Table, FloatArray]:
    """What the peer reported, and its processor time for each cycle."""
    stamps = np.array([cycle.stamp for cycle in cycles])
    result = run_peer(
        peer,
        settings or PEERS[peer],
        times=(stamps - stamps[0]) / SECOND,
        bounds=np.cumsum([0, *map(len, cycles)]),
        points=np.concatenate([cycle.positions for cycle in cycles]),
    )
    cycle, ids = result["rows"][:, :2].astype(np.int64).T
    return Table(stamps[cycle], result["rows"][:, 2:], ids), result["seconds"]
