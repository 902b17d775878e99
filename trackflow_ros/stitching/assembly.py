"""Join the slabs of each trajectory, label its groups, and release it."""

from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.grouping import GroupSettings, HindsightGroups


class Assembly:
    def __init__(self, group_settings: GroupSettings, first_id: int) -> None:
        self._groups = HindsightGroups(group_settings, first_id)
        self._open: dict[int, list[Trajectory]] = {}

    @property
    def oldest(self) -> int | None:
        """The stamp of the oldest row not yet released."""
        return min((int(parts[0].stamps[0]) for parts in self._open.values()), default=None)

    def add(self, slab: list[Trajectory], piece_duration: float) -> list[Trajectory]:
        """The trajectories, or long pieces of them, that this slab completes."""
        self._groups.observe(slab)
        released = []
        for piece in slab:
            parts = self._open.setdefault(piece.id, [])
            parts.append(piece)
            if piece.finished or piece.stamps[-1] - parts[0].stamps[0] >= nanoseconds(
                piece_duration
            ):
                released.append(self._joined(self._open.pop(piece.id)))
        for trajectory in released:
            if trajectory.finished:
                self._groups.forget(trajectory.id)
        return released

    def _joined(self, parts: list[Trajectory]) -> Trajectory:
        stamps = np.concatenate([part.stamps for part in parts])
        known_sizes = [part.size for part in parts if part.size[0] > 0] or [(0.0, 0.0)]
        length, width = np.median(known_sizes, axis=0).tolist()
        return replace(
            parts[-1],
            stamps=stamps,
            states=np.concatenate([part.states for part in parts]),
            variances=np.concatenate([part.variances for part in parts]),
            group_ids=self._groups.label(parts[-1].id, stamps),
            fragment_ids=np.concatenate([part.fragment_ids for part in parts]),
            seen=np.concatenate([part.seen for part in parts]),
            size=(length, width),
        )
