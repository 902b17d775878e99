"""A recording in, a folder of results out. Read `single` first."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trackflow_ros.runs.extras import Extras
    from trackflow_ros.runs.results import Results, open_results
    from trackflow_ros.runs.single import track_recording
    from trackflow_ros.runs.source import Recording

__all__ = ["Extras", "Recording", "Results", "open_results", "track_recording"]
_MODULES = {
    "Extras": "extras",
    "Recording": "source",
    "Results": "results",
    "open_results": "results",
    "track_recording": "single",
}


def __getattr__(name: str) -> Any:
    """Import on first use: a node that needs one small module here must start quickly."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
