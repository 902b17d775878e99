"""One recording through the pipeline into a result folder."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from trackflow_ros.base.detections import Detections
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Reading
from trackflow_ros.calibration.drift import DriftMonitor
from trackflow_ros.configuration import parameters_of, with_values
from trackflow_ros.evaluation import Scores
from trackflow_ros.pipeline import Pipeline, Settings
from trackflow_ros.recordings import split_topics
from trackflow_ros.runs.extras import Extras
from trackflow_ros.runs.notes import kept_notes
from trackflow_ros.runs.results import open_results
from trackflow_ros.runs.source import Recording, Source, feed, open_source


class Outcome(NamedTuple):
    summary: dict[str, Any]  # as in summary.json
    scores: dict[str, Scores]  # of each table, if there was truth


def track_recording(
    recording: Recording,
    settings: Settings,
    folder: Path,
    *,
    extras: Extras | None = None,
    overwrite: bool = False,
    other_inputs: Iterable[Path] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Outcome:
    """What `trackflow track` does. `progress` is told the messages done, and their total."""
    inputs = [split_topics(path)[0] for path in (recording.path, *other_inputs)]
    with (
        kept_notes() as said,
        open_results(folder, overwrite, extras, inputs) as results,
        open_source(recording) as source,
    ):
        pipeline = pipeline_for(source, settings)
        done, drift = 0, DriftMonitor()
        for topic, event in source.events:
            results.add_input(topic, event)
            output = feed(pipeline, topic, event)
            results.add(output, pipeline.final_before)
            for found in output.detections:
                drift.add(found)
            if progress and isinstance(event, Reading | Detections):
                done += 1
                progress(done, source.length)
        results.add(pipeline.finish())
        counts = dict(sorted((source.counts + pipeline.counts).items()))
        if not results.cycles:
            causes = [*pipeline.problems.values(), *said["warnings"][::-1], "no message is usable"]
            raise InputError(f"nothing in {recording.path} could be tracked: {causes[0]}")
        details = {
            "input": str(recording.path),
            "counts": counts,
            "drift": list(drift.alarms),
            **said,
        }
        summary = results.finish({**details, "settings": parameters_of(settings)})
    return Outcome(summary, results.scores)


def pipeline_for(source: Source, settings: Settings) -> Pipeline:
    """A pipeline in the source's frame, in which a rig's sensors have their own settings."""
    own = {
        name: with_values(settings, each).detector for name, each in source.sensor_settings.items()
    }
    return Pipeline(settings, source.frame, own)
