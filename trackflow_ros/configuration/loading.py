"""Layers a preset, parameter files and single overrides into checked settings."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.base.resources import resource_folder
from trackflow_ros.base.settings import Declaration
from trackflow_ros.configuration.parameter_file import Entry, read_parameter_file
from trackflow_ros.pipeline import Settings

log = logging.getLogger(__name__)

_TRUTH_VALUES = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
# Not 1,234, which could be a thousand.
_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+")


def preset_path(name: str) -> Path:
    """The parameter file of a preset."""
    files = resource_folder("config").glob("*.yaml")
    presets = {file.stem: file for file in files if b"ros__parameters" in file.read_bytes()}
    if name.lower() not in presets:
        raise InputError(f"there is no preset {name!r}; {suggestion(name, presets)}")
    return presets[name.lower()]


def load_settings(
    preset: str = "people", files: Iterable[Path | str] = (), overrides: Iterable[str] = ()
) -> Settings:
    """The settings of a preset, changed by parameter files and then by single values.

    Args:
        preset: "people", "vehicles", "traffic" or "objects".
        files: ROS parameter files; a later one wins.
        overrides: Texts such as "associator.max_gap=6", in the setting's own unit.

    Raises:
        InputError: A name is unknown, a value is out of range, or a file is malformed.
        OSError: A file cannot be read.
    """
    declarations = declarations_by_name()
    values: dict[str, Any] = {}
    for path in (preset_path(preset), *map(Path, files)):
        values.update(_file_values(path, declarations))
    for override in overrides:
        name, equals, text = override.replace(":=", "=", 1).partition("=")
        if not equals:
            raise InputError(f"--set takes stage.key=value, not {override!r}")
        name = name.strip().lower()
        values[name] = _value(name, text.strip(), declarations)
    return with_values(Settings(), values)


def declarations_by_name() -> dict[str, Declaration]:
    """Every setting's declaration, under its parameter name `stage.key`."""
    defaults = Settings()
    return {
        f"{stage.name}.{key}": declaration
        for stage in fields(defaults)
        for key, declaration in getattr(defaults, stage.name).declarations().items()
    }


def parameters_of(settings: Settings) -> dict[str, Any]:
    """Every setting's value, under its parameter name."""
    names = (name.split(".") for name in declarations_by_name())
    return {f"{stage}.{key}": getattr(getattr(settings, stage), key) for stage, key in names}


def with_values(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """`settings` with the named parameters changed."""
    stages: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        stage, key = name.split(".")
        stages.setdefault(stage, {})[key] = value
    changed = {stage: replace(getattr(settings, stage), **new) for stage, new in stages.items()}
    return replace(settings, **changed)


def _file_values(path: Path, declarations: dict[str, Declaration]) -> dict[str, Any]:
    values, ignored = {}, []
    # As in ROS, what is set for one node beats what is set for all.
    for entry in sorted(read_parameter_file(path), key=lambda entry: "*" not in entry.node):
        if not _is_meant_for_a_stage(entry, declarations):
            ignored.append(entry.name)
            continue
        try:
            values[entry.name] = _value(entry.name, entry.value, declarations)
        except InputError as error:
            raise InputError(f"{path}, line {entry.line}: {error}") from None
    if ignored:
        log.info("%s: not settings of a stage, so unused here: %s", path, ", ".join(ignored[:12]))
    return values


def _is_meant_for_a_stage(entry: Entry, declarations: dict[str, Declaration]) -> bool:
    """A ROS file may also hold topics, frames, and the parameters of other packages' nodes."""
    stages = {name.split(".")[0] for name in declarations}
    head = entry.name.split(".")[0]
    if not entry.node or head in stages:
        return True
    if "*" not in entry.node and entry.node.lower().split("/")[-1] not in stages:
        return False
    lacks_stage = any(name.endswith(f".{entry.name}") for name in declarations)
    return lacks_stage or ("." in entry.name and bool(get_close_matches(head, stages, cutoff=0.75)))


def _value(name: str, written: str | list[str], declarations: dict[str, Declaration]) -> Any:
    if name not in declarations:
        same_key = [known for known in declarations if known.split(".")[1] == name.split(".")[-1]]
        hint = f"did you mean {same_key[0]!r}?" if same_key else suggestion(name, declarations)
        raise InputError(f"there is no setting {name!r}; {hint}")
    declaration = declarations[name]
    if isinstance(written, list):
        return declaration.checked(name, written)
    return declaration.checked(name, _parsed(written, declaration))


def _parsed(text: str, declaration: Declaration) -> object:
    """`text` in the declared type, or as it is if it does not fit."""
    default = declaration.default
    if isinstance(default, bool):
        return _TRUTH_VALUES.get(text.lower(), text)
    if isinstance(default, str):
        return text.lower() if text.lower() in declaration.choices else text
    if isinstance(default, tuple):
        try:
            return yaml.load(text, yaml.BaseLoader) if text.startswith("[") else [text]
        except yaml.YAMLError:
            return text
    try:
        number = float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    except ValueError:
        return text
    return int(number) if text.isdigit() and number.is_integer() else number
