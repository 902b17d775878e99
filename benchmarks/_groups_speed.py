"""What the filters, grouping and range queries cost, as processor time in one run."""

import time
import timeit
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count as counting

import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.filtering import kalman
from trackflow_ros.grouping import GroupSettings, OnlineGroups, live_filter
from trackflow_ros.queries import RangeIndex, RangeQuery, Rectangle

SIZE_HEADER = ("Group size", "Approximate, ms", "Approximate, us a member", "Exact, ms")
STEP_HEADER = ("Group size", "filterpy, ms", "Approximate, ms", "Times faster")
ONLINE_HEADER = ("Tracks", "ms a cycle", "us a track")
QUERY_HEADER = ("Region's side", "Matches", "Scan, ms", "Pruned / scan", "With index / scan")
_EXTENT = 200.0  # m


def milliseconds(work: Callable[[], object], calls: int) -> float:
    return 1e3 * min(timeit.repeat(work, timer=time.process_time, number=calls, repeat=3)) / calls


def size_rows() -> Iterator[list[object]]:
    for size in (5, 50, 200, 500, 1000, 2500, 5000):
        approximate = _step_time("approximate", size, size)
        exact = f"{_step_time('exact', size, size, calls=1):.1f}" if size <= 200 else "-"
        yield [size, f"{approximate:.2f}", 1e3 * approximate / size, exact]


def step_rows() -> Iterator[list[object]]:
    objects = [KalmanFilter(4, 2) for _ in range(200)]
    for each in objects:
        each.F, each.H = kalman.transition(0.1), np.eye(2, 4)
        each.Q = Q_continuous_white_noise(2, 0.1, 0.3, block_size=2, order_by_dim=False)
    position = np.ones(2)

    def step_each() -> None:
        for each in objects:
            each.predict()
            each.update(position)

    for size in (2, 4, 10):
        # Turn about, so that a change in the machine's load meets both.
        turns = [
            (milliseconds(step_each, 1), _step_time("approximate", 200, size)) for _ in range(15)
        ]
        theirs, ours = np.median(turns, axis=0)
        yield [size, theirs, f"{ours:.2f}", theirs / ours]


def online_rows() -> Iterator[list[object]]:
    for count in (50, 200, 2000):
        cost = _online_time(count)
        yield [count, f"{cost:.3f}", f"{1e3 * cost / count:.2f}"]


def query_rows() -> Iterator[list[object]]:
    tracks, rng = _crowd(5000, 10, _EXTENT), np.random.default_rng(1)
    index = RangeIndex(tracks)
    build = milliseconds(lambda: RangeIndex(tracks), 5)
    for share in (0.05, 0.2, 0.35, 0.65):
        corners = rng.uniform(0, 1 - share, (3, 2)) * _EXTENT
        queries = [RangeQuery(Rectangle(*low, *low + share * _EXTENT), 0, 5) for low in corners]
        scan, pruned = (
            np.mean([milliseconds(partial(ask, query), 1) for query in queries])
            for ask in (index.scan, index.query)
        )
        matches = round(np.mean([len(index.query(query).ids) for query in queries]))
        yield [
            f"{share:.0%}",
            matches,
            scan,
            f"{pruned / scan:.2f}",
            f"{(pruned + build) / scan:.2f}",
        ]


def _step_time(inference: str, count: int, size: int, calls: int = 10) -> float:
    live, tracks = live_filter(GroupSettings(inference=inference), 0.3), _crowd(count, size, 100)
    live.add(tracks.states, tracks.covariances)
    live.regroup(tracks.group_ids)
    rows, noises = np.arange(count), 0.01 * np.tile(np.eye(2), (count, 1, 1))

    def step() -> None:
        live.predict(0.1)
        live.update(rows, tracks.positions, noises)

    return milliseconds(step, calls)


def _online_time(count: int) -> float:
    """At 10 Hz, with nine square metres a person."""
    online, tracks = OnlineGroups(GroupSettings()), _crowd(count, 2, 3 * count**0.5)
    cycles, seen = counting(), np.ones(count, dtype=bool)

    def step() -> None:
        tracks.states[:, :2] += 0.1 * tracks.velocities
        online.update(next(cycles) * SECOND // 10, tracks.ids, tracks.states, seen)

    return milliseconds(step, 30)


def _crowd(count: int, size: int, extent: float) -> Tracks:
    rng, groups = np.random.default_rng(0), np.arange(count) // size
    centres = np.hstack([rng.uniform(0, extent, (count, 2)), rng.normal(0, 1, (count, 2))])
    states = centres[groups] + rng.normal(0, [0.5, 0.5, 0.1, 0.1], (count, 4))
    roots = rng.normal(0, 0.08, (count, 4, 4))
    tracks = Tracks.of(0, np.arange(count), states)
    return replace(tracks, group_ids=groups + 1, covariances=roots @ roots.swapaxes(1, 2))
