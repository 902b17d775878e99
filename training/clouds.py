"""Train the classifier of clusters in clouds, on simulation alone: `python -m training.clouds`.

Random rooms and streets are seen a few times each by a random sensor, through the detector's own
ground, foreground and clusters. docs/models/clouds.md describes the result.
"""

import argparse
import logging
import math
from pathlib import Path

import numpy as np
from scipy.sparse import coo_matrix
from scipy.special import expit, softmax

from trackflow_ros.base.arrays import SECOND, FloatArray, as_points
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection import DetectorSettings
from trackflow_ros.detection.cloud_survey import Surveyor
from trackflow_ros.detection.shapes import classifier
from trackflow_ros.detection.shapes.classifier import (
    AXIS,
    LOG_ERROR,
    LOG_SIZE,
    LOGITS,
    MOVES,
    OFFSET,
)
from trackflow_ros.detection.shapes.clusters import DISC, FEATURES, Clusters, find_clusters
from trackflow_ros.detection.shapes.network import Network, load_networks, save_networks
from trackflow_ros.frames import Pose, TransformHistory
from training.cloud_worlds import CAR, CYCLIST, OTHER, PERSON, Actor, World

WORLDS, HELD_OUT = 3400, 150
STEPS, HIDDEN = 14_000, (192, 96)
COPIES, NOISE = 6, 0.17  # in standard deviations of each feature
UNCLEAR = -1  # the label of a cluster that is half right, which is left out
NEGATIVES_KEPT = 0.5  # they are weighted to make up for it


def examples(seed: int) -> FloatArray:
    """For each cluster of one world: features, label, offset, log size, axis and motion."""
    rng = np.random.default_rng([1, seed])
    world = World(rng)
    surveyor = Surveyor(TransformHistory(), Notices(""))
    settings = DetectorSettings(background_margin=float(rng.choice([0.1, 0.3])))
    times = np.cumsum([0.0, rng.uniform(0.1, 0.6), rng.uniform(0.1, 1.5)])
    rows = [np.zeros((0, FEATURES + 9), np.float32)]
    for time in times.tolist():
        points, owners, actors, true_pose = world.look(time)
        pose = world.reported(true_pose)
        cloud = Cloud(round(time * SECOND), "sensor", points)
        survey = surveyor.survey(cloud, pose, world.viewpoint(pose), "odom", settings)
        if time == 0 and rng.random() < 0.8:
            continue  # a first cloud is rare in use
        if not (survey and (clusters := find_clusters(survey.obstacles))):
            continue
        targets = _targets(clusters, owners[survey.rows], actors, true_pose, pose, survey.origin)
        labels = targets[:, 0]
        kept = (labels > 0) | ((labels == 0) & (rng.random(len(labels)) < NEGATIVES_KEPT))
        rows.append(np.column_stack([clusters.features, targets])[kept].astype(np.float32))
    return np.concatenate(rows)


def _targets(
    clusters: Clusters,
    owners: FloatArray,
    actors: list[Actor],
    true_pose: Pose,
    pose: Pose,
    origin: FloatArray,
) -> FloatArray:
    targets = np.zeros((len(clusters.kinds), 9))
    if not actors:
        return targets
    used = clusters.column_of >= 0
    owners = np.where((owners >= 0) & (owners < len(actors)), owners, len(actors))[used]
    shape = (len(clusters.places), len(actors) + 1)
    table = coo_matrix((np.ones(len(owners)), (clusters.column_of[used], owners)), shape).toarray()
    shared = clusters.members @ table
    best = shared[:, :-1].argmax(axis=1)
    common = shared[np.arange(len(best)), best]
    purity, recall = common / shared.sum(axis=1), common / np.maximum(table.sum(axis=0)[best], 1)

    error = pose @ true_pose.inverse()
    places = error.apply(np.array([(each.place.real, each.place.imag, 0) for each in actors]))
    middles = as_points(clusters.centres)
    offsets = (as_points(places[:, :2] - origin)[best] - middles) * np.exp(-1j * np.angle(middles))
    yaws = np.array([each.yaw for each in actors]) + math.atan2(*error.matrix[1::-1, 0])
    axes = np.exp(2j * (yaws[best] - np.angle(middles)))
    labels = np.array([each.label for each in actors])[best]
    is_disc, near = clusters.kinds == DISC, np.abs(offsets) < 0.35
    # Two people in one cluster are no person; one person with some of a table is.
    rival = np.sort(shared[:, :-1], axis=1)[:, -2] if len(actors) > 1 else 0 * common
    right = np.select(
        [labels == PERSON, labels == CYCLIST, labels == CAR, labels == OTHER],
        [
            near & (recall > 0.5) & (purity > 0.35) & (rival < 0.5 * common),
            (recall > 0.45) & (purity > 0.6),
            ~is_disc & (recall > 0.3) & (purity > 0.65),
            (recall > 0.6) & (purity > 0.7),
        ],
    ).astype(bool)
    unclear = (
        (recall > 0.2) & (purity > 0.5) & (rival < 0.5 * common) & ~(is_disc & (labels == CAR))
    )
    targets[:, 0] = np.where(right, labels, np.where(unclear, UNCLEAR, 0))
    sizes = np.log([each.size for each in actors])[best]
    targets[:, 8] = np.array([each.speed > 0 for each in actors])[best]
    targets[:, 1:8] = np.column_stack([offsets.real, offsets.imag, sizes, axes.real, axes.imag])
    return targets


def train(rows: FloatArray, steps: int = STEPS) -> Network:
    features, labels = rows[:, :FEATURES], rows[:, FEATURES].astype(int)
    targets = rows[:, FEATURES + 1 :]
    mean, scale = features.mean(axis=0), features.std(axis=0) + 0.1

    def loss_gradient(outputs: FloatArray, batch: FloatArray) -> FloatArray:
        """Cross-entropy; for objects also a Laplace likelihood and squared errors."""
        batch = batch % len(rows)
        label, target, slopes = labels[batch], targets[batch], np.zeros_like(outputs)
        missed, error = (
            outputs[:, OFFSET] - target[:, :2],
            np.exp(outputs[:, LOG_ERROR].clip(-3, 1)),
        )
        slopes[:, OFFSET] = 0.3 * (missed / error).clip(-1, 1) / np.sqrt(error)
        slopes[:, LOG_ERROR] = 0.1 * (1 - np.abs(missed) / error).clip(-5, 1)
        slopes[:, LOG_SIZE] = outputs[:, LOG_SIZE] - target[:, 2:5]
        slopes[:, AXIS] = (outputs[:, AXIS] - target[:, 5:7]) * (label != PERSON)[:, None]
        slopes[:, MOVES] = expit(outputs[:, MOVES]) - target[:, 7]
        slopes *= (label > 0)[:, None]
        slopes[:, LOGITS] = softmax(outputs[:, LOGITS], axis=1) - np.eye(LOGITS.stop)[label]
        slopes[label == 0] /= NEGATIVES_KEPT
        return slopes

    rng = np.random.default_rng(0)
    network = Network.untrained((FEATURES, *HIDDEN, classifier.OUTPUTS), rng)
    inputs = (features - mean) / scale
    # Noisy copies keep the network from learning single worlds by heart.
    copies = [inputs + NOISE * rng.standard_normal(inputs.shape, np.float32) for _ in range(COPIES)]
    network = network.trained(np.concatenate(copies), loss_gradient, rng, steps, decay=0.1)
    # The first layer takes over the scaling of its inputs.
    first = network.weights[0] / scale[:, None]
    return Network(
        (first, *network.weights[1:]), (network.biases[0] - mean @ first, *network.biases[1:])
    )


def report(network: Network, rows: FloatArray) -> None:
    outputs, labels = network(rows[:, :FEATURES]), rows[:, FEATURES]
    chances = softmax(outputs[:, LOGITS], axis=1)
    errors = np.linalg.norm(outputs[:, OFFSET] - rows[:, FEATURES + 1 : FEATURES + 3], axis=1)
    weights = np.where(labels == 0, 1 / NEGATIVES_KEPT, 1.0)
    for label, name in enumerate(classifier.CLASSES, start=1):
        said, real = chances[:, label] > 0.5, labels == label
        if not said.any():
            print(f"{name}: {real.sum()} clusters, and none is found")
            continue
        print(
            f"{name}: {real.sum()} clusters, recall {said[real].mean():.1%}, precision "
            f"{(said & real).sum() / weights[said].sum():.1%}, mean probability "
            f"{np.average(chances[said, label], weights=weights[said]):.1%}, median error of the "
            f"centre {np.median(errors[real]):.2f} m"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=WORLDS)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--cache", type=Path, help="a .npy file of examples, made if it is absent")
    parser.add_argument("--out", type=Path, default=classifier.WEIGHTS)
    parser.add_argument("--check", action="store_true", help="only score the model in --out")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # some worlds show no ground
    if not options.check:
        if options.cache and options.cache.exists():
            rows = np.load(options.cache)
        else:
            rows = np.concatenate([examples(HELD_OUT + seed) for seed in range(options.worlds)])
            if options.cache:
                np.save(options.cache, rows)
        options.out.parent.mkdir(exist_ok=True)
        save_networks(options.out, {"clusters": train(rows, options.steps)})
        print(f"Trained on {len(rows)} clusters.")
    network = load_networks(options.out, {"clusters": (FEATURES, classifier.OUTPUTS)})["clusters"]
    print(f"On {HELD_OUT} simulated worlds that training leaves out:")
    report(network, np.concatenate([examples(seed) for seed in range(HELD_OUT)]))


if __name__ == "__main__":
    main()
