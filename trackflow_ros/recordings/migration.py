"""Bags of Trackflow's version 1 messages, in today's layout."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.resources import resource_folder
from trackflow_ros.recordings.bags.bag import Bag, RawMessage, open_bag
from trackflow_ros.recordings.bags.bag_writer import BagWriter
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.bags.records import Channel
from trackflow_ros.recordings.outputs import whole_folder
from trackflow_ros.recordings.wire import VERSION, version_of

_OURS = "trackflow_ros/msg/"
# The fields that version 2 added, each with the value that says "unknown".
_ADDED: dict[str, dict[str, Any]] = {
    "DetectionArray": {"classes": [], "yaws": np.zeros(0), "heights": np.zeros(0)},
    "Track": {"yaw": 0.0, "has_yaw": False, "class_name": ""},
    "TrackArray": {},
    "Trajectory": {"class_name": "", "height": 0.0, "yaws": np.zeros(0)},
}
_CHANGED = {_OURS + name for name in _ADDED if name != "Track"}
_METADATA = "metadata.yaml"
_UNKNOWN_HASH = "RIHS01_" + "0" * 64


def todays_message(bag: Bag, raw: RawMessage) -> Any:
    """The decoded message, with today's fields if it is Trackflow's; None if it is damaged."""
    if raw.type not in _CHANGED:
        return bag.decoded(raw)
    message = None if raw.channel.definition else _as_version_1(bag, raw)
    if (message := message or bag.decoded(raw)) is None:
        return None
    if message.version > VERSION:
        raise InputError(f"{bag.path}: {raw.topic} comes from a newer Trackflow; upgrade")
    message.version = VERSION
    for part in (message, *getattr(message, "tracks", ())):
        for name, value in _ADDED[part.__msgtype__.removeprefix(_OURS)].items():
            if not hasattr(part, name):
                setattr(part, name, value)
    return message


def migrate(path: Path, folder: Path, overwrite: bool = False) -> Counter[str]:
    """Copy the ROS 2 bag at `path` to the MCAP bag `folder`, with Trackflow's messages renewed.

    Returns how many messages were `renewed`, `copied` as they are, and left out as `damaged`.
    Raises `InputError` for what is no ROS 2 bag, or if `folder` holds a bag already.
    """
    counts: Counter[str] = Counter()
    name = folder.resolve().name
    inputs = [path, *(path.iterdir() if path.is_dir() else [path.with_name(_METADATA)])]
    with (
        open_bag(path) as bag,
        whole_folder(folder, (_METADATA, f"{name}.mcap"), overwrite, inputs) as staging,
    ):
        offers, declared = _offered_profiles(path), set()
        with BagWriter(staging / name) as writer:
            for raw in bag.raw(bag.topics):
                if raw.channel.encoding != "cdr":
                    raise InputError(f"{path} is no ROS 2 bag; there is nothing to migrate")
                if raw.topic not in declared:
                    declared.add(raw.topic)
                    described = None if raw.type in _CHANGED else _description(raw.channel)
                    writer.declare(raw.topic, raw.type, described, offers.get(raw.topic, ""))
                if raw.type not in _CHANGED and (data := bag.cdr(raw)):
                    writer.write_raw(raw.topic, raw.type, raw.time, data)
                    counts["copied"] += 1
                elif raw.type in _CHANGED and (message := todays_message(bag, raw)) is not None:
                    writer.write(raw.topic, raw.time, message)
                    counts["renewed"] += 1
                else:
                    counts["damaged"] += 1
        for file in list((staging / name).iterdir()):
            file.rename(staging / file.name)
        (staging / name).rmdir()
    return counts


def _as_version_1(bag: Bag, raw: RawMessage) -> Any:
    """For a bag without definitions, as Humble records them. None if it is anything else."""
    with suppress(Exception):  # the generated decoders raise whatever other bytes lead to
        if version_of(data := bag.cdr(raw)) < VERSION:
            return _version_1_types().deserialize_cdr(data, raw.type)
    return None


@cache
def _version_1_types() -> Any:
    texts = {}
    for file in resource_folder("msg").glob("*.msg"):
        added, lines = _ADDED.get(file.stem, {}), file.read_text(encoding="utf-8").splitlines()
        kept = (line for line in lines if not added.keys() & line.split()[1:2])
        texts[_OURS + file.stem] = "\n".join(kept)
    return _types(texts.items(), "ROS2_JAZZY")


def _types(definitions: Iterable[tuple[str, str]], stock: str) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, types = get_typestore(Stores[stock]), {}
    for name, text in definitions:
        types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


def _description(channel: Channel) -> tuple[str, str]:
    """The definition and hash of a type: the bag's own, or else the stock one, or else none."""
    from rosbags.typesys import TypesysError

    with suppress(TypesysError, KeyError):
        if channel.definition:
            own = _types([(channel.type, channel.definition)], "EMPTY")
            return channel.definition, own.hash_rihs01(channel.type)
        stock = stock_types(channel.type.partition("/")[0])
        definition = stock.generate_msgdef(channel.type, ros_version=2)[0]
        return definition, stock.hash_rihs01(channel.type)
    return channel.definition, _UNKNOWN_HASH


def _offered_profiles(path: Path) -> dict[str, Any]:
    """Each topic's quality of service, as the bag's metadata gives it; without any, none."""
    metadata = path / _METADATA if path.is_dir() else path.with_name(_METADATA)
    try:
        information = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        topics = [each["topic_metadata"] for each in information["topics_with_message_count"]]
        return {each["name"]: each.get("offered_qos_profiles", "") for each in topics}
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return {}
