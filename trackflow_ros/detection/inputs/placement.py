"""Holding each message until the transforms say where its sensor was."""

import logging
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from trackflow_ros.base.arrays import SECOND, nanoseconds
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud, Objects
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.frames import Pose, TransformHistory, choose_frame, is_still

_LONGEST_STEP = SECOND // 4  # one wild stamp must not use up the wait of the others
_TOLERANCE = SECOND // 5  # how far beyond its samples a link holds, once waiting is over
_MOST_WAITING = 1000

Message = Sweep | Cloud | Objects


class Placed(NamedTuple):
    """A message with its sensor's pose in the tracking frame."""

    message: Message
    source: str
    frame: str
    pose: Pose
    end_pose: Pose  # at the last beam of a sweep


class _Waiting(NamedTuple):
    message: Message
    source: str
    since: int


def _returns(waiting: _Waiting) -> int:
    message = waiting.message
    return len(message.returns() if isinstance(message, Sweep) else message.points)


class Placement:
    """A queue in front of the transform history. Waiting is measured in the messages' stamps."""

    def __init__(self, transforms: TransformHistory, frame: str | None, notices: Notices) -> None:
        self.frame = frame.lstrip("/") if frame else None
        self._transforms = transforms
        self._notices = notices
        self._queue: deque[_Waiting] = deque()
        self._clock = 0
        self._stamp: int | None = None
        self._placed: set[str] = set()  # frames whose messages could be placed
        self._refused: set[str] = set()

    def add(self, message: Message, source: str) -> None:
        if self._stamp is not None:
            self._clock += min(abs(message.stamp - self._stamp), _LONGEST_STEP)
        self._stamp = message.stamp
        self._queue.append(_Waiting(message, source, self._clock))

    def release(self, wait: float) -> Iterator[Placed]:
        """In order, the messages that can be placed. Those that have waited in vain are dropped."""
        while self._queue:
            message, source, since = self._queue[0]
            overdue = (
                self._clock - since >= nanoseconds(wait)
                or message.stamp > self._queue[-1].message.stamp + SECOND
                or len(self._queue) > _MOST_WAITING
            )
            frame = self.frame or self._choose(overdue)
            if frame is None:
                return
            if self._is_stray(source, frame):
                self._queue.popleft()
                self._notices.counts["missing_transforms"] += 1
                continue
            placed = self._place(message, source, frame, _TOLERANCE if overdue else None)
            if placed is None and not overdue:
                return
            self._queue.popleft()
            if placed is None:
                cause = self._transforms.why_not(frame, source, message.stamp)
                if len({each.source for each in self._queue} | {source}) > 1:
                    cause += " If its frames are echoes of one scanner, the fullest is enough."
                self._notices.refuse("missing_transforms", cause)
                self._refused.add(source)
            else:
                self._placed.add(source)
                self._notices.problem = None
                yield placed

    def _is_stray(self, source: str, frame: str) -> bool:
        """Whether waiting for this frame, in vain again, would hold up the topic's others."""
        beside_others = source in self._refused and bool(self._placed - {source})
        return beside_others and not self._transforms.connected(frame, source)

    def _choose(self, overdue: bool) -> str | None:
        # A scanner may send each echo in a frame of its own, and the later ones are nearly empty.
        waiting = max(self._queue, key=_returns) if overdue else self._queue[0]
        source = waiting.source or "map"
        frame = choose_frame(self._transforms, source)
        if not (overdue or is_still(frame)):
            return None  # the rest of the tree may be on its way
        alone = frame == source and not is_still(frame)
        reason = ", the sensor's own frame: no transform leads from it" if alone else ""
        self._notices.say("frame", f"tracking in {frame!r}{reason}", logging.INFO)
        if cause := self._transforms.missing_mount(source):
            self._notices.say("mount", f"{cause}, and start again")
        self.frame = frame
        return frame

    def _place(
        self, message: Message, source: str, frame: str, tolerance: int | None
    ) -> Placed | None:
        origin = source or frame  # a message that names no frame is taken as it is
        pose = end_pose = self._transforms.lookup(frame, origin, message.stamp, tolerance)
        if pose is None:
            return None
        if isinstance(message, Sweep) and message.duration:
            end = message.stamp + nanoseconds(message.duration)
            end_pose = self._transforms.lookup(frame, origin, end, tolerance)
        if end_pose is None and tolerance is None:
            return None
        return Placed(message, source, frame, pose, end_pose or pose)
