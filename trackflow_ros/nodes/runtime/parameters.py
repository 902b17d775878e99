"""ROS parameters from settings dataclasses."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, TypeVar

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.base.settings import Declaration, StageSettings

Section = TypeVar("Section", bound=StageSettings)

# One parameter file serves the whole chain, so each node also meets the others' sections.
_CHAIN_SECTIONS = (
    "associator",
    "detector",
    "groups",
    "obstacles",
    "tracker",
    "visualizer",
    "zones",
)
_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service")


def full_name(section: str, key: str) -> str:
    return f"{section}.{key}" if section else key


class Parameters:
    """Declares a node's settings, and keeps them in step with its parameters.

    The node must allow undeclared parameters, so that a misspelt name gets here and can be
    answered. `changed` is called after each accepted change, and `is_running` tells whether only
    live settings may change.
    """

    def __init__(
        self,
        node: Node,
        sections: Mapping[str, type[StageSettings]],
        is_running: Callable[[], bool],
        changed: Callable[[], None],
    ) -> None:
        self._node, self._is_running, self._changed = node, is_running, changed
        self._declarations = {
            full_name(section, key): declaration
            for section, kind in sections.items()
            for key, declaration in kind.declarations().items()
        }
        self._settings = {section: kind() for section, kind in sections.items()}
        given = self._overrides()
        self._settings = self._with(given)
        for name, declaration in self._declarations.items():
            section, _, key = name.rpartition(".")
            value = getattr(self._settings[section], key)
            # ROS takes an empty list for bytes; one empty text stands for it.
            value = (list(value) or [""]) if isinstance(value, tuple) else value
            node.declare_parameter(name, value, _descriptor(declaration), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def of(self, kind: type[Section]) -> Section:
        return next(each for each in self._settings.values() if isinstance(each, kind))

    def stage_values(self) -> dict[str, Any]:
        """The value of each parameter that belongs to a stage."""
        return {
            full_name(section, key): value
            for section, settings in self._settings.items()
            if section
            for key, value in vars(settings).items()
        }

    def _overrides(self) -> dict[str, Any]:
        given = {}
        # The public way to these, declaring them all, fails on an empty list.
        for name, parameter in self._node._parameter_overrides.items():
            section = name.rpartition(".")[0]
            if name in self._declarations or (section and section in self._settings):
                given[name] = parameter.value
            elif section not in _CHAIN_SECTIONS:
                # Only a near miss is worth a word: the rest may be meant for other nodes.
                for nearest in get_close_matches(name, self._declarations, n=1, cutoff=0.8):
                    self._node.get_logger().warning(
                        f"ignoring unknown parameter {name!r}; did you mean {nearest!r}?"
                    )
        return given

    def _with(self, values: Mapping[str, Any]) -> dict[str, StageSettings]:
        changes: dict[str, dict[str, Any]] = {section: {} for section in self._settings}
        for name, value in values.items():
            if name not in self._declarations:
                raise InputError(
                    f"unknown parameter {name!r}; {suggestion(name, self._declarations)}"
                )
            declaration = self._declarations[name]
            if isinstance(declaration.default, tuple) and isinstance(value, str | None):
                value = [value or ""]
            section, _, key = name.rpartition(".")
            changes[section][key] = declaration.checked(name, value)
        return {name: replace(each, **changes[name]) for name, each in self._settings.items()}

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {each.name: each.value for each in parameters if each.name not in _OWNED_BY_ROS}
        before = self._settings
        try:
            self._settings = self._with(values)
            for name in values:
                self._check_change(name, before)
            self._changed()
        except InputError as error:
            self._settings = before
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _check_change(self, name: str, before: Mapping[str, StageSettings]) -> None:
        section, _, key = name.rpartition(".")
        differs = getattr(before[section], key) != getattr(self._settings[section], key)
        if differs and self._is_running() and not self._declarations[name].live:
            raise InputError(
                f"{name} cannot change while the node runs; give it at launch, "
                "or deactivate and clean up the node first"
            )


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    notes = [f"one of {', '.join(declaration.choices)}"] if declaration.choices else []
    notes.append("may change while running" if declaration.live else "fixed while running")
    unit = f"[{declaration.unit}] " if declaration.unit else ""
    # Dynamic typing lets 1 stand for 1.0; the declaration checks the type instead.
    descriptor = ParameterDescriptor(
        description=unit + declaration.meaning,
        additional_constraints="; ".join(notes),
        dynamic_typing=True,
    )
    if declaration.within:
        low, high = declaration.within
        if isinstance(declaration.default, float):
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
        else:
            whole = IntegerRange(from_value=int(low), to_value=int(min(high, 2**63 - 1)))
            descriptor.integer_range = [whole]
    return descriptor
