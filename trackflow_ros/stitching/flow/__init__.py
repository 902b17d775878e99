"""A learned map of how people move through each floor cell, and link costs that follow it."""

from trackflow_ros.stitching.flow.field import Arrows, FlowField
from trackflow_ros.stitching.flow.walks import fitting_cell_size, walks_in

__all__ = ["Arrows", "FlowField", "fitting_cell_size", "walks_in"]
