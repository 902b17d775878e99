"""Short stretches of a history, cut to one shape so that learning runs on all at once.

Any few members of a group follow the group's model on their own. So exact inference on small
subsets learns the parameters of a group of any size, at a cost that does not grow with the history.
"""

from dataclasses import dataclass, replace

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.filtering.observations import Observations

_CYCLES = 300
_MEMBERS = 4
_LEAST_SIGHTINGS = 3
# Episodes are spread evenly over the history, up to this many steps and episodes in all.
_MOST_STEPS, _MOST_EPISODES = 15_000, 150


@dataclass(frozen=True, eq=False)
class Episodes:
    """T steps of b groups of M members. Padding takes no time and is never seen."""

    dts: FloatArray  # (T, b)
    member_dts: FloatArray  # (T, b, M)
    positions: FloatArray  # (T, b, M, 2) from the member's first sighting; 0 where unseen
    variances: FloatArray  # (T, b, M); infinite where unseen
    first_variances: FloatArray  # (b, M) of the position before the first step
    velocity_variance: float
    interval: float  # s, the usual step

    def select(self, chosen: BoolArray) -> "Episodes":
        return replace(
            self,
            dts=self.dts[:, chosen],
            member_dts=self.member_dts[:, chosen],
            positions=self.positions[:, chosen],
            variances=self.variances[:, chosen],
            first_variances=self.first_variances[chosen],
        )


def lone_episodes(observations: Observations, rows: IntArray) -> Episodes | None:
    """Stretches of single objects among `rows`; None if there is too little to learn from."""
    rows = rows[observations.seen[rows]]
    tracks = [
        track[start : start + _CYCLES]
        for track in _split(rows, observations.objects[rows])
        for start in range(0, len(track) - _LEAST_SIGHTINGS + 1, _CYCLES)
    ]
    return _packed(observations, [(observations.times[track], [track]) for track in tracks])


def group_episodes(observations: Observations, groups: IntArray) -> Episodes | None:
    """Stretches of up to four members of one group; None if there is too little to learn from."""
    cycle_times = observations.times[observations.cycle_bounds[1:] - 1]
    rows = np.flatnonzero(observations.seen & (groups != 0))
    stretches = []
    for members in _split(rows, groups[rows]):
        cycles = np.searchsorted(cycle_times, observations.times[members])
        for window in _split(members, (cycles - cycles[0]) // _CYCLES):
            tracks = _split(window, observations.objects[window])
            tracks = [track for track in tracks if len(track) >= _LEAST_SIGHTINGS]
            if len(tracks) > 1:
                first, last = np.searchsorted(cycle_times, observations.times[window[[0, -1]]])
                parts = -(-len(tracks) // _MEMBERS)
                times = cycle_times[first : last + 1]
                stretches += [(times, tracks[part::parts]) for part in range(parts)]
    return _packed(observations, stretches)


def _split(rows: IntArray, keys: IntArray) -> list[IntArray]:
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(rows) else []


def _packed(
    observations: Observations, stretches: list[tuple[FloatArray, list[IntArray]]]
) -> Episodes | None:
    """Each stretch is its steps' times, and the observations of each member."""
    if not stretches:
        return None
    affordable = int(_MOST_STEPS / np.mean([len(times) for times, _ in stretches]))
    chosen = np.linspace(0, len(stretches) - 1, min(len(stretches), affordable, _MOST_EPISODES))
    stretches = [stretches[round(place)] for place in chosen]
    steps = max(len(times) for times, _ in stretches)
    shape = (steps, len(stretches), max(len(tracks) for _, tracks in stretches))
    dts, member_dts, positions = np.zeros(shape[:2]), np.zeros(shape), np.zeros((*shape, 2))
    variances, first_variances = np.full(shape, np.inf), np.ones(shape[1:])
    for episode, (times, tracks) in enumerate(stretches):
        dts[1 : len(times), episode] = np.diff(times)
        for member, rows in enumerate(tracks):
            at = np.searchsorted(times, observations.times[rows])
            clock = times.copy()
            clock[at] = observations.times[rows]
            member_dts[1 : at[-1] + 1, episode, member] = np.diff(clock[: at[-1] + 1])
            moved = observations.positions[rows] - observations.positions[rows[0]]
            positions[at, episode, member] = moved
            variances[at, episode, member] = observations.noises[rows] ** 2
            wait = clock[at[0]] - clock[0]
            first_variances[episode, member] = observations.vague_variance(rows[0], wait)
    if not member_dts.any():
        return None
    return Episodes(
        dts,
        member_dts,
        positions,
        variances,
        first_variances,
        observations.velocity_variance,
        float(np.median(member_dts[member_dts > 0])),
    )
