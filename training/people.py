"""Train the laser model from scratch: `python -m training.people`. Seeded throughout."""

import logging
import sys
import time
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from trackflow_ros.detection.laser import SHIPPED_MODEL, LaserModel
from trackflow_ros.detection.shapes.learning import (
    REHEARSAL,
    Examples,
    fitted,
    log_loss,
    save_rehearsal,
)
from trackflow_ros.detection.shapes.network import Network, save_networks
from trackflow_ros.detection.shapes.people import SHAPE_ENDS
from trackflow_ros.detection.shapes.persistence import RECORD_ENDS
from training.laser import clips, examples, recordings

BATCH = 50  # clips that a worker makes at a time


class Lesson(NamedTuple):
    """Batches of clips. Their numbers seed them."""

    seconds: float  # of a clip, on average
    numbers: range
    shape: str = "people"  # the detector's
    theme: str = ""


# The second network gets clips of its own, on which the first is no surer than on new scans.
SEGMENTS = [Lesson(2.5, range(70)), Lesson(0.3, range(100, 180))]
BODIES = [
    Lesson(5.0, range(400, 445)),
    Lesson(16.0, range(500, 504)),
    Lesson(1.0, range(510, 540)),
    Lesson(4.0, range(600, 610), theme="carts"),
    Lesson(5.0, range(700, 705), theme="sunlight"),
    Lesson(4.0, range(710, 718), theme="glare"),
]
BOXES = [Lesson(5.0, range(200, 206), "objects"), Lesson(5.0, range(300, 303), "vehicles")]
HIDDEN = {"shape": (160, 80, 48), "person": (96, 48), "mover": (32, 16)}
STEPS = {"shape": 50_000, "person": 40_000, "mover": 8_000}
REHEARSED = {"shape": 9_000, "person": 9_000}  # examples that ship for `trackflow adapt`
CHECK_EVERY = 12  # one batch in so many is left out, to show overfitting


def batch_of(lesson: Lesson, number: int, model: LaserModel | None) -> Examples:
    """Without a `model`, the examples of segments; with one, those of the bodies that it finds."""
    logging.disable(logging.WARNING)  # many clips lack odometry on purpose
    found, (seconds, _, shape, theme) = [], lesson
    for seed in range(number * BATCH, (number + 1) * BATCH):
        frames = clips.clip(seed, shape, seconds * (0.5 + seed * 0.618 % 1), theme)
        found += examples.of_bodies(frames, shape, model) if model else examples.of_segments(frames)
    return Examples.together(found)


def learn(
    name: str, ends: tuple[int, int], plan: list[Lesson], model: LaserModel | None
) -> tuple[Network, Examples]:
    """The network, and a sample of its examples."""
    began, rng = time.monotonic(), np.random.default_rng(0)
    jobs = [(lesson, number, model) for lesson in plan for number in lesson.numbers]
    batches = Parallel(n_jobs=-1)(delayed(batch_of)(*job) for job in jobs)
    left_out = Examples.together(batches[::CHECK_EVERY])
    del batches[::CHECK_EVERY]
    taught = Examples.together(batches)
    untrained = Network.untrained((ends[0], *HIDDEN[name], ends[1]), rng)
    network = fitted(untrained, taught, rng, STEPS[name])
    sample = taught.select(rng.integers(len(taught), size=50_000))
    print(
        f"{name}: {len(taught)} examples, {taught.labels.mean():.0%} positive; log loss "
        f"{log_loss(network, sample):.3f}, and {log_loss(network, left_out):.3f} left out; "
        f"{time.monotonic() - began:.0f} s",
        flush=True,
    )
    return network, sample.select(slice(REHEARSED.get(name, 0)))


def main() -> None:
    for path, _ in recordings.DRIVES + recordings.EMPTY_DRIVES + recordings.WALKS:
        if not (recordings.SHARED / path).exists():
            sys.exit(f"Training needs {recordings.SHARED / path}; see docs/models/laser.md.")
    shape, shapes = learn("shape", SHAPE_ENDS, SEGMENTS, None)
    model = LaserModel(shape, shape, shape)  # finding bodies takes the first network alone
    person, records = learn("person", RECORD_ENDS, BODIES, model)
    mover, _ = learn("mover", RECORD_ENDS, BOXES, model)
    save_networks(SHIPPED_MODEL, LaserModel(shape, person, mover)._asdict())
    save_rehearsal(REHEARSAL, {"shape": shapes, "person": records})
    print(f"Wrote {SHIPPED_MODEL} and {REHEARSAL.name}.")


if __name__ == "__main__":
    main()
