"""Bytes to messages, by the bag's own definitions where it has them and stock ones otherwise."""

from functools import cache
from typing import TYPE_CHECKING, Any

from trackflow_ros.base.resources import resource_folder
from trackflow_ros.recordings.bags.records import ZSTD_MAGIC, Channel, decompressed
from trackflow_ros.recordings.cloud_messages import LIVOX_FIELDS, LIVOX_PACKAGES

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

# Bags from before Iron carry no definitions, and `rosbags` does not know vision_msgs (version 4).
_VISION_FIELDS = {
    "Point2D": "float64 x, float64 y",
    "Pose2D": "vision_msgs/Point2D position, float64 theta",
    "BoundingBox2D": "vision_msgs/Pose2D center, float64 size_x, float64 size_y",
    "BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    "ObjectHypothesis": "string class_id, float64 score",
    "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis, "
    "geometry_msgs/PoseWithCovariance pose",
    **{
        f"Detection{kind}": "std_msgs/Header header, ObjectHypothesisWithPose[] results, "
        f"BoundingBox{kind} bbox, string id"
        for kind in ("2D", "3D")
    },
    **{
        f"Detection{kind}Array": f"std_msgs/Header header, Detection{kind}[] detections"
        for kind in ("2D", "3D")
    },
}


class UndecodableError(Exception):
    """A message that does not fit its type."""


@cache
def stock_types(package: str = "") -> "Typestore":
    """ROS 2's common types, with those of `package` if that is ours, vision_msgs or Livox's."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    definitions = {}
    if package == "trackflow_ros":
        files = resource_folder("msg").glob("*.msg")
        definitions = {file.stem: file.read_text(encoding="utf-8") for file in files}
    elif package in ("vision_msgs", *LIVOX_PACKAGES):
        fields = _VISION_FIELDS if package == "vision_msgs" else LIVOX_FIELDS
        definitions = {name: text.replace(", ", "\n") for name, text in fields.items()}
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for name, text in definitions.items():
        types.update(get_types_from_msg(text, f"{package}/msg/{name}"))
    store.register(types)
    return store


def decode(channel: Channel, data: bytes) -> Any:
    try:
        store = _types_of(channel)
        if channel.encoding == "ros1":
            return store.deserialize_ros1(data, channel.type)
        return store.deserialize_cdr(to_cdr(channel, data), channel.type)
    except Exception as error:  # the generated decoders raise whatever damaged bytes lead to
        raise UndecodableError(f"{type(error).__name__}: {error}") from error


def to_cdr(channel: Channel, data: bytes) -> bytes:
    """The message as ROS 2 sends it."""
    if channel.encoding != "ros1":
        return decompressed(data, "zstd") if data.startswith(ZSTD_MAGIC) else data
    try:
        store = stock_types(channel.type.partition("/")[0])
        return bytes(store.ros1_to_cdr(data, channel.type))
    except Exception as error:
        raise UndecodableError(f"{type(error).__name__}: {error}") from error


@cache
def _types_of(channel: Channel) -> "Typestore":
    from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

    try:
        if channel.definition:
            store = get_typestore(Stores.EMPTY)
            store.register(get_types_from_msg(channel.definition, channel.type))
            store.get_msgdef(channel.type)
            return store
    except (TypesysError, KeyError):
        pass
    if channel.encoding == "ros1":
        return get_typestore(Stores.ROS1_NOETIC)
    return stock_types(channel.type.partition("/")[0])
