"""The online circulation against solving afresh, and the associator on an endless stream."""

import resource
import time
from collections.abc import Iterator

import numpy as np

from benchmarks._peers import run_peer
from benchmarks._support import SHARED, have_recordings, print_table
from test.support.graphs import cinda_graph
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.stitching import Associator, OnlineCirculation

SAMPLED_STEPS = 40
STREAM = 1_000_000  # fragments
WALKERS = 400
CYCLES_A_FRAGMENT = 5  # four seen, one hidden, at 5 Hz


def against_or_tools() -> list[object]:
    graph = cinda_graph(SHARED)
    count = len(graph.enter)
    own = zip(*(column.tolist() for column in graph[:3]), strict=True)
    steps = [(*costs, graph.links_into(key)) for key, costs in enumerate(own)]
    solver: OnlineCirculation[int] = OnlineCirculation()
    costs = []
    began = time.process_time()
    for key, step in enumerate(steps):
        solver.add(key, *step)
        costs.append(solver.cost)
    online = (time.process_time() - began) / count
    counts = np.linspace(1, count, SAMPLED_STEPS).astype(int)
    links = dict(zip(("sources", "targets", "costs"), graph.links, strict=True))
    nodes = {"enter": graph.enter, "exit": graph.exit, "include": graph.include}
    afresh = run_peer("OR-Tools", counts=counts, **nodes, **links)
    difference = np.abs(np.array(costs)[counts - 1] - afresh["costs"]).max()
    ratio = afresh["seconds"].mean() / online
    return [f"{solver.cost:.4f}", len(solver.paths()), f"{difference:.0e}", f"{ratio:.0f}x"]


def stream() -> Iterator[list[object]]:
    """Walkers circle for ever, and each is lost once a second."""
    rng, associator = np.random.default_rng(0), Associator()
    walkers = np.arange(WALKERS)
    centres = 10.0 * (walkers % 20 + 1j * (walkers // 20))
    cycles_a_part = STREAM // WALKERS * CYCLES_A_FRAGMENT // 5
    first_seconds = None
    for part in range(5):
        began = time.process_time()
        for cycle in range(part * cycles_a_part, (part + 1) * cycles_a_part):
            laps, phases = np.divmod(cycle + walkers, CYCLES_A_FRAGMENT)
            places = centres + 4 * np.exp(1j * (walkers + cycle * 0.04))
            states = np.zeros((WALKERS, 4))
            states[:, :2] = rng.normal(np.column_stack([places.real, places.imag]), 0.05)
            tracks = Tracks.of(cycle * SECOND // 5, laps * WALKERS + walkers, states)
            associator.step(tracks.select(phases > 0))
        seconds = time.process_time() - began
        first_seconds = first_seconds or seconds
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        done = f"{(part + 1) * STREAM // 5:,}"
        yield [
            done,
            f"{seconds / first_seconds:.2f}",
            peak,
            associator.graph_size,
            associator.next_id - 1,
        ]


def main() -> None:
    if have_recordings():
        header = ["Cost", "Tracks", "Largest difference from OR-Tools", "Faster than afresh"]
        print_table("CINDA, one detection at a time", header, [against_or_tools()])
    header = ["Fragments", "Time a fragment, relative", "Peak MB", "In the window", "Ids used"]
    print_table("A million fragments", header, stream())
