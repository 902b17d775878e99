"""The tree of frames over the recent past."""

import math
from bisect import bisect_left
from functools import reduce
from operator import matmul

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Transform
from trackflow_ros.frames.pose import Pose

_KEPT = 30 * SECOND
_REWIND = 2 * SECOND  # a sample this far behind its link's newest means that the clock went back
_SLOW_REPEAT = 4 * SECOND // 10  # odometry comes faster than this; a repeated mount need not
_IDENTITY = Pose()
_STILL_FRAMES = ("odom", "odom_combined", "map", "world")


def is_still(frame: str) -> bool:
    """Whether the name is one that ROS gives to frames that do not move, prefixed or not."""
    return frame.rpartition("/")[2] in _STILL_FRAMES or frame.endswith("_odom")


class _Link:
    """One frame's poses in its parent, in stamp order."""

    def __init__(self, parent: str, static: bool, stamp: int, pose: Pose) -> None:
        self.parent = parent
        self.static = static
        self.stamps = [stamp]
        self.poses = [pose]
        self.unchanging = True

    def insert(self, stamp: int, pose: Pose) -> None:
        place = bisect_left(self.stamps, stamp)
        if place < len(self.stamps) and self.stamps[place] == stamp:
            return
        self.unchanging = self.unchanging and pose == self.poses[0]
        self.stamps.insert(place, stamp)
        self.poses.insert(place, pose)
        if self.stamps[0] < stamp - _KEPT - SECOND:
            stale = bisect_left(self.stamps, stamp - _KEPT) - 1
            del self.stamps[:stale], self.poses[:stale]

    def at(self, stamp: int | None, tolerance: int | None) -> Pose | None:
        stamps = self.stamps
        if self.static or stamp is None:
            return self.poses[-1]
        if stamps[0] <= stamp <= stamps[-1]:
            after = bisect_left(stamps, stamp)
            if stamps[after] == stamp:
                return self.poses[after]
            fraction = (stamp - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
            return self.poses[after - 1].towards(self.poses[after], fraction)
        slow = len(stamps) > 1 and stamps[-1] - stamps[-2] >= _SLOW_REPEAT
        if self.unchanging and (slow or tolerance is not None):
            return self.poses[-1]
        end = 0 if stamp < stamps[0] else -1
        if tolerance is not None and abs(stamp - stamps[end]) <= tolerance:
            return self.poses[end]
        return None


class TransformHistory:
    """Interpolates as tf2's buffer does, over the last 30 s of each link.

    Unlike tf2, it takes a link that is repeated slowly and has never changed for a fixed one, so
    that a mount sent on /tf twice a second does not hold every scan back. As in tf2, a link that
    changes between /tf_static and /tf is what it was last sent as.
    """

    def __init__(self) -> None:
        self._notices = Notices()
        self.counts = self._notices.counts
        self._links: dict[str, _Link] = {}

    def add(self, transform: Transform) -> None:
        """Record a transform. One that is not finite, or would close a loop, is counted instead."""
        parent, child = transform.parent.lstrip("/"), transform.child.lstrip("/")
        x, y, z, w = transform.rotation
        norm = math.hypot(x, y, z, w)
        if not (
            parent and child and abs(norm - 1) < 0.1 and math.isfinite(sum(transform.translation))
        ):
            self._refuse(transform, "it needs two names, finite numbers and a unit quaternion")
            return
        pose = Pose(transform.translation, (x / norm, y / norm, z / norm, w / norm))
        link = self._links.get(child)
        if link is None or link.parent != parent:
            if child in self.lineage(parent):
                self._refuse(transform, "it would close a loop of frames")
                return
        elif not (link.static or transform.static or transform.stamp < link.stamps[-1] - _REWIND):
            link.insert(transform.stamp, pose)
            return
        self._links[child] = _Link(parent, transform.static, transform.stamp, pose)

    def lookup(
        self, target: str, source: str, stamp: int | None, tolerance: int | None = None
    ) -> Pose | None:
        """The pose of `source` in `target` at `stamp` (None: each link's latest), if it is known.

        With a `tolerance` in nanoseconds, a link's first and last pose hold that far beyond its
        samples, and a link that has never changed holds at any time.
        """
        path = self._path(target, source)
        if path is None:
            return None
        sides = []
        for frames in path:
            poses = []
            for frame in reversed(frames):
                pose = self._links[frame].at(stamp, tolerance)
                if pose is None:
                    return None
                poses.append(pose)
            sides.append(reduce(matmul, poses) if poses else _IDENTITY)
        return sides[1] if sides[0] is _IDENTITY else sides[0].inverse() @ sides[1]

    def lineage(self, frame: str) -> list[str]:
        """`frame`, its parent, and so on up to the root of its tree."""
        frames = [frame.lstrip("/")]
        while frames[-1] in self._links:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def connected(self, one: str, other: str) -> bool:
        return self._path(one, other) is not None

    def frames(self) -> list[str]:
        return sorted({*self._links, *(link.parent for link in self._links.values())})

    def missing_mount(self, sensor_frame: str) -> str:
        """Cause and remedy if there is odometry but no link from it to the sensor; else empty."""
        top = self.lineage(sensor_frame)[-1]
        if any(map(is_still, self.lineage(sensor_frame))):
            return ""
        robots = [
            child
            for child, link in self._links.items()
            if is_still(link.parent) and not is_still(child)
        ]
        if not robots:
            return ""
        robot = next((each for each in self._links if each.endswith("base_link")), robots[0])
        return (
            f"the link {robot!r} > {top!r} is missing, though {self._links[robots[0]].parent!r} > "
            f"{robots[0]!r} is there. Give it as --static-tf {robot} {top} X Y Z ROLL PITCH YAW, "
            "or as a mount in the rig file"
        )

    def why_not(self, target: str, source: str, stamp: int) -> str:
        """Cause and remedy for a `lookup` that failed."""
        failure = f"no transform from {source!r} to {target!r}"
        path = self._path(target, source)
        if path is None:
            known = self.frames()
            return (
                f"{failure}; known frames: {', '.join(known) or 'none'}. Publish the missing "
                "transform, give it with --static-tf or as a mount in the rig file, or choose "
                "another frame."
            )
        for frame in path[0] + path[1]:
            link = self._links[frame]
            if link.at(stamp, 0) is None:
                early = stamp < link.stamps[0]
                gap = (link.stamps[0] - stamp if early else stamp - link.stamps[-1]) / SECOND
                return (
                    f"{failure} at the data's stamp: {link.parent!r} > {frame!r} "
                    f"{'starts' if early else 'ends'} {gap:.2f} s {'later' if early else 'earlier'}"
                    ". Check that it is still published and that both use the same clock."
                )
        return f"{failure} at the data's stamp"

    def _path(self, target: str, source: str) -> tuple[list[str], list[str]] | None:
        """The frames from each end up to, but without, their nearest common ancestor."""
        above_target, above_source = self.lineage(target), self.lineage(source)
        if above_target[-1] != above_source[-1]:
            return None
        while above_target and above_source and above_target[-1] == above_source[-1]:
            del above_target[-1], above_source[-1]
        return above_target, above_source

    def _refuse(self, transform: Transform, cause: str) -> None:
        link = f"{transform.parent!r} > {transform.child!r}"
        self._notices.count("invalid_transforms", f"ignoring the transform {link}: {cause}")
