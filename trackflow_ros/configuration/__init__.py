"""Presets, parameter files and overrides in, `Settings` out. Read `loading` first."""

from trackflow_ros.configuration.loading import (
    declarations_by_name,
    load_settings,
    parameters_of,
    preset_path,
    with_values,
)
from trackflow_ros.configuration.parameter_file import format_parameter_file

__all__ = [
    "declarations_by_name",
    "format_parameter_file",
    "load_settings",
    "parameters_of",
    "preset_path",
    "with_values",
]
