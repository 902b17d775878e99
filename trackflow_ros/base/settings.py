"""Settings that declare default, unit, range and meaning together.

ROS parameters, `--set`, the checks on settings files and the reference page all derive from these
declarations.
"""

import logging
import math
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Real
from typing import Any, TypeVar

from trackflow_ros.base.errors import InputError

log = logging.getLogger(__name__)

Value = TypeVar("Value", bool, int, float, str, tuple[str, ...])


@dataclass(frozen=True)
class Declaration:
    """What is known about one setting. Its type is that of `default`."""

    default: bool | int | float | str | tuple[str, ...]
    meaning: str
    unit: str = ""
    within: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False  # safe to change while running
    retired: str = ""  # why it no longer acts; it still loads, so that released files do

    def checked(self, name: str, value: object) -> Any:
        """`value` in the declared type, or an `InputError` that says what is allowed."""
        if isinstance(self.default, bool):
            if isinstance(value, bool):
                return value
            raise InputError(f"{name} must be true or false, not {value!r}")
        if isinstance(self.default, tuple):
            if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
                return tuple(item for item in value if item)
            raise InputError(f"{name} must be a list of texts, not {value!r}")
        if isinstance(self.default, str):
            if isinstance(value, str) and (not self.choices or value in self.choices):
                return value
            allowed = f"one of {', '.join(self.choices)}" if self.choices else "text"
            raise InputError(f"{name} must be {allowed}, not {value!r}")
        return self._checked_number(name, value)

    def _checked_number(self, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
        number = float(value)
        if self.within and not self.within[0] <= number <= self.within[1]:
            allowed = f"{self.within[0]:g} to {self.within[1]:g} {self.unit}".strip()
            raise InputError(f"{name} must be from {allowed}, not {value!r}")
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value!r}")
        return int(number)


def setting(
    default: Value,
    meaning: str,
    *,
    unit: str = "",
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = False,
    retired: str = "",
) -> Value:
    """Declare a field of a `StageSettings` dataclass."""
    declaration = Declaration(default, meaning, unit, within, choices, live, retired)
    return field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class StageSettings:
    """Base of each stage's frozen settings. Values are checked on construction."""

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            object.__setattr__(self, name, declaration.checked(name, getattr(self, name)))
            if declaration.retired and getattr(self, name) != declaration.default:
                _say_retired(name, declaration.retired)

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {each.name: each.metadata["declaration"] for each in fields(cls)}


@cache  # settings are copied at every change, and once is enough
def _say_retired(name: str, reason: str) -> None:
    log.warning("the setting %s no longer acts: %s", name, reason)
