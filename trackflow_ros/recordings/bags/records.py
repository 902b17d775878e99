"""What every storage format delivers."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol


class Channel(NamedTuple):
    """One publisher's stream within a storage file."""

    topic: str
    type: str  # as ROS 2 spells it: sensor_msgs/msg/LaserScan
    encoding: str  # "cdr" or "ros1"
    definition: str  # in .msg syntax; "" where the file has none


class Record(NamedTuple):
    time: int  # when it was recorded, in nanoseconds
    channel: int
    data: bytes


class Storage(Protocol):
    """One file of a bag."""

    channels: dict[int, Channel]
    counts: Counter[int]  # messages of each channel
    start: int
    end: int
    damaged: bool  # may turn true while reading

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        """The intact messages of `channels`, by record time."""

    def close(self) -> None: ...
