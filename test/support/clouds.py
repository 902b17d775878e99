"""Clouds through the whole chain, and the scores of what comes out."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Status
from trackflow_ros.evaluation import Scores, score
from trackflow_ros.pipeline import Pipeline
from trackflow_ros.runs.source import feed


class Result(NamedTuple):
    live: Scores
    live_seen: Scores  # without the rows of tracks that are hidden and on nobody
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
    seen = [each.statuses == Status.SEEN.value for output in outputs for each in output.tracks]
    kept = np.concatenate(seen) | _on_somebody(live, truth)
    live_seen = Table(live.stamps[kept], live.positions[kept], live.ids[kept])
    return Result(*(score(truth, each) for each in (live, live_seen, final)), false, pipeline)


def _table(parts):
    nothing = (np.zeros(0, int), np.zeros((0, 2)), np.zeros(0, int))
    stamps, positions, ids = map(np.concatenate, zip(nothing, *parts, strict=True))
    order = np.argsort(stamps, kind="stable")
    return Table(stamps[order], positions[order], ids[order])


def _on_somebody(tracks, truth):
    together = np.abs(tracks.stamps[:, None] - truth.stamps) < 10**7
    near = np.linalg.norm(tracks.positions[:, None] - truth.positions, axis=2) < 0.5
    return (together & near).any(axis=1)


def _false_tracks(tracks, truth):
    right = _on_somebody(tracks, truth)
    return sum(right[tracks.ids == each].mean() < 0.5 for each in np.unique(tracks.ids))
