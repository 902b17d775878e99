"""A crossing as a 3D detector reports it: noisy boxes, flipped headings, misses and clutter."""

import numpy as np
from scipy.special import expit

from trackflow_ros.base.readings import Objects

RATE = 10
SIZES = {"Car": (4.4, 1.8, 1.5), "Cyclist": (1.8, 0.6, 1.7), "Pedestrian": (0.7, 0.6, 1.75)}
# Label, first place, speed, first heading, and rate of turn.
ACTORS = [
    ("Car", -24 - 2j, 7.0, 0.0, 0.0),
    ("Car", 24 + 2j, 6.0, np.pi, 0.0),
    ("Car", 8 - 14j, 4.0, np.pi / 2, -0.2),
    ("Car", -12 + 9j, 0.0, 1.0, 0.0),
    ("Car", -7 + 9j, 0.0, 1.0, 0.0),
    ("Cyclist", -20 - 5j, 4.0, 0.0, 0.0),
    ("Pedestrian", 12 + 7j, 1.3, 2.8, 0.0),
    ("Pedestrian", -8 - 12j, 1.2, 0.8, 0.0),
]


def truth_at(time):
    """Each actor's place x + iy, and heading."""
    _, start, speed, heading, turn = map(np.array, zip(*ACTORS, strict=True))
    chord = speed * time * np.sinc(turn * time / (2 * np.pi))
    return start + chord * np.exp(1j * (heading + turn * time / 2)), heading + turn * time


def messages(duration=6.0, clutter=8, seed=0, frame="map"):
    """Scores are the sigmoid of a logit around 6 for an actor, and around 1.5 for clutter.

    The actors that were detected come first in each message, so `len(points) - clutter` are real.
    """
    random = np.random.default_rng(seed)
    for step in range(round(duration * RATE)):
        places, yaws = truth_at(step / RATE)
        seen = random.random(len(ACTORS)) > 0.05
        labels = [
            *np.array([actor[0] for actor in ACTORS])[seen].tolist(),
            *random.choice(list(SIZES), clutter).tolist(),
        ]
        count = len(labels)
        places = np.append(places[seen], random.uniform(-1, 1, (clutter, 2)) @ [25, 15j])
        yaws = np.append(yaws[seen], random.uniform(-3, 3, clutter))
        logits = np.append(random.normal(6, 1, seen.sum()), random.normal(1.5, 0.8, clutter))
        sizes = np.array([SIZES[label] for label in labels]) * random.normal(1, 0.03, (count, 3))
        yield Objects(
            10**9 + step * 10**9 // RATE,
            frame,
            random.normal(np.column_stack([places.real, places.imag, np.zeros(count)]), 0.06),
            sizes=sizes[:, :2],
            confidences=expit(logits),
            classes=np.array(labels, dtype=object),
            yaws=random.normal(yaws, 0.05) + np.pi * (random.random(count) < 0.15),
            heights=sizes[:, 2],
        )


def write_csv(path, **options):
    lines = ["t,x,y,class,score,yaw,length,width,height"]
    for each in messages(**options):
        numbers = np.column_stack([each.confidences, each.yaws, each.sizes, each.heights])
        for (x, y, _), label, rest in zip(each.points, each.classes, numbers, strict=True):
            lines.append(f"{each.stamp / 1e9},{x},{y},{label},{','.join(map(str, rest))}")
    path.write_text("\n".join(lines) + "\n")
    return path
