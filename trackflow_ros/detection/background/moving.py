"""The background of a scanner in motion: whatever shows no sign of having moved itself."""

from collections import deque

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.background.fixed import FixedBackground
from trackflow_ros.detection.background.free_space import KEPT_SWEEPS, STANCE, FreeSpace
from trackflow_ros.detection.background.scan_matching import Outline, thinned
from trackflow_ros.detection.bodies import Bodies
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.movers import Movers
from trackflow_ros.detection.plane import Motion, distances
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.segments import find_segments
from trackflow_ros.detection.signs import Signs, outline_around, ramp
from trackflow_ros.detection.standing import free_standing, standing_legs

_KEEP_EVERY = 0.24  # s
_MATCHED_SWEEPS = 3
_VEHICLE_SCALE = 3.0  # of lengths, against those among people


class MovingBackground:
    """For each sweep: `advance`, take the `candidates`, and `judge` the bodies found among them."""

    def __init__(self, fan: Fan, at_rest: FixedBackground, known: ComplexArray, shape: str) -> None:
        """Start from the background of a scanner at rest, and the movers `known` before it."""
        self._fan = fan
        self._scale = _VEHICLE_SCALE if shape == "vehicles" else 1.0
        self._pose = Motion()
        self._time = 0.0
        self._free_space = FreeSpace(fan)
        self._movers = Movers(self._scale, known)
        self._still: deque[tuple[float, ComplexArray]] = deque(maxlen=KEPT_SWEEPS)
        self._appeared = np.zeros(fan.count)
        self._shaped = np.zeros(fan.count, dtype=bool)
        for age in np.linspace(min(at_rest.age, STANCE), 0, 1 + min(int(2 * at_rest.age), 3)):
            self._keep(-age, at_rest.surfaces(), np.zeros(fan.count, dtype=bool))

    def advance(self, pose: Motion, elapsed: float) -> None:
        self._pose = pose
        self._time += elapsed

    def candidates(self, sweep: Sweep, settings: DetectorSettings) -> IntArray:
        """The beams whose returns are not known to come from something still."""
        beams = np.isfinite(sweep.ranges).nonzero()[0]
        if not len(beams):
            return beams
        margin = settings.background_margin
        segments = find_segments(self._fan, beams, sweep.points(beams), 0.8 * margin)
        in_scene = self._pose.apply(segments.points)
        through, hits = self._free_space.votes(self._time, in_scene, margin)
        self._appeared[segments.beams] = ramp(through - hits, 0, 2)
        if settings.shape == "people":
            self._shaped[segments.beams] = standing_legs(segments).repeat(segments.counts)
        elif settings.shape == "objects":
            self._shaped = free_standing(sweep, settings.max_size)
        still = segments.means(1.0 * ((hits > 2) & (hits >= through))) >= 0.5
        keep = (~still & (segments.widths() < 2 * settings.max_size)).repeat(segments.counts)
        keep |= (through >= 3) & (hits == 0)  # someone who brushes past a wall joins its segment
        return np.sort(segments.beams[keep | self._shaped[segments.beams]])

    def judge(
        self,
        sweep: Sweep,
        bodies: Bodies,
        elapsed: float,
        by_shape: bool,
        settings: DetectorSettings,
    ) -> Bodies:
        """`bodies` with the odds that they move or, if `by_shape`, are people who stand."""
        signs = self._signs(sweep, bodies, settings)
        log_odds, proved = self._movers.judge(
            sweep, bodies, self._pose, signs, elapsed, by_shape, settings.absorb_time
        )
        if self._time - self._still[-1][0] >= _KEEP_EVERY:
            moving = np.zeros(self._fan.count, dtype=bool)
            moving[bodies.beams] = proved[bodies.owners]
            self._keep(self._time, sweep.ranges, moving)
        return bodies._replace(log_odds=log_odds)

    def _signs(self, sweep: Sweep, bodies: Bodies, settings: DetectorSettings) -> Signs:
        people, scale = settings.shape == "people", self._scale
        counts = np.bincount(bodies.owners)
        # A long box that slides along itself shows that it moves only at its ends.
        enough = counts if people else np.minimum(counts, 4 + counts / 4)
        in_scene = self._pose.apply(sweep.points(bodies.beams))

        def share(values: FloatArray) -> FloatArray:
            return np.asarray(np.minimum(np.bincount(bodies.owners, values) / enough, 1.0))

        def apart(newest: float, oldest: float) -> FloatArray:
            kept = [each for time, each in self._still if newest < self._time - time <= oldest]
            return distances(in_scene, np.concatenate([in_scene[:0], *kept])) / scale

        outline = np.bincount(bodies.owners, sweep.ranges[bodies.beams]) * self._fan.step
        reach = 0.7 if people else 0.3 * scale + bodies.sizes[:, 0] / 2
        shaped = bodies.share(self._shaped) > 0.5
        return Signs(
            solid=ramp(outline / scale, 0.03, 0.08) * ramp(counts, 1, 3),
            appeared=share(self._appeared[bodies.beams]),
            novel=share(ramp(apart(STANCE, np.inf), 0.1, 0.4)),
            fresh=share(ramp(apart(0.35, STANCE), 0.05, 0.3)),
            clear=1 - ramp(outline_around(sweep, bodies, reach) / scale, 0.05, 0.5),
            far=ramp(np.abs(bodies.centres) / sweep.reach, 0.3, 0.9),
            wide=ramp(outline / settings.max_size, 0.6, 1.2),
            leg_pair=shaped & people,
            parked=shaped & (not people),
        )

    def _keep(self, time: float, ranges: FloatArray, movers: BoolArray) -> None:
        self._free_space.add(time, self._pose, ranges, movers)
        still = np.isfinite(ranges) & ~movers
        points = thinned(ranges[still] * self._fan.directions[still])
        self._still.append((time, self._pose.apply(points)))
        self.outline = Outline([points for _, points in list(self._still)[-_MATCHED_SWEEPS:]])
