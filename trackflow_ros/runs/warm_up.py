"""Compiles every kernel, by tracking a moment of each kind of input.

Whoever adds a kernel that none of these reaches adds an input here; a test says so.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Scan
from trackflow_ros.numerics.preloading import compile_once


def compile_all() -> None:
    """Returns at once if that has been done for this source, on this machine."""
    compile_once(track_samples)


def track_samples() -> None:
    from trackflow_ros.configuration import load_settings
    from trackflow_ros.pipeline import Pipeline
    from trackflow_ros.runs.source import feed

    logger = logging.getLogger("trackflow_ros")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        for preset, events in _samples():
            pipeline = Pipeline(load_settings(preset))
            for topic, event in events:
                feed(pipeline, topic, event)
            pipeline.finish()
        _use_library()
    finally:
        logger.setLevel(level)


def _samples() -> Iterator[tuple[str, Iterable[tuple[str, Any]]]]:
    """Each a preset, and events with their topics."""
    from trackflow_ros.simulation import concourse, lobby
    from trackflow_ros.simulation.robot import patrol

    hall = concourse(people=30, duration=2.0, rate=25.0, keep_density=True)
    hall = replace(hall, scanners=hall.scanners[:3])
    fixed = [*(("/tf_static", each) for each in hall.transforms()), *hall.scans()]
    moving = [
        (topic, replace(event, time_increment=1e-4) if isinstance(event, Scan) else event)
        for topic, event in patrol(duration=2.0, rate=10.0)
    ]
    for preset in ("people", "vehicles"):
        yield preset, fixed
        yield preset, moving
    yield "people", [(topic, event) for topic, event in moving if topic == "/scan"]
    for sensor in ("ring", "depth"):
        room = lobby(sensor, duration=2.0, rate=2.0)
        yield "people", [("/points", each) for each in (*room.transforms(), *room.clouds())]


def _use_library() -> None:
    """The kernels that only the library's other entries call, or a flow field."""
    from trackflow_ros.filtering import Observations, kalman
    from trackflow_ros.grouping.fitting import fit_history
    from trackflow_ros.stitching import OnlineCirculation

    states, covariances = kalman.predict(np.zeros((1, 4)), np.eye(4)[None], 0.1, 1.0)
    kalman.update(states, covariances, np.zeros((1, 2)), np.eye(2))
    steps = np.arange(4)
    ids, positions = np.ones_like(steps), np.zeros((4, 2))
    positions[:, 0] = steps
    fit_history(Observations(steps * SECOND, ids, positions, np.full(4, 0.1)), 0 * ids, smooth=True)
    graph: OnlineCirculation[int] = OnlineCirculation()
    graph.add(1, enter=2.0, exit=2.0, include=-9.0)
    graph.add(2, enter=2.0, exit=2.0, include=-9.0, links={1: 1.5})
