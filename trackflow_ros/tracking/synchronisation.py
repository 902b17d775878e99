"""Merge the sensors' messages into cycles, in stamp order and within a bounded wait.

What a cycle holds depends on the stamps alone, not on the order of arrival, as long as no sensor
lags the others by more than `max_wait`.
"""

import logging
from collections import deque
from dataclasses import dataclass, field
from statistics import median_low

from trackflow_ros.base.arrays import SECOND, nanoseconds
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.notices import Notices
from trackflow_ros.tracking.settings import TrackerSettings

log = logging.getLogger(__name__)

REWIND = SECOND  # a step back longer than this may be a restarted clock
UNKNOWN_PERIOD = SECOND // 100
FORGET_SENSOR = 600 * SECOND


@dataclass(frozen=True)
class Cycle:
    """The messages that are tracked together, as a rule one of each sensor."""

    stamp: int
    messages: tuple[Detections, ...]
    periods: tuple[int, ...]  # of each message's sensor; 0 while unknown
    restart: bool = False  # the clock went back before this cycle


@dataclass
class _SensorQueue:
    pending: deque[Detections] = field(default_factory=deque)
    newest: int | None = None
    suspect: Detections | None = None  # a jump in time, believed once the next message agrees
    released: int | None = None
    intervals: deque[int] = field(default_factory=lambda: deque(maxlen=9))
    period: int = 0

    def due_before(self, end: int) -> bool:
        return self.released is None or self.released + self.period // 2 < end

    def take(self) -> Detections:
        message = self.pending.popleft()
        if self.released is not None:
            self.intervals.append(message.stamp - self.released)
            self.period = median_low(self.intervals)
        self.released = message.stamp
        return message


class CycleMerger:
    """Also drops and counts messages with odd stamps, and notices a clock that goes back."""

    def __init__(self, settings: TrackerSettings, notices: Notices | None = None) -> None:
        self.settings = settings
        self._notices = notices or Notices()
        self.counts = self._notices.counts
        self.reset()

    def reset(self) -> None:
        self._sensors: dict[str, _SensorQueue] = {}
        self._newest: int | None = None
        self._released: int | None = None
        self._left_behind: list[tuple[Detections, int]] = []  # with their sensors' periods
        self._restart = False

    def push(self, message: Detections) -> list[Cycle]:
        """The cycles that this message completes."""
        sensor = self._sensors.setdefault(message.sensor, _SensorQueue())
        suspect, sensor.suspect = sensor.suspect, None
        if suspect is not None:
            if sensor.newest is None or suspect.stamp > sensor.newest:
                if message.stamp > suspect.stamp:
                    self._accept(sensor, suspect)
                    return self._release() + self.push(message)
            elif suspect.stamp < message.stamp < sensor.newest - REWIND // 2:
                return self._start_again(sensor.newest, suspect, message)
            self._drop("wild_stamps", suspect, "its stamp is far from those around it")
        if self._is_jump(sensor, message.stamp):
            sensor.suspect = message
        elif sensor.newest is not None and message.stamp <= sensor.newest:
            self._drop("repeated_stamps", message, "its stamp does not advance")
        else:
            self._accept(sensor, message)
        return self._release()

    def flush(self) -> list[Cycle]:
        """Everything still held, at the end of the input."""
        for sensor in self._sensors.values():
            suspect, sensor.suspect = sensor.suspect, None
            if suspect is None:
                continue
            # No later message can vouch for it, so only a modest step ahead is believed.
            if 0 < suspect.stamp - (self._newest or 0) <= FORGET_SENSOR:
                self._accept(sensor, suspect)
            else:
                self._drop("wild_stamps", suspect, "its stamp is far from those around it")
        return self._release(wait=False)

    def _is_jump(self, sensor: _SensorQueue, stamp: int) -> bool:
        if sensor.newest is not None and stamp < sensor.newest - REWIND:
            return True
        ahead = max(nanoseconds(self.settings.max_wait), 5 * sensor.period // 2)
        return self._newest is not None and stamp > self._newest + ahead

    def _start_again(self, before: int, first: Detections, second: Detections) -> list[Cycle]:
        log.warning("time went back %.1f s; starting afresh", (before - first.stamp) / SECOND)
        self.counts["clock_rewinds"] += 1
        cycles = self._release(wait=False)
        others = [sensor.suspect for sensor in self._sensors.values() if sensor.suspect is not None]
        self.reset()
        self._restart = True
        for message in (first, *others, second):
            cycles += self.push(message)
        return cycles

    def _accept(self, sensor: _SensorQueue, message: Detections) -> None:
        sensor.newest = message.stamp
        sensor.pending.append(message)
        if self._newest is None or message.stamp > self._newest:
            self._newest = message.stamp

    def _drop(self, kind: str, message: Detections, cause: str) -> None:
        sensor = message.sensor or "the input"
        self._notices.count(kind, f"dropped a message of {sensor}: {cause}")

    def _release(self, wait: bool = True) -> list[Cycle]:
        cycles = []
        while (start := self._oldest_pending()) is not None:
            end = self._end_of_cycle(start)
            if wait and self._worth_waiting(start, end):
                break
            cycles.append(self._take_cycle(start, end))
        return cycles

    def _oldest_pending(self) -> int | None:
        """A message that its cycle has left behind joins the next one, unless it is too old."""
        for sensor in self._sensors.values():
            while sensor.pending and self._released is not None:
                behind = self._released - sensor.pending[0].stamp
                if behind < 0:
                    break
                if behind <= nanoseconds(self.settings.max_wait):
                    self._left_behind.append((sensor.take(), sensor.period))
                else:
                    cause = (
                        f"it is {behind / SECOND:.2f} s behind the other sensors; "
                        "synchronise the clocks or raise tracker.max_wait"
                    )
                    self._drop("late_messages", sensor.pending.popleft(), cause)
        return min((s.pending[0].stamp for s in self._sensors.values() if s.pending), default=None)

    def _end_of_cycle(self, start: int) -> int:
        """Just under the shortest period on, or at the first lull of half that period."""
        sensors = self._sensors.values()
        period = min((sensor.period for sensor in sensors if sensor.period), default=UNKNOWN_PERIOD)
        end = start + period // 2
        for stamp in sorted(sensor.pending[0].stamp for sensor in sensors if sensor.pending):
            if stamp < end:
                end = min(stamp + period // 2, start + period * 19 // 20)
        return end

    def _worth_waiting(self, start: int, end: int) -> bool:
        patience = nanoseconds(self.settings.max_wait)
        newest = self._newest or 0
        if newest - start >= patience:
            return False
        if self._released is None:  # not every sensor has spoken yet
            return True
        return any(
            not sensor.pending
            and sensor.newest is not None
            and newest - sensor.newest < patience + 2 * sensor.period
            and sensor.due_before(end)
            for sensor in self._sensors.values()
        )

    def _take_cycle(self, start: int, end: int) -> Cycle:
        chosen = []
        for name, sensor in sorted(self._sensors.items()):
            if sensor.pending:
                stamp = sensor.pending[0].stamp
                if stamp == start or (stamp < end and sensor.due_before(end)):
                    chosen.append(sensor)
            elif sensor.suspect is None and start - (sensor.newest or 0) > FORGET_SENSOR:
                del self._sensors[name]
        taken = [(sensor.take(), sensor.period) for sensor in chosen]
        self._released = max(message.stamp for message, _ in taken)
        taken += sorted(self._left_behind, key=lambda entry: (entry[0].sensor, entry[0].stamp))
        restart, self._restart, self._left_behind = self._restart, False, []
        messages, periods = zip(*taken, strict=True)
        return Cycle(self._released, messages, periods, restart)
