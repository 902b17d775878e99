"""Track people and vehicles from laser scans and detections, through occlusions."""

from pkgutil import extend_path

# The generated `msg` and `srv` packages live in the colcon install space, not in this tree.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
