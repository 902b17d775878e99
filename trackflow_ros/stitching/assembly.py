"""Turn slabs into whole trajectories, a little each cycle, so that no cycle comes late."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import nanoseconds
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.grouping import GroupSettings, HindsightGroups
from trackflow_ros.stitching.settings import AssociatorSettings
from trackflow_ros.stitching.slabs import Slab, SlabSmoother, grid_of, pieces_of

RELEASES_A_STEP = 8


class Assembly:
    """Smooths each slab, labels the groups, and holds the pieces until their trajectory ends."""

    def __init__(self, group_settings: GroupSettings, first_id: int) -> None:
        self.final_before: int | None = None  # no row still to be released is older
        self._smoother = SlabSmoother()
        self.groups = HindsightGroups(group_settings, first_id)
        self._open: dict[int, list[Trajectory]] = {}

    def steps(
        self, slab: Slab, frame: str, settings: AssociatorSettings
    ) -> Iterator[list[Trajectory]]:
        """The work on one slab. Each step gives the trajectories, or long pieces, it completes."""
        if slab.length and len(slab.ids):
            grid = grid_of(slab)
            yield []
            smoothed = self._smoother.smooth(slab, grid, settings.acceleration_noise)
            yield []
            pieces = pieces_of(slab, grid, smoothed, frame)
            self.groups.observe(pieces)
            yield []
            yield from self._release(pieces, nanoseconds(settings.piece_duration))
        waiting = [cycle.stamp for cycle in slab.cycles[slab.length : slab.length + 1]]
        waiting += [int(parts[0].stamps[0]) for parts in self._open.values()]
        self.final_before = min(waiting, default=self.final_before)

    def _release(self, pieces: list[Trajectory], longest: int) -> Iterator[list[Trajectory]]:
        ready = []
        for piece in pieces:
            parts = self._open.setdefault(piece.id, [])
            parts.append(piece)
            if piece.finished or piece.stamps[-1] - parts[0].stamps[0] >= longest:
                ready.append(self._open.pop(piece.id))
        for first in range(0, len(ready), RELEASES_A_STEP):
            yield [self._joined(parts) for parts in ready[first : first + RELEASES_A_STEP]]
        for piece in pieces:
            if piece.finished:
                self.groups.forget(piece.id)

    def _joined(self, parts: list[Trajectory]) -> Trajectory:
        stamps = np.concatenate([part.stamps for part in parts])
        known_sizes = [part.size for part in parts if part.size[0] > 0] or [(0.0, 0.0)]
        length, width = np.median(known_sizes, axis=0).tolist()
        return replace(
            parts[-1],
            stamps=stamps,
            states=np.concatenate([part.states for part in parts]),
            variances=np.concatenate([part.variances for part in parts]),
            group_ids=self.groups.label(parts[-1].id, stamps),
            fragment_ids=np.concatenate([part.fragment_ids for part in parts]),
            seen=np.concatenate([part.seen for part in parts]),
            size=(length, width),
        )
