"""Search each peer's settings, one at a time, for the best mean IDF1 on the three scenes.

The peers thereby see the scenes they are scored on. To bound the time, the search uses each
scene's beginning.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks._peers import PEERS, Choice, track_with
from benchmarks._scenes import scene
from benchmarks._support import have_recordings, print_table
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation import score

CYCLES = {"seq_eth": 1000, "zara01": 800, "students03": 300}
VALUES: dict[str, dict[str, list[float]]] = {
    "Norfair": {
        "distance": [0.35, 0.5, 0.7, 1.0],
        "hits": [6, 10, 15, 22, 30],
        "q": [0.003, 0.01, 0.03, 0.1],
        "r": [0.25, 1.0, 4.0, 16.0],
        "delay": [1, 2, 3, 4],
        "reid_distance": [0.6, 1.0, 1.5, 2.2],
        "reid_hits": [0, 20, 40, 80, 150],
    },
    "Stone Soup": {
        "q": [0.01, 0.03, 0.1],
        "patience": [1.0, 1.5, 2.2, 3.0],
        "gate": [2.5, 3.0, 4.0],
        "reach": [0.6, 1.0, 2.0],
        "points": [2, 3, 4],
    },
    "LapTrack": {
        "step": [0.25, 0.35, 0.5],
        "frames": [6, 12, 20, 30],
        "gap": [0.7, 1.0, 1.5, 2.0, 3.0],
        "shortest": [3, 5, 10, 20, 30],
    },
}


def mean_idf1(peer: str, settings: Choice) -> float:
    scores = []
    for name, count in CYCLES.items():
        cycles, truth = scene(name)
        rows = truth.stamps < cycles[count].stamp
        assert truth.ids is not None
        part = Table(truth.stamps[rows], truth.positions[rows], truth.ids[rows])
        scores.append(score(part, track_with(peer, cycles[:count], settings)[0]).idf1)
    return float(np.mean(scores))


def search(peer: str) -> Iterator[list[object]]:
    """Move each setting up or down its list for as long as that helps."""
    best = PEERS[peer]
    yield [peer, best, top := mean_idf1(peer, best)]
    for name, values in VALUES[peer].items():
        start = values.index(best[name])
        for way in (values[start + 1 :], values[:start][::-1]):
            for value in way:
                tried = {**best, name: value}
                yield [peer, tried, result := mean_idf1(peer, tried)]
                if result <= top:
                    break
                best, top = tried, result
            if best[name] != values[start]:
                break
    yield [f"{peer}, best", best, top]


def main() -> None:
    if have_recordings():
        rows = (row for peer in PEERS for row in search(peer))
        print_table("Settings tried", ["Peer", "Settings", "Mean IDF1"], rows)
