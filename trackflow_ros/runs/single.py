"""One recording through the pipeline into a result folder."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from trackflow_ros.base.errors import InputError
from trackflow_ros.configuration import parameters_of
from trackflow_ros.evaluation import Scores
from trackflow_ros.pipeline import Pipeline, Settings
from trackflow_ros.recordings import is_bag, split_topics
from trackflow_ros.runs.extras import Extras
from trackflow_ros.runs.front_end import Step, Steps, Totals, front_end
from trackflow_ros.runs.prefetch import has_second_core, prefetched
from trackflow_ros.runs.results import Results, open_results
from trackflow_ros.runs.source import Recording, Source, open_source

_MOST_KEPT = 100


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.said: dict[str, list[str]] = {"warnings": [], "notes": []}
        self._thread = threading.get_ident()  # a Dask worker has a run in each thread

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "of_this_machine"):  # results must not depend on the cache
            return
        kept = self.said["warnings" if record.levelno >= logging.WARNING else "notes"]
        if record.thread == self._thread and len(kept) < _MOST_KEPT:
            kept.append(record.getMessage())


@contextmanager
def kept_notes() -> Iterator[dict[str, list[str]]]:
    """The lists `warnings` and `notes`, which fill while the block runs."""
    logger, keeper = logging.getLogger("trackflow_ros"), _Keeper()
    if not logger.level:
        logger.setLevel(logging.INFO)
    logger.addHandler(keeper)
    try:
        yield keeper.said
    finally:
        logger.removeHandler(keeper)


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
    two_cores: bool = False,
) -> Outcome:
    """What `trackflow track` does. `progress` is told the messages done, and their total.

    With `two_cores`, a forked process reads and detects. The results are the same to the byte.
    """
    extras = extras or Extras()
    inputs = [split_topics(path)[0] for path in (recording.path, *other_inputs)]
    with (
        kept_notes() as said,
        open_results(folder, overwrite, extras, inputs) as results,
        open_source(recording) as source,
        ExitStack() as stack,
    ):
        batches = front_end(source, settings, extras.has_bag)
        # A table needs no detector, so the other core would have nothing to do.
        if two_cores and is_bag(inputs[0]) and has_second_core():
            batches = stack.enter_context(prefetched(batches))
        pipeline = Pipeline(settings, source.frame)
        while isinstance(batch := next(batches), Steps):
            _track(batch.steps, pipeline, results)
            if progress:
                progress(batch.done, source.length)
        totals: Totals = batch
        results.add(pipeline.finish())
        results.health = totals.health
        if not results.cycles:
            causes = [*totals.problems, *said["warnings"][::-1], "no message is usable"]
            raise InputError(f"nothing in {recording.path} could be tracked: {causes[0]}")
        counts = dict(sorted((totals.counts + pipeline.counts).items()))
        details = {"input": str(recording.path), "counts": counts, "drift": totals.drift, **said}
        summary = results.finish({**details, "settings": parameters_of(settings)})
    return Outcome(summary, results.scores)


def _track(steps: list[Step], pipeline: Pipeline, results: Results) -> None:
    outputs = [
        [(pipeline.add_detections(found), pipeline.final_before) for found in step.detections]
        for step in steps
    ]
    for step, made in zip(steps, outputs, strict=True):
        if step.event:
            results.export_input(*step.event)
        for output, final_before in made:
            results.add(output, final_before)


def pipeline_for(source: Source, settings: Settings) -> Pipeline:
    """A pipeline in the source's frame, in which a rig's sensors have their own settings."""
    return Pipeline(settings, source.frame, source.detector_settings(settings))
