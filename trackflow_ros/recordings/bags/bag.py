"""One recording, whatever its format, as topics and messages."""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.notices import Notices
from trackflow_ros.recordings.bags.codec import UndecodableError, decode, to_cdr
from trackflow_ros.recordings.bags.files import open_storage, storage_files
from trackflow_ros.recordings.bags.records import Channel, Storage
from trackflow_ros.recordings.messages import TRANSFORM_TYPE

log = logging.getLogger(__name__)

_RENAMED_TYPES = {"tf/msg/tfMessage": TRANSFORM_TYPE}


@dataclass(frozen=True)
class Topic:
    name: str  # always with a leading slash
    type: str
    count: int


class RawMessage(NamedTuple):
    topic: str
    type: str
    time: int  # when it was recorded, in nanoseconds
    data: bytes
    channel: Channel


class Bag:
    """An open recording. `start` and `end` are record times; `counts` holds what went wrong."""

    def __init__(self, path: Path, storages: list[Storage]) -> None:
        self.path = path
        self._notices = Notices()
        self.counts = self._notices.counts
        self.start = min(storage.start for storage in storages)
        self.end = max(storage.end for storage in storages)
        self._storages = storages
        self._channels = [
            {key: _modernised(channel) for key, channel in storage.channels.items()}
            for storage in storages
        ]
        self.topics = self._tally()
        self._report_damage()

    def topic(self, name: str) -> Topic:
        """The topic that a user means by `name`, with or without its leading slash."""
        if topic := self.topics.get(_topic_name(name)):
            return topic
        raise InputError(f"{self.path} has no topic {name}; it has {self.listing()}")

    def listing(self) -> str:
        """What the bag holds, for a message."""
        return (
            ", ".join(
                f"{topic.name} ({topic.count} {topic.type.split('/')[-1]})"
                for topic in self.topics.values()
            )
            or "no topics"
        )

    def raw(self, topics: Iterable[str]) -> Iterator[RawMessage]:
        """The messages of `topics`, in the order of recording."""
        wanted = {(name, self.topics[name].type) for name in topics}
        for storage, channels in zip(self._storages, self._channels, strict=True):
            keys = [key for key, each in channels.items() if (each.topic, each.type) in wanted]
            for time, key, data in storage.records(keys):
                channel = channels[key]
                yield RawMessage(channel.topic, channel.type, time, data, channel)
        self._report_damage()

    def messages(self, topics: Iterable[str]) -> Iterator[tuple[RawMessage, Any]]:
        """As `raw`, with each message decoded. One that cannot be is counted and left out."""
        for raw in self.raw(topics):
            if (message := self.decoded(raw)) is not None:
                yield raw, message

    def decoded(self, raw: RawMessage) -> Any:
        """The message, or None if it is damaged."""
        try:
            return decode(raw.channel, raw.data)
        except UndecodableError as error:
            self.skip(raw.topic, f"it is not a valid {raw.type} ({error})")
            return None

    def cdr(self, raw: RawMessage) -> bytes:
        """The message as ROS 2 sends it, or nothing if it is damaged."""
        try:
            return to_cdr(raw.channel, raw.data)
        except UndecodableError as error:
            self.skip(raw.topic, f"it does not convert to ROS 2's {raw.type} ({error})")
            return b""

    def skip(self, topic: str, cause: str) -> None:
        """Count a message that cannot be used, and say so the first time."""
        warning = f"a message on {topic} is left out, as any like it will be: {cause}"
        self._notices.count(f"{topic}: unreadable_messages", warning)

    def _tally(self) -> dict[str, Topic]:
        counts: Counter[tuple[str, str]] = Counter()
        for storage, channels in zip(self._storages, self._channels, strict=True):
            for key, channel in channels.items():
                counts[channel.topic, channel.type] += storage.counts[key]
        # Where publishers disagree on a topic's type, the busiest comes last and wins.
        ordered = sorted(counts, key=lambda key: (key[0], counts[key]))
        return {name: Topic(name, kind, counts[name, kind]) for name, kind in ordered}

    def _report_damage(self) -> None:
        if damaged := sum(storage.damaged for storage in self._storages):
            warning = f"{self.path} was cut off or is damaged; all that is intact is read"
            self._notices.say("damaged_files", warning)
            self.counts["damaged_files"] = damaged


@contextmanager
def open_bag(path: Path | str, scratch_in: Path | None = None) -> Iterator[Bag]:
    """Open a ROS 2 bag's folder, a lone .db3 or .mcap, a ROS 1 .bag, or a zip of one of these.

    The input is only ever read. What has to be unpacked or recovered goes to a temporary folder,
    in `scratch_in` if that is given.
    """
    path = Path(path)
    with ExitStack() as stack:
        temporary = tempfile.TemporaryDirectory(prefix="trackflow-", dir=scratch_in)
        scratch = Path(stack.enter_context(temporary))
        storages, refusals = [], []
        for file in storage_files(path, scratch):
            try:
                storages.append(stack.enter_context(closing(open_storage(file, scratch))))
            except InputError as refusal:
                refusals.append(refusal)
        if not storages:
            raise refusals[0]
        for each in refusals:
            log.warning("%s; the other files are read", each)
        if all(storage.damaged and not storage.counts for storage in storages):
            raise InputError(
                f"{path} is cut off or damaged before its first message; "
                "copy it again from its source"
            )
        yield Bag(path, storages)


def _topic_name(name: str) -> str:
    return "/" + "/".join(part for part in name.split("/") if part)


def _modernised(channel: Channel) -> Channel:
    return channel._replace(
        topic=_topic_name(channel.topic), type=_RENAMED_TYPES.get(channel.type, channel.type)
    )
