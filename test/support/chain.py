"""Scripted walkers as detections, and the tracker and associator run on them."""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.detections import Detections
from trackflow_ros.pipeline import Pipeline, Settings

START = 1_700_000_000 * 10**9


def stamp_at(seconds):
    return START + round(seconds * 1000) * 10**6


def walker(start, velocity, *, since=0.0, until=np.inf, hidden=(), tag=""):
    """A function from time to (x, y, tag), or to None while the walker cannot be seen."""

    def sighting(time):
        if not since <= time < until or any(begin <= time < end for begin, end in hidden):
            return None
        return (*(np.array(start) + np.array(velocity) * (time - since)), tag)

    return sighting


def detect(walkers, duration, *, rate=10, noise=0.04, seed=0, sensor="", offset=0.0):
    rng = np.random.default_rng(seed)
    for time in np.arange(round(duration * rate)) / rate + offset:
        seen = [sighting for each in walkers if (sighting := each(time))]
        points = rng.normal(np.reshape([each[:2] for each in seen], (-1, 2)), noise)
        tags = np.array([each[2] for each in seen], dtype=object)
        yield Detections.at(stamp_at(time), points, sensor=sensor, tags=tags)


class Run(NamedTuple):
    fragments: list
    live: list
    trajectories: list
    counts: dict

    def live_at(self, seconds):
        return min(self.live, key=lambda tracks: abs(tracks.stamp - stamp_at(seconds)))

    def id_near(self, seconds, position):
        tracks = self.live_at(seconds)
        distances = np.hypot(*(tracks.positions - position).T)
        assert distances.min() < 0.4
        return tracks.ids[distances.argmin()]

    @property
    def live_ids(self):
        return {identity for tracks in self.live for identity in tracks.ids.tolist()}

    @property
    def final_ids(self):
        return {trajectory.id for trajectory in self.trajectories}


def run_chain(detections, **sections):
    pipeline = Pipeline(Settings(**sections))
    outputs = [*map(pipeline.add_detections, detections), pipeline.finish()]
    parts = ("fragments", "tracks", "trajectories")
    return Run(
        *([x for out in outputs for x in getattr(out, part)] for part in parts), pipeline.counts
    )
