"""Moved to `costs.flow`."""

from trackflow_ros.stitching.costs.flow import FlowField

__all__ = ["FlowField"]
