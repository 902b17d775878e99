"""Clouds through the whole chain, and the scores of what comes out."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.table import Table
from trackflow_ros.evaluation import Scores, score
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.runs.source import feed


class Result(NamedTuple):
    live: Scores
    final: Scores
    false_tracks: int  # live or final ids that spend most of their time far from everybody
    pipeline: Pipeline


def tracked(events, truth, frame=None, settings=None):
    """`events` are clouds and transforms; `truth` is a `Table`."""
    pipeline = Pipeline(settings, frame)
    outputs = [*(feed(pipeline, "/points", event) for event in events), pipeline.finish()]
    live = _table(
        (np.full(len(each), each.stamp), each.positions, each.ids)
        for output in outputs
        for each in output.tracks
    )
    final = _table(
        (each.stamps, each.states[:, :2], np.full(len(each.stamps), each.id))
        for output in outputs
        for each in output.trajectories
    )
    false = max(_false_tracks(table, truth) for table in (live, final))
    return Result(score(truth, live), score(truth, final), false, pipeline)


def _table(parts):
    nothing = (np.zeros(0, int), np.zeros((0, 2)), np.zeros(0, int))
    stamps, positions, ids = map(np.concatenate, zip(nothing, *parts, strict=True))
    order = np.argsort(stamps, kind="stable")
    return Table(stamps[order], positions[order], ids[order])


def _false_tracks(tracks, truth):
    together = np.abs(tracks.stamps[:, None] - truth.stamps) < 10**7
    near = np.linalg.norm(tracks.positions[:, None] - truth.positions, axis=2) < 0.5
    right = (together & near).any(axis=1)
    return sum(right[tracks.ids == each].mean() < 0.5 for each in np.unique(tracks.ids))
