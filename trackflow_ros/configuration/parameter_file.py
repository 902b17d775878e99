"""ROS parameter files, read with line numbers and written.

Values stay text here. Each setting's declared type decides what they mean, so YAML's own guesses
(`1e-3` is text, `no` is false) never apply.
"""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.text import read_text

_PARAMETERS = "ros__parameters"
_DEEPEST = 12


class Entry(NamedTuple):
    node: str  # the node it is for, such as "/**"; "" in a file without ros__parameters
    name: str  # dotted, in lower case
    value: str | list[Any]
    line: int
    written: Any  # the YAML node, whose quotes tell ROS the value's type


def read_parameter_file(path: Path) -> list[Entry]:
    """Every value in a ROS parameter file, or in a plain `stage: {key: value}` one."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        documents = list(yaml.compose_all(text, yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    entries: dict[tuple[str, str], Entry] = {}
    for document in documents:
        for keys, node in _leaves(path, document, ()):
            entry = _entry(path, keys, node)
            if entry is None:
                continue
            earlier = entries.setdefault((entry.node, entry.name), entry)
            if earlier.value != entry.value:
                raise InputError(
                    f"{path}, lines {earlier.line} and {entry.line}: {entry.name} is set twice; "
                    "remove one"
                )
    return list(entries.values())


def format_parameter_file(values: Mapping[str, Any]) -> str:
    """The text of a file that gives every node the parameters `stage.key`."""
    stages: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        stage, key = name.split(".")
        # ROS cannot tell the type of an empty list, and the settings drop empty texts.
        stages.setdefault(stage, {})[key] = [*value] or [""] if isinstance(value, tuple) else value
    return yaml.safe_dump({"/**": {_PARAMETERS: stages}}, sort_keys=False, allow_unicode=True)


def format_entries(entries: Iterable[Entry]) -> str:
    """The text of a ROS parameter file with these values, each spelt as it was read."""
    by_node: dict[str, dict[str, Any]] = {}
    for entry in entries:
        by_node.setdefault(entry.node, {})[entry.name] = deepcopy(entry.written)  # no aliases

    def as_node(item: Any) -> Any:
        if isinstance(item, dict):
            pairs = [(as_node(key), as_node(value)) for key, value in item.items()]
            return yaml.MappingNode("tag:yaml.org,2002:map", pairs)
        return yaml.ScalarNode("tag:yaml.org,2002:str", item) if isinstance(item, str) else item

    content = as_node({node: {_PARAMETERS: values} for node, values in by_node.items()})
    return str(yaml.serialize(content, Dumper=yaml.BaseDumper, allow_unicode=True))


def _leaves(path: Path, node: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(node, yaml.MappingNode):
        yield keys, node
        return
    if len(keys) > _DEEPEST:
        raise InputError(f"{path}, line {node.start_mark.line + 1}: this is nested too deeply")
    for key, value in _pairs(node):
        yield from _leaves(path, value, (*keys, key))


def _pairs(node: Any) -> list[tuple[str, Any]]:
    """A mapping's keys and values, after those that it merges in with `<<` and does not set."""
    pairs = [(str(key.value).strip(), value) for key, value in node.value]
    own = [(key, value) for key, value in pairs if key != "<<"]
    merged = [
        (str(key.value).strip(), value)
        for name, source in pairs
        if name == "<<" and isinstance(source, yaml.MappingNode)
        for key, value in source.value
    ]
    return [pair for pair in merged if pair[0] not in dict(own)] + own


def _entry(path: Path, keys: tuple[str, ...], node: Any) -> Entry | None:
    line = node.start_mark.line + 1
    lowered = [key.lower() for key in keys]
    if "ros_parameters" in lowered:
        raise InputError(f"{path}, above line {line}: write {_PARAMETERS}, with two underscores")
    split = lowered.index(_PARAMETERS) if _PARAMETERS in lowered else -1
    owner = "/".join(keys[:split]) or "/**" if split >= 0 else ""
    name = ".".join(lowered[split + 1 :])
    if name.startswith("/") and "." in name:
        raise InputError(f"{path}, above line {line}: {_PARAMETERS} is missing under {keys[0]}")
    if node.value == "" and "." not in name:
        return None  # a heading whose settings are all commented out
    if isinstance(node, yaml.SequenceNode) and name:
        values = yaml.BaseLoader("").construct_sequence(node, deep=True)
        return Entry(owner, name, values, line, node)
    if not name:
        raise InputError(
            f"{path}, line {line}: expected `name: value` lines, with a space after each colon"
        )
    return Entry(owner, name, node.value.strip(), line, node)


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    problem = getattr(error, "problem", None) or getattr(error, "reason", "it is not YAML")
    if "\t" in [*text.split("\n"), ""][line]:
        return InputError(f"{path}, line {line + 1}: YAML takes no tabs; use spaces")
    return InputError(
        f"{path}, line {line + 1}: {problem}; check the indentation, and the space after each colon"
    )
