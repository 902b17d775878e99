"""The people that each scanner saw walking, in its own frame and by its own clock."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import SECOND, ComplexArray, FloatArray, IntArray, as_points, as_rows
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Scan
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.detection.detector import Detector
from trackflow_ros.frames import TransformHistory
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.pipeline import Settings
from trackflow_ros.recordings import Bag, messages
from trackflow_ros.tracking import Tracker

log = logging.getLogger(__name__)

TICK = 0.25  # s; smoothed paths hold nothing finer
_VELOCITY_WEIGHT = 0.5  # s; makes a velocity's error about as large as a position's
_MIN_SPEED = 0.3  # m/s; slower things may be furniture, which errs the same way in every scan
_MIN_PERIOD = 0.07  # s; faster scanners are thinned, since their scans repeat each other
_SMOOTHING = 0.3  # s; the kernel's deviation, about one step of a walker
_NEIGHBOURS = 12  # samples on each side that the kernel can reach
_MIN_SPREAD = 0.15  # s; samples that span less than this give no usable velocity
_LONGEST_SWEEP = 0.5  # s; a time_increment that implies more is not believed
_WALL_DEPTH = 0.1  # m; ranges this close to a ray's far end are averaged as one surface
_MOST_VIEWS = 100  # kept for the background


@dataclass(frozen=True, eq=False)
class Walkers(Columns):
    """Smoothed paths, sampled every `TICK`. Points and directions are x + iy."""

    ticks: IntArray  # since the recording began
    paths: IntArray  # which unbroken path each sample belongs to
    points: ComplexArray
    velocities: ComplexArray
    sights: ComplexArray  # m, from the scanner that saw each
    variances: FloatArray  # m^2 per axis, of the detections about the smoothed path

    @property
    def features(self) -> FloatArray:
        """Rows that lie close for samples of one tick with like position and velocity."""
        motion = as_rows(_VELOCITY_WEIGHT * self.velocities)
        return np.column_stack([as_rows(self.points), motion, 1000.0 * self.ticks])


@dataclass(frozen=True, eq=False)
class Survey:
    """What one scanner saw, in its own frame and by its own clock."""

    topic: str
    frame: str
    walkers: Walkers
    lag: float  # s from a scan's stamp to its record time
    background: ComplexArray  # where the rays end when nobody is in their way, in their order


def track_each_scanner(
    bag: Bag,
    topics: Sequence[str],
    settings: Settings,
    progress: Callable[[int, int], None] | None = None,
) -> list[Survey]:
    """The walkers of each LaserScan topic, or of all such if `topics` is empty, sorted by frame.

    `progress` is told the messages done, and their total.
    """
    scanners = {topic: _Follower(topic, settings) for topic in _scan_topics(bag, topics)}
    total = sum(bag.topics[topic].count for topic in scanners)
    for done, (raw, message) in enumerate(bag.messages(scanners), 1):
        try:
            scan = messages.to_reading(message, raw.type)
        except InputError as error:
            bag.skip(raw.topic, str(error))
            continue
        assert isinstance(scan, Scan)
        scanners[raw.topic].add(scan, raw.time)
        if progress:
            progress(done, total)
    by_frame: dict[str, Survey] = {}
    for topic, scanner in scanners.items():
        if not scanner.frame:
            raise InputError(f"{topic} has no readable scan with a frame_id; give its driver one")
        if twin := by_frame.get(scanner.frame):
            log.warning(
                "%s is left out: its frame %r is also that of %s. If they are two scanners, "
                "give each driver its own frame_id",
                *(topic, scanner.frame, twin.topic),
            )
        else:
            by_frame[scanner.frame] = scanner.survey(bag.start)
    return [by_frame[frame] for frame in sorted(by_frame)]


def smooth_paths(times: FloatArray, paths: IntArray, points: ComplexArray) -> Walkers:
    """Fit a line in time to each path's detections about each tick, and keep what walks."""
    order = np.lexsort((times, paths))
    times, paths, points = times[order], paths[order], points[order]
    ticks = np.rint(times / TICK).astype(np.int64)
    rows = np.unique(np.column_stack([paths, ticks]), axis=0, return_index=True)[1]
    near = rows[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    exists = (near >= 0) & (near < len(times))
    near = np.where(exists, near, 0)
    lags, others = times[near] - TICK * ticks[rows, None], points[near]
    weights = np.exp(-0.5 * (lags / _SMOOTHING) ** 2) * (
        exists & (paths[near] == paths[rows, None])
    )
    weights /= weights.sum(axis=1, keepdims=True)
    mean_lags, means = (weights * lags).sum(axis=1), (weights * others).sum(axis=1)
    lags, others = lags - mean_lags[:, None], others - means[:, None]
    spreads = (weights * lags**2).sum(axis=1)
    velocities = (weights * lags * others).sum(axis=1) / np.maximum(spreads, 1e-9)
    variances = (weights * np.abs(others - velocities[:, None] * lags) ** 2).sum(axis=1) / 2
    keep = (spreads > _MIN_SPREAD**2) & (np.abs(velocities) > _MIN_SPEED)
    fitted = means - velocities * mean_lags
    columns = (ticks[rows], paths[rows], fitted, velocities, fitted, variances)
    return Walkers(*(column[keep] for column in columns))


def _scan_topics(bag: Bag, named: Sequence[str]) -> list[str]:
    """Plainest names first: /scan is the driver's own, beside /scan_filtered."""
    scans = [t.name for t in bag.topics.values() if t.type == messages.SCAN_TYPE and t.count]
    chosen = {bag.topic(name).name for name in named}
    if unfit := sorted(chosen - set(scans)):
        raise InputError(f"{unfit[0]} has no LaserScan messages; the bag has {bag.listing()}")
    if len(chosen or scans) < 2:
        raise InputError(
            f"calibration needs the LaserScan topics of two or more scanners; "
            f"{bag.path} has {bag.listing()}"
        )
    return sorted(chosen or scans, key=lambda name: (len(name), name))


class _Follower:
    """A detector and a tracker for one scanner alone."""

    def __init__(self, topic: str, settings: Settings) -> None:
        self.topic, self.frame = topic, ""
        self._settings = settings
        self._tracker = Tracker(settings.tracker, settings.groups)
        self._cycles: list[tuple[int, IntArray, FloatArray]] = []
        self._lags: list[int] = []
        self._views: list[View] = []
        self._view_stride, self._sweeps = 1, 0

    def add(self, scan: Scan, recorded: int) -> None:
        if not self._lags:
            self.frame, self._first, self._last = scan.frame, scan, scan.stamp - SECOND
            self._detector = Detector(
                self._settings.detector, TransformHistory(), self.topic, scan.frame
            )
        if scan.frame != self.frame:
            raise InputError(
                f"{self.topic} carries the frames {self.frame!r} and {scan.frame!r}; "
                "record each scanner on a topic of its own"
            )
        self._lags.append(recorded - scan.stamp)
        in_sectors = scan.angle_min != self._first.angle_min
        if in_sectors or not 0 <= scan.stamp - self._last < _MIN_PERIOD * SECOND:
            self._last = scan.stamp
            self._follow(self._detector.push(scan))

    def survey(self, origin: int) -> Survey:
        self._follow(self._detector.flush())
        self._keep(self._tracker.flush())
        cycles = self._cycles or [(origin, np.zeros(0, dtype=int), np.zeros((0, 2)))]
        times = np.concatenate([np.full(len(ids), (at - origin) / SECOND) for at, ids, _ in cycles])
        paths = np.concatenate([ids for _, ids, _ in cycles])
        points = as_points(np.concatenate([measured for _, _, measured in cycles]))
        smooth = smooth_paths(times + self._delays(points), paths, points)
        lag = float(np.median(self._lags)) / SECOND
        return Survey(self.topic, self.frame, smooth, lag, self._background())

    def _follow(self, found: list[Detections]) -> None:
        for detections in found:
            self._keep(self._tracker.push(detections))
            if detections.view and self._sweeps % self._view_stride == 0:
                self._views.append(detections.view)
            self._sweeps += 1
            if len(self._views) > _MOST_VIEWS:
                self._views, self._view_stride = self._views[::2], 2 * self._view_stride

    def _keep(self, cycles: list[Tracks]) -> None:
        for tracks in cycles:
            seen = tracks.measured_variances > 0
            self._cycles.append((tracks.stamp, tracks.ids[seen], tracks.measured[seen]))

    def _delays(self, points: ComplexArray) -> FloatArray:
        """Seconds from a scan's stamp to the ray that meets each point."""
        scan = self._first
        duration = scan.time_increment * len(scan.ranges)
        if not (0 < duration <= _LONGEST_SWEEP and scan.angle_increment):
            return np.zeros(len(points))
        turned = (np.angle(points) - scan.angle_min) * np.sign(scan.angle_increment) % math.tau
        return np.minimum(turned / abs(scan.angle_increment) * scan.time_increment, duration)

    def _background(self) -> ComplexArray:
        """Where each ray ends when nobody is in its way."""
        if not self._views:
            return np.zeros(0, dtype=complex)
        last = self._views[-1]
        ranges = np.array([v.ranges for v in self._views if len(v.ranges) == len(last.ranges)])
        far = np.sort(ranges, axis=0)[-1 - len(ranges) // 10]
        on_it = np.abs(ranges - far) < _WALL_DEPTH
        ends = (ranges * on_it).sum(axis=0, dtype=float) / on_it.sum(axis=0)
        angles = last.angle_min + last.angle_increment * np.arange(len(ends))
        return np.asarray(ends * np.exp(1j * angles))[(far > 0) & (far < last.range_max)]
