"""One scanner's sweeps to bodies: background removal, then shapes."""


from trackflow_ros.base.arrays import SECOND
from trackflow_ros.detection.bodies import Bodies
from trackflow_ros.detection.fixed_background import FixedBackground
from trackflow_ros.detection.people import PeopleFinder
from trackflow_ros.detection.segments import find_segments
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.sweep import Sweep
from trackflow_ros.frames import Pose


class Scanner:
    def __init__(self, first: Sweep) -> None:
        self.fan = first.fan
        self._stamp = first.stamp
        self._background = FixedBackground(first.fan)
        self._finder = PeopleFinder()

    def detect(self, sweep: Sweep, pose: Pose, settings: DetectorSettings) -> Bodies:
        elapsed = min(abs(sweep.stamp - self._stamp) / SECOND, 0.5)
        self._stamp = sweep.stamp
        beams = self._background.foreground(sweep.ranges).nonzero()[0]
        self._background.learn(sweep.ranges, elapsed, settings)
        self._finder.memory.advance(elapsed, None)
        if not len(beams):
            return Bodies.none()
        points = sweep.ranges[beams] * self.fan.directions[beams]
        segments = find_segments(self.fan, beams, points, settings.cluster_gap)
        return self._finder.find(segments, elapsed, settings)
