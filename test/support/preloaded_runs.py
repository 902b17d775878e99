"""`python -m test.support.preloaded_runs [PRESET BAG]...`: prints what is left to compile.

The start of each bag goes through the stages as it does through the nodes: as messages.
"""

import logging
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

from trackflow_ros import load_settings
from trackflow_ros.numerics.compiling import KERNELS
from trackflow_ros.numerics.preloading import preload
from trackflow_ros.recordings import wire
from trackflow_ros.runs.front_end import front_end
from trackflow_ros.runs.source import Recording, open_source
from trackflow_ros.stitching import Associator
from trackflow_ros.tracking import Tracker

EVENTS = 160


def signatures():
    return {
        (name, each) for name, kernel in KERNELS.items() for each in kernel.dispatcher.signatures
    }


def track(preset, path):
    settings = load_settings(preset)
    tracker, associator = (
        Tracker(settings.tracker),
        Associator(settings.associator, settings.groups),
    )
    with open_source(Recording(path)) as source:
        start = replace(
            source, events=islice(source.events, EVENTS // (8 if "cloud" in str(path) else 1))
        )
        *batches, _ = front_end(start, settings, False)
    for found in (each for batch in batches for step in batch.steps for each in step.detections):
        for cycle in tracker.push(wire.decode_detections(wire.encode_detections(found))):
            associator.step(wire.decode_tracks(wire.encode_tracks(cycle)))
    associator.flush()


if __name__ == "__main__":
    logging.disable()
    preload("")
    before = signatures()
    for preset, bag in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        track(preset, Path(bag))
    for name, types in signatures() - before:
        print(name, types)
