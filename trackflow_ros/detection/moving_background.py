"""The background of a scanner in motion: whatever shows no sign of having moved itself."""

from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.bodies import Bodies
from trackflow_ros.detection.free_space import KEPT_SWEEPS, STANCE, FreeSpace
from trackflow_ros.detection.movers import Movers, Signs, ramp
from trackflow_ros.detection.plane import Motion, distances
from trackflow_ros.detection.scan_matching import Outline, thinned
from trackflow_ros.detection.segments import find_segments
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.standing import free_standing, standing_legs
from trackflow_ros.detection.sweep import Fan, Sweep

_KEEP_EVERY = 0.24  # s
_MATCHED_SWEEPS = 3
_VEHICLE_SCALE = 3.0
P = {"sv": 2}


class MovingBackground:
    """Works in a scene frame of its own, so that neither drift nor a jump of `map` disturbs it.

    For each sweep: `locate`, then `candidates`, then `judge` the bodies found among them.
    """

    def __init__(self, fan: Fan, surfaces: FloatArray, weight: int, shape: str) -> None:
        """Start from the `surfaces` learned at rest, which count as `weight` sweeps."""
        self.pose = Motion()  # of the scanner in the scene
        self._fan = fan
        self._scale = _VEHICLE_SCALE if shape == "vehicles" else 1.0
        self._time = 0.0
        self._free_space = FreeSpace(fan)
        self._movers = Movers(self._scale)
        self._still: deque[tuple[float, ComplexArray]] = deque(maxlen=KEPT_SWEEPS)
        self._appeared = np.zeros(fan.count)
        self._alone = np.zeros(fan.count, dtype=bool)
        self._leg_pairs = np.zeros(fan.count)
        for _ in range(weight):
            self._keep(-STANCE if weight > 1 else 0.0, surfaces, np.zeros(fan.count, dtype=bool))

    def locate(self, sweep: Sweep, step: Motion, measured: bool, elapsed: float) -> Motion:
        """Move on by `step`, `measured` by odometry or else guessed; return it as corrected."""
        self._time += elapsed
        before = self.pose
        self.pose = self._outline.locate(thinned(sweep.returns()), before.after(step), measured)
        return before.inverse().after(self.pose)

    def candidates(self, sweep: Sweep, settings: DetectorSettings) -> IntArray:
        """The beams whose returns are not known to come from something still."""
        beams = np.isfinite(sweep.ranges).nonzero()[0]
        if not len(beams):
            return beams
        margin = settings.background_margin
        segments = find_segments(self._fan, beams, sweep.points(beams), 0.8 * margin)
        through, hits = self._free_space.votes(self._time, self.pose.apply(segments.points), margin)
        self._appeared[segments.beams] = ramp(through - hits, 0, 2)
        still = segments.means(1.0 * ((hits > P["sv"]) & (hits >= through))) >= 0.5
        chosen = ~still & (segments.widths() < 2 * settings.max_size)
        if settings.shape == "people":
            legs = standing_legs(segments)
            self._leg_pairs[segments.beams] = legs.repeat(segments.counts)
            chosen |= legs
        # Someone who brushes past a wall is part of its segment.
        keep = chosen.repeat(segments.counts) | ((through >= 3) & (hits == 0))
        if settings.shape == "objects":
            self._alone = free_standing(sweep, settings.max_size)
            keep |= self._alone[segments.beams]
        return np.sort(segments.beams[keep])

    def judge(
        self,
        sweep: Sweep,
        bodies: Bodies,
        elapsed: float,
        measured: bool,
        settings: DetectorSettings,
    ) -> tuple[Bodies, BoolArray]:
        """`bodies` with the odds that they move, and the beams that hit those which do."""
        returns = sweep.returns()
        by_body = np.argsort(bodies.owners, kind="stable")
        counts = np.bincount(bodies.owners)
        samples = sweep.points(bodies.beams[by_body[counts.cumsum() - (counts + 1) // 2]])
        log_odds, proved = self._movers.judge(
            bodies.centres,
            samples,
            self.pose,
            self._signs(sweep, bodies, counts, settings),
            lambda places: distances(places, returns),
            elapsed,
            settings.absorb_time,
            measured and settings.standing_people,
        )
        log_odds = np.where(
            np.bincount(bodies.owners, self._alone[bodies.beams]) > 0,
            np.maximum(log_odds, -1.0),
            log_odds,
        )
        moving = np.zeros(self._fan.count, dtype=bool)
        moving[bodies.beams] = proved[bodies.owners]
        if self._time - self._still[-1][0] >= _KEEP_EVERY:
            self._keep(self._time, sweep.ranges, moving)
        moving[bodies.beams] = log_odds[bodies.owners] > 0
        return bodies._replace(log_odds=log_odds), moving

    def _signs(
        self, sweep: Sweep, bodies: Bodies, counts: IntArray, settings: DetectorSettings
    ) -> Signs:
        people = settings.shape == "people"

        def share(values: FloatArray) -> FloatArray:
            # A long box that slides along itself shows that it moves only at its ends.
            enough = counts if people else np.minimum(counts, 4 + counts / 4)
            return np.minimum(np.bincount(bodies.owners, values) / enough, 1.0)

        def apart(newest: float, oldest: float) -> FloatArray:
            kept = [each for time, each in self._still if newest < self._time - time <= oldest]
            return distances(in_scene, np.concatenate([in_scene[:0], *kept])) / self._scale

        in_scene = self.pose.apply(sweep.points(bodies.beams))
        outline = np.bincount(bodies.owners, sweep.ranges[bodies.beams]) * self._fan.step
        beams = np.isfinite(sweep.ranges).nonzero()[0]
        owners = np.full(self._fan.count, -1)
        owners[bodies.beams] = bodies.owners
        reach = 0.7 if people else 0.3 * self._scale + bodies.sizes[:, :1] / 2
        close = np.abs(bodies.centres[:, None] - sweep.points(beams)) < reach
        close &= owners[beams] != np.arange(len(counts))[:, None]
        around = close @ sweep.ranges[beams] * self._fan.step
        return Signs(
            solid=ramp(outline / self._scale, 0.03, 0.08) * ramp(counts, 1, 3),
            appeared=share(self._appeared[bodies.beams]),
            novel=share(ramp(apart(STANCE, np.inf), 0.1, 0.4)),
            fresh=share(ramp(apart(0.35, STANCE), 0.05, 0.3)),
            clear=1 - ramp(around / self._scale, 0.05, 0.5),
            far=ramp(np.abs(bodies.centres) / sweep.reach, 0.3, 0.9),
            wide=ramp(outline / settings.max_size, 0.6, 1.2),
            leg_pair=share(self._leg_pairs[bodies.beams]),
        )

    def _keep(self, time: float, ranges: FloatArray, movers: BoolArray) -> None:
        self._free_space.add(time, self.pose, ranges, movers)
        still = np.isfinite(ranges) & ~movers
        points = thinned(ranges[still] * self._fan.directions[still])
        self._still.append((time, self.pose.apply(points)))
        self._outline = Outline([points for _, points in list(self._still)[-_MATCHED_SWEEPS:]])
