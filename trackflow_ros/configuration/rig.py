"""Rig files: which sensors there are, where they are mounted, and how their clocks differ."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.base.readings import Transform
from trackflow_ros.base.text import read_text
from trackflow_ros.configuration.loading import load_settings
from trackflow_ros.recordings import fixed_transform

_VERSIONS = ("1", "2")  # 2 added `clock_offset`


@dataclass(frozen=True)
class Sensor:
    topic: str
    mount: str = ""  # as the `mounts` parameter takes it
    parameters: Mapping[str, Any] = field(default_factory=dict)  # `detector.*`, for it alone
    clock_offset: float = 0.0  # s, added to the stamp of each of its messages


@dataclass(frozen=True)
class Rig:
    sensors: tuple[Sensor, ...] = ()
    frame: str = ""
    preset: str = ""
    map_topic: str = ""


class _Loader(yaml.BaseLoader):
    """Values stay text, so that no frame's name turns into a number, and no key may repeat."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for number, (key, _) in enumerate(node.value):
            if key.value in keys[:number]:
                raise yaml.YAMLError(
                    f"line {key.start_mark.line + 1} gives {key.value!r} a second time. "
                    "Each sensor starts with `- topic:`"
                )
        return super().construct_mapping(node, deep)


def parse_mount(text: str) -> Transform:
    """The transform written 'PARENT CHILD X Y Z ROLL PITCH YAW', or an `InputError`."""
    words = text.split()
    try:
        pose = [float(word) for word in words[2:]]
    except ValueError:
        pose = []
    if len(pose) != 6:
        raise InputError(f"a mount is 'PARENT CHILD X Y Z ROLL PITCH YAW', not {text!r}")
    return fixed_transform(words[0], words[1], pose)


def read_rig(path: Path) -> Rig:
    """The rig in a file of any version so far. An `InputError` names what is wrong with it."""
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    try:
        return _rig(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def format_rig(rig: Rig, heading: str, remarks: Mapping[str, str]) -> str:
    """The text of a rig file with `rig`'s frame, topics, mounts and clocks.

    `heading` and the `remarks`, by topic, become comments.
    """
    lines = [f"# {line}" for line in heading.splitlines()]
    lines += [f"version: {_VERSIONS[-1]}", f"frame: {_quoted(rig.frame)}", "sensors:"]
    for sensor in rig.sensors:
        lines += [f"  # {remarks[sensor.topic]}", f"  - topic: {_quoted(sensor.topic)}"]
        if sensor.mount:
            parent, frame, *pose = sensor.mount.split()
            lines += [
                "    mount:",
                f"      parent: {_quoted(parent)}",
                f"      frame: {_quoted(frame)}",
                f"      xyz: [{', '.join(pose[:3])}]",
                f"      rpy: [{', '.join(pose[3:])}]",
            ]
        if sensor.clock_offset:
            lines.append(f"    clock_offset: {sensor.clock_offset:.4f}")
    return "\n".join(lines) + "\n"


def _quoted(name: str) -> str:
    return yaml.safe_dump(name).splitlines()[0]


def _rig(content: Any) -> Rig:
    texts = ("frame", "preset", "map_topic")
    _check_keys(content, "a rig", ["sensors"], ["version", *texts])
    if content.get("version", _VERSIONS[0]) not in _VERSIONS:
        raise InputError(
            f"version {content['version']} is unknown; this Trackflow reads up to {_VERSIONS[-1]}"
        )
    if not isinstance(content["sensors"], list) or not content["sensors"]:
        raise InputError("sensors must be a list, each entry starting `- topic:`")
    sensors = []
    for number, entry in enumerate(content["sensors"], 1):
        try:
            sensors.append(_sensor(entry))
        except InputError as error:
            raise InputError(f"sensor {number}: {error}") from None
    topics = [sensor.topic for sensor in sensors]
    if repeated := [topic for topic in topics if topics.count(topic) > 1]:
        raise InputError(f"{repeated[0]} is listed twice")
    return Rig(tuple(sensors), *(_text(content, key) for key in texts))


def _sensor(entry: Any) -> Sensor:
    _check_keys(entry, "a sensor", ["topic"], ["mount", "clock_offset", "detector"])
    if not (topic := _text(entry, "topic")):
        raise InputError("its topic is empty")
    mount = _mount(entry["mount"]) if "mount" in entry else ""
    own = entry.get("detector") or {}
    if not isinstance(own, dict):
        raise InputError("detector must hold `name: value` lines")
    checked = load_settings(overrides=[f"detector.{key}={value}" for key, value in own.items()])
    values = {f"detector.{key.lower()}": getattr(checked.detector, key.lower()) for key in own}
    return Sensor(topic, mount, values, _clock_offset(entry.get("clock_offset", "0")))


def _clock_offset(text: Any) -> float:
    try:
        seconds = float(text)
    except (TypeError, ValueError):
        seconds = math.nan
    if not abs(seconds) < 2**32:  # the span of a ROS stamp
        raise InputError(f"clock_offset must be a number of seconds, such as -0.05, not {text!r}")
    return seconds


def _mount(entry: Any) -> str:
    _check_keys(entry, "a mount", ["parent", "frame"], ["xyz", "rpy"])
    words = [_text(entry, "parent"), _text(entry, "frame")]
    for key in ("xyz", "rpy"):
        numbers = entry.get(key, ["0"] * 3)
        if not isinstance(numbers, list) or len(numbers) != 3:
            raise InputError(f"{key} must be three numbers in brackets, not {numbers!r}")
        words += map(str, numbers)
    parse_mount(mount := " ".join(words))
    return mount


def _text(entry: Mapping[str, Any], key: str) -> str:
    if not isinstance(value := entry.get(key, ""), str):
        raise InputError(f"{key} must be one name, not {value!r}")
    return value


def _check_keys(entry: Any, what: str, needed: list[str], optional: Collection[str]) -> None:
    if not isinstance(entry, dict):
        raise InputError(f"{what} needs `name: value` lines, among them {' and '.join(needed)}")
    known = [*needed, *optional]
    if unknown := [key for key in entry if key not in known]:
        raise InputError(f"{what} has no {unknown[0]!r}; {suggestion(unknown[0], known)}")
    if missing := [key for key in needed if key not in entry]:
        raise InputError(f"{what} needs {missing[0]!r}")
