"""The fragments whose links may still change, and what is known of each."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    TextArray,
    no_tags,
)
from trackflow_ros.base.columns import Columns
from trackflow_ros.stitching.motion import Belief

NONE = -1


@dataclass(eq=False)
class Window(Columns):
    """A row a fragment, in order of first sighting. Times are seconds from the first cycle."""

    keys: IntArray  # rising; unlike another tracker's ids, never used twice
    fragment_ids: IntArray
    started: FloatArray
    last_seen: FloatArray
    running: BoolArray
    means: ComplexArray  # with `covariances`, its own sightings in the form of `spans`
    covariances: FloatArray
    tallies: FloatArray  # see `evidence`
    evidence: FloatArray  # log-odds of being real
    sizes: FloatArray
    tags: TextArray
    classes: TextArray
    yaws: FloatArray
    heights: FloatArray

    starts: ComplexArray  # packed belief at `started`, sharpened by its successor
    ends: ComplexArray  # packed belief at `last_seen`, sharpened by its predecessor
    revisions: IntArray  # how often a change of links has changed these two
    review_at: FloatArray  # a sighting from then on has the links into it costed again
    searched: BoolArray  # its possible predecessors are known
    entry_costs: FloatArray
    exit_costs: FloatArray
    duplicate: BoolArray  # it only ever ran beside a longer fragment of the same object
    companions: IntArray  # (n, 2) ids of those it moved with when it ended; 0 for none
    offsets: ComplexArray  # (n, 2) its position less theirs
    exposure: FloatArray  # s that its prediction has spent in plain view since it ended

    previous: IntArray  # row of the fragment it follows, or NONE
    included: BoolArray
    start_is_final: BoolArray
    own_ids: IntArray  # the id it gives a trajectory that it begins; 0 before it needs one
    born: FloatArray  # when that trajectory began
    ids: IntArray  # of the trajectory it is on; 0 while that is not believed

    @classmethod
    def blank(cls, count: int) -> "Window":
        return cls(
            keys=np.zeros(count, dtype=np.int64),
            fragment_ids=np.zeros(count, dtype=np.int64),
            started=np.zeros(count),
            last_seen=np.zeros(count),
            running=np.ones(count, dtype=bool),
            means=np.zeros((count, 4), dtype=complex),
            covariances=np.zeros((count, 4, 4)),
            tallies=np.zeros((count, 4)),
            evidence=np.zeros(count),
            sizes=np.zeros((count, 2)),
            tags=no_tags(count),
            classes=no_tags(count),
            yaws=np.full(count, np.nan),
            heights=np.zeros(count),
            starts=np.zeros((count, 5), dtype=complex),
            ends=np.zeros((count, 5), dtype=complex),
            revisions=np.zeros(count, dtype=np.int64),
            review_at=np.zeros(count),
            searched=np.zeros(count, dtype=bool),
            entry_costs=np.zeros(count),
            exit_costs=np.zeros(count),
            duplicate=np.zeros(count, dtype=bool),
            companions=np.zeros((count, 2), dtype=np.int64),
            offsets=np.zeros((count, 2), dtype=complex),
            exposure=np.zeros(count),
            previous=np.full(count, NONE),
            included=np.zeros(count, dtype=bool),
            start_is_final=np.zeros(count, dtype=bool),
            own_ids=np.zeros(count, dtype=np.int64),
            born=np.zeros(count),
            ids=np.zeros(count, dtype=np.int64),
        )

    def start(self, rows: IntArray) -> Belief:
        return Belief.unpack(self.starts[rows])

    def end(self, rows: IntArray) -> Belief:
        return Belief.unpack(self.ends[rows])

    def rows_of(self, keys: IntArray) -> IntArray:
        return self.keys.searchsorted(keys)

    def mask(self, rows: IntArray) -> BoolArray:
        chosen = np.zeros(len(self.keys), dtype=bool)
        chosen[rows] = True
        return chosen

    def following(self) -> IntArray:
        """The row of the fragment that follows each, or NONE."""
        rows = np.full(len(self.keys) + 1, NONE)
        rows[self.previous] = np.arange(len(self.keys))
        return rows[:-1]


def roots_of(previous: IntArray) -> IntArray:
    """The first row of each row's trajectory, by pointer doubling."""
    roots = np.where(previous == NONE, np.arange(len(previous)), previous)
    while ((higher := roots[roots]) != roots).any():
        roots = higher
    return roots
