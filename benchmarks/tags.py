"""What honouring tags costs, exactly and greedily, on graphs the size of an associator's window."""

import time

import numpy as np

from benchmarks._support import print_table
from test.support.graphs import Graph
from trackflow_ros.stitching.constraints import best_cover

PIECES = 4
SEEDS = 5
READ = 0.6  # of a tagged person's fragments


def window(seed: int, people: int, tagged: int) -> tuple[Graph, list[str]]:
    """People who mill about at 4 m^2 a head, so that many links compete."""
    random = np.random.default_rng(seed)
    pieces, owners = np.indices((PIECES, people)).reshape(2, -1)
    starts = 5 * pieces + random.uniform(0, 3, people)[owners] + random.random(len(owners))
    owners, starts = owners[starts.argsort()], np.sort(starts)
    gaps = starts - (starts + random.uniform(1, 3.5, len(starts)))[:, None]
    homes = random.uniform(0, np.sqrt(4 * people), (people, 2))[owners]
    shifts = random.normal(homes, 0.6) - random.normal(homes, 0.6)[:, None]
    costs = (shifts**2).sum(axis=2) / 1.44 + gaps / 2
    possible = (gaps > 0) & (gaps < 8) & (costs < 10)
    each = np.ones(len(owners))
    tags = [str(owner) if owner < tagged and random.random() < READ else "" for owner in owners]
    return Graph(5 * each, 5 * each, -20 * each, (*possible.nonzero(), costs[possible])), tags


def measured(people: int, tagged: int) -> list[object]:
    seconds, excess, within_limit = np.zeros(2), 0.0, 0
    for seed in range(SEEDS):
        graph, tags = window(seed, people, tagged)
        began = time.process_time()
        default = best_cover(*graph, tags)
        between = time.process_time()
        greedy = best_cover(*graph, tags, work_limit=0)
        seconds += (between - began, time.process_time() - between)
        if default.method != "greedy":
            within_limit += 1
            excess += greedy.cost - default.cost
    mean_excess = excess / within_limit if within_limit else "unknown"
    milliseconds = np.rint(1000 * seconds / SEEDS).astype(int)
    return [PIECES * people, tagged, within_limit, *milliseconds, mean_excess]


def main() -> None:
    header = ["Fragments", "Tags", f"Exact of {SEEDS}", "ms", "Greedy alone, ms", "Its excess cost"]
    sizes = [(20, 5), (50, 15), (50, 50), (200, 10), (200, 200)]
    print_table("Covers under the default work limit", header, (measured(*size) for size in sizes))
