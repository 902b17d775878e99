"""Settings from presets, ROS parameter files and the command line."""

from trackflow_ros.configuration.loading import load_settings, parameters_of, preset_path
from trackflow_ros.configuration.parameter_file import format_parameter_file

__all__ = ["format_parameter_file", "load_settings", "parameters_of", "preset_path"]
