"""Whole runs: a recording through the pipeline into a folder of results."""

from trackflow_ros.runs.extras import Extras
from trackflow_ros.runs.notes import kept_notes
from trackflow_ros.runs.results import Results, open_results
from trackflow_ros.runs.single import Outcome, track_recording
from trackflow_ros.runs.source import Recording

__all__ = [
    "Extras",
    "Outcome",
    "Recording",
    "Results",
    "kept_notes",
    "open_results",
    "track_recording",
]
