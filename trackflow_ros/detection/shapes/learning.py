"""Examples for the laser model's networks, and the loss that they are trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.detection.shapes.network import SHIPPED, Network, expit, save_networks
from trackflow_ros.numerics.columns import Columns

REHEARSAL = SHIPPED / "laser_examples.npz"
_LEVELS = 24  # to a unit, for inputs that are stored as bytes
_POSITION_WEIGHT = 0.3  # of the position's loss, beside the label's
_FREEDOM = 4.0  # position errors have heavy tails: a hidden leg, or the neighbour's


@dataclass(frozen=True, eq=False)
class Examples(Columns):
    """Inputs of one network, each with its truth."""

    inputs: FloatArray
    labels: np.ndarray  # true or false, or a probability
    offsets: FloatArray  # (n, 2) to the true centre, in the network's unit; NaN where unknown

    @classmethod
    def of(
        cls, inputs: FloatArray, labels: BoolArray, offsets: np.ndarray | None = None
    ) -> "Examples":
        """`offsets` are complex."""
        offsets = np.full(len(labels), np.nan + 0j) if offsets is None else offsets
        pairs = np.column_stack((offsets.real, offsets.imag))
        return cls(inputs.astype(np.float16), labels, pairs.astype(np.float16))

    @classmethod
    def together(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def fitted(
    network: Network, examples: Examples, rng: np.random.Generator, steps: int, rate: float = 3e-3
) -> Network:
    """Train on the cross-entropy of the label, plus Student's t likelihood of the position.

    The first output is the log-odds, and the last the log of the position's variance. If there are
    two between them, they estimate the offset.
    """

    def loss_gradient(outputs: FloatArray, rows: IntArray) -> FloatArray:
        slopes = np.zeros_like(outputs)
        slopes[:, 0] = expit(outputs[:, 0]) - examples.labels[rows]
        offsets = examples.offsets[rows].astype(np.float32)
        placed = (examples.labels[rows] > 0.5) & ~np.isnan(offsets[:, 0])
        outputs, errors = outputs[placed], -offsets[placed]
        if votes := outputs.shape[1] > 2:
            errors += outputs[:, 1:3]
        variances = np.exp(np.clip(outputs[:, -1], -5, 4)) + 0.01
        squares = (errors**2).sum(axis=1) / variances
        trust = (_FREEDOM + 2) / (_FREEDOM + squares)
        slopes[placed, -1] = _POSITION_WEIGHT * (1 - trust * squares / 2)
        if votes:
            # Weighed by the spread, not the variance, or the easy cases would take all the effort.
            slopes[placed, 1:3] = _POSITION_WEIGHT * (trust / np.sqrt(variances))[:, None] * errors
        return slopes

    return network.trained(examples.inputs, loss_gradient, rng, steps, rate)


def save_rehearsal(path: Path, examples: Mapping[str, Examples]) -> None:
    """Store some of each network's training, so that adapting it need forget nothing."""
    arrays: dict[str, np.ndarray] = {}
    for name, each in examples.items():
        arrays[f"{name}.inputs"] = np.rint(each.inputs * _LEVELS).clip(-127, 127).astype(np.int8)
        arrays[f"{name}.labels"], arrays[f"{name}.offsets"] = each.labels, each.offsets
    save_networks(path, {}, arrays)


def rehearsal(name: str) -> Examples:
    """The shipped examples of the network `name`."""
    with np.load(REHEARSAL) as arrays:
        inputs = (arrays[f"{name}.inputs"] / _LEVELS).astype(np.float16)
        return Examples(inputs, arrays[f"{name}.labels"], arrays[f"{name}.offsets"])


def log_loss(network: Network, examples: Examples) -> float:
    """The mean cross-entropy of the labels, in nats."""
    log_odds = network(examples.inputs)[:, 0]
    return float(np.logaddexp(0, np.where(examples.labels, -log_odds, log_odds)).mean())
