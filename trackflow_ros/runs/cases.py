"""A recording with its truth, ready to be scored under any settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.evaluation import Scores, score
from trackflow_ros.evaluation.rules import Rules
from trackflow_ros.pipeline import Settings
from trackflow_ros.runs.single import pipeline_for
from trackflow_ros.runs.source import Recording, feed, open_source

_ALWAYS = (-(2**63), 2**63 - 1)
_SETTLED_AFTER = 2 * SECOND  # how far past a span's end the tracker runs on


@dataclass(frozen=True)
class Case:
    name: str
    recording: Recording
    truth: Table
    span: tuple[int, int] = _ALWAYS  # the stamps that count

    def split(self) -> tuple["Case", "Case"]:
        """The first two thirds of the truth's rows, and the rest."""
        cut = int(self.truth.stamps[len(self.truth) * 2 // 3])
        return (
            replace(self, name=f"{self.name}, first two thirds", span=(self.span[0], cut)),
            replace(self, name=f"{self.name}, last third", span=(cut, self.span[1])),
        )

    def score(self, settings: Settings, rules: Rules) -> Scores:
        """The scores of the final trajectories."""
        tracks = self._within_span(final_table(self._trajectories(settings)))
        truth = self._within_span(self.truth)
        try:
            return score(
                truth, tracks, rules.match, region=rules.region, labelled_only=rules.labelled_only
            )
        except InputError as error:
            raise InputError(f"cannot score {self.name}: {error}") from None

    def _trajectories(self, settings: Settings) -> Iterator[Trajectory]:
        with open_source(self.recording) as source:
            pipeline = pipeline_for(source, settings)
            for topic, event in source.events:
                output = feed(pipeline, topic, event)
                yield from output.trajectories
                if output.tracks and output.tracks[-1].stamp > self.span[1] + _SETTLED_AFTER:
                    break
            yield from pipeline.finish().trajectories

    def _within_span(self, table: Table) -> Table:
        assert table.ids is not None
        rows = np.flatnonzero((table.stamps >= self.span[0]) & (table.stamps < self.span[1]))
        return Table(table.stamps[rows], table.positions[rows], table.ids[rows])
