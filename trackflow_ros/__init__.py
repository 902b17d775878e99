"""Track people and vehicles from laser scans, clouds and detections, through occlusions.

Start with `Pipeline`. The names here are imported on first use, so that the messages and the
command's help do not wait for the numerical libraries.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

# The generated `msg` and `srv` packages live in the colcon install space, not in this tree.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

_NAMES = {
    "pipeline": ("Output", "Pipeline", "Settings"),
    "configuration": ("load_settings",),
    "base.readings": ("Cloud", "Objects", "Scan", "Transform"),
    "base.detections": ("Detections",),
    "base.tracks": ("Status", "Tracks", "Trajectory"),
    "base.errors": ("InputError",),
    "recordings": ("read_table", "write_table"),
    "evaluation": ("score",),
    "linking": ("link",),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from trackflow_ros.base.detections import Detections as Detections
    from trackflow_ros.base.errors import InputError as InputError
    from trackflow_ros.base.readings import Cloud as Cloud
    from trackflow_ros.base.readings import Objects as Objects
    from trackflow_ros.base.readings import Scan as Scan
    from trackflow_ros.base.readings import Transform as Transform
    from trackflow_ros.base.tracks import Status as Status
    from trackflow_ros.base.tracks import Tracks as Tracks
    from trackflow_ros.base.tracks import Trajectory as Trajectory
    from trackflow_ros.configuration import load_settings as load_settings
    from trackflow_ros.evaluation import score as score
    from trackflow_ros.linking import link as link
    from trackflow_ros.pipeline import Output as Output
    from trackflow_ros.pipeline import Pipeline as Pipeline
    from trackflow_ros.pipeline import Settings as Settings
    from trackflow_ros.recordings import read_table as read_table
    from trackflow_ros.recordings import write_table as write_table
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES})
