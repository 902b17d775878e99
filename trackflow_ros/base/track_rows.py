"""Tracks and trajectories as rows in order of time, then id."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Tracks, Trajectory


def columns_of(trajectories: Iterable[Trajectory]) -> dict[str, NDArray[Any]]:
    """The columns of a track table, and `fragment`."""
    none = np.zeros(0, dtype=np.int64)
    empty = Trajectory(0, "", none, np.zeros((0, 4)), np.zeros(0), none, none, none > 0)
    paths = [empty, *trajectories]
    lengths = [len(path.stamps) for path in paths]
    x, y, vx, vy = np.concatenate([path.states for path in paths]).T
    columns = {
        "t": np.concatenate([path.stamps for path in paths]),
        "id": np.repeat([path.id for path in paths], lengths),
        **{"x": x, "y": y, "vx": vx, "vy": vy},
        "group": np.concatenate([path.group_ids for path in paths]),
        "seen": np.concatenate([path.seen for path in paths]),
        "tag": np.repeat(np.array([path.tag for path in paths], dtype=object), lengths),
        "fragment": np.concatenate([path.fragment_ids for path in paths]),
    }
    order = np.lexsort((columns["id"], columns["t"]))
    return {name: column[order] for name, column in columns.items()}


def final_table(trajectories: Iterable[Trajectory]) -> Table:
    columns = columns_of(trajectories)
    return Table(
        stamps=columns["t"],
        positions=np.column_stack([columns["x"], columns["y"]]),
        ids=columns["id"],
        groups=columns["group"],
        velocities=np.column_stack([columns["vx"], columns["vy"]]),
    )


def live_table(cycles: Iterable[Tracks]) -> Table:
    moments = [Tracks.of(0, np.zeros(0, dtype=np.int64), np.zeros(0)), *cycles]
    states = np.concatenate([tracks.states for tracks in moments])
    return Table(
        stamps=np.repeat([each.stamp for each in moments], [len(each) for each in moments]),
        positions=states[:, :2],
        ids=np.concatenate([tracks.ids for tracks in moments]),
        groups=np.concatenate([tracks.group_ids for tracks in moments]),
        velocities=states[:, 2:],
    )
