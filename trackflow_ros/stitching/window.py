"""The fragments whose links may still change, and what is known of each."""

from dataclasses import dataclass
from typing import NamedTuple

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
from trackflow_ros.stitching import spans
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
    means: ComplexArray  # with `covariances`, the span of `spans`
    covariances: FloatArray
    ends: ComplexArray  # packed belief at `last_seen`
    score: FloatArray  # log-odds of being real, summed and held at 0 or more
    evidence: FloatArray  # the highest score so far
    sizes: FloatArray
    tags: TextArray
    review_at: FloatArray  # when the links into it are next costed
    searched: BoolArray  # its possible predecessors are known
    entry_costs: FloatArray
    exit_costs: FloatArray
    duplicate: BoolArray  # it ran beside a longer fragment of the same object
    previous: IntArray  # row of the fragment it follows
    included: BoolArray
    start_is_final: BoolArray
    own_ids: IntArray  # the id it gives a trajectory that it begins; 0 before it needs one
    shown_ids: IntArray  # the id under which it was last published
    born: FloatArray  # when that trajectory began
    exposure: FloatArray  # s its prediction has spent in plain view since it ended
    companions: IntArray  # (n, k) ids of those it moved with; 0 for none
    offsets: ComplexArray  # (n, k) its position less theirs

    @classmethod
    def starting(
        cls,
        first_key: int,
        fragment_ids: IntArray,
        now: float,
        measured: ComplexArray,
        variances: FloatArray,
        speed: float,
    ) -> "Window":
        count = len(fragment_ids)
        means, covariances = spans.begin(measured, variances, speed)
        times, zeros = np.full((4, count), now), np.zeros((5, count))
        flags = np.zeros((4, count), dtype=bool)
        return cls(
            keys=np.arange(first_key, first_key + count),
            fragment_ids=fragment_ids,
            started=times[0],
            last_seen=times[1],
            running=~flags[0],
            means=means,
            covariances=covariances,
            ends=np.zeros((count, 5), dtype=complex),
            score=zeros[0],
            evidence=zeros[1],
            sizes=np.zeros((count, 2)),
            tags=no_tags(count),
            review_at=times[2],
            searched=flags[0],
            entry_costs=zeros[2],
            exit_costs=zeros[3],
            duplicate=flags[1],
            previous=np.full(count, NONE),
            included=flags[2],
            start_is_final=flags[3],
            own_ids=np.zeros(count, dtype=np.int64),
            shown_ids=np.zeros(count, dtype=np.int64),
            born=times[3],
            exposure=zeros[4],
            companions=np.zeros((count, 2), dtype=np.int64),
            offsets=np.zeros((count, 2), dtype=complex),
        )

    def start(self, rows: IntArray) -> Belief:
        return spans.start_of(self.means[rows], self.covariances[rows])

    def end(self, rows: IntArray) -> Belief:
        return Belief.unpack(self.ends[rows])

    def rows_of(self, keys: IntArray) -> IntArray:
        return self.keys.searchsorted(keys)


class Chains(NamedTuple):
    """The trajectories that the window's links form, described for each fragment."""

    roots: IntArray  # row of its trajectory's first fragment in the window
    ids: IntArray  # 0 while its trajectory is not believed
    is_last: BoolArray
