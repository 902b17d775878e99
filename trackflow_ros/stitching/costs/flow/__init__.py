"""A learned map of how people move through each floor cell, and link costs that follow it."""

from trackflow_ros.stitching.costs.flow.field import Arrows, FlowField

__all__ = ["Arrows", "FlowField"]
