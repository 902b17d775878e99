"""The flow field under its public name; the code is in `costs.flow`."""

from trackflow_ros.stitching.costs.flow import FlowField

__all__ = ["FlowField"]
