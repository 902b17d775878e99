"""A small dense network in NumPy: its forward pass, its training and its file."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.errors import InputError

VERSION = 1  # of the file
SHIPPED = Path(__file__).parent / "weights"

# From a batch's outputs and its rows of the examples: the loss's derivative by each output.
LossGradient = Callable[[FloatArray, IntArray], FloatArray]


def expit(log_odds: FloatArray) -> FloatArray:
    """Log-odds as probabilities. SciPy's would add its import to each node's start."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * log_odds))


@dataclass(frozen=True, eq=False)
class Network:
    """Affine layers with a ReLU between each two, in float32. Inputs should be of order one."""

    weights: tuple[FloatArray, ...]  # each (inputs, outputs)
    biases: tuple[FloatArray, ...]

    @classmethod
    def untrained(cls, widths: Sequence[int], rng: np.random.Generator) -> "Network":
        """`widths` runs from the inputs to the outputs. He's initialisation."""
        weights = [rng.normal(0, math.sqrt(2 / a), (a, b)) for a, b in pairwise(widths)]
        weights[-1] *= 0.1
        return cls(
            tuple(each.astype(np.float32) for each in weights),
            tuple(np.zeros(width, np.float32) for width in widths[1:]),
        )

    @property
    def ends(self) -> tuple[int, int]:
        """The numbers of inputs and outputs."""
        return len(self.weights[0]), len(self.biases[-1])

    def __call__(self, inputs: FloatArray) -> FloatArray:
        """The outputs for each row of `inputs`."""
        return self._activations(inputs)[-1]

    def towards(self, other: "Network", share: float) -> "Network":
        """That `share` of the way to `other`, which must have been trained from this one."""
        return Network(
            tuple(a + share * (b - a) for a, b in zip(self.weights, other.weights, strict=True)),
            tuple(a + share * (b - a) for a, b in zip(self.biases, other.biases, strict=True)),
        )

    def _activations(self, inputs: FloatArray) -> list[FloatArray]:
        layers: list[FloatArray] = [np.asarray(inputs, dtype=np.float32)]
        for weights, biases in zip(self.weights, self.biases, strict=True):
            if len(layers) > 1:
                np.maximum(layers[-1], 0, out=layers[-1])
            layers.append(layers[-1] @ weights)
            layers[-1] += biases
        return layers

    def gradients(
        self, inputs: FloatArray, loss_gradient: Callable[[FloatArray], FloatArray]
    ) -> list[FloatArray]:
        """Of the mean loss: by each layer's weights, then by each layer's biases."""
        *layers, outputs = self._activations(inputs)
        error: FloatArray = (loss_gradient(outputs) / len(outputs)).astype(np.float32)
        by_weights, by_biases = [], []
        for depth in reversed(range(len(layers))):
            by_weights.append(layers[depth].T @ error)
            by_biases.append(error.sum(axis=0))
            if depth:
                error = (error @ self.weights[depth].T) * (layers[depth] > 0)
        return by_weights[::-1] + by_biases[::-1]

    def trained(
        self,
        inputs: FloatArray,
        loss_gradient: LossGradient,
        rng: np.random.Generator,
        steps: int,
        rate: float = 3e-3,
        decay: float = 0.02,
        batch: int = 512,
    ) -> "Network":
        """A copy after `steps` of AdamW (Loshchilov and Hutter), whose `rate` falls as a cosine."""
        result = Network(*(tuple(map(np.copy, part)) for part in (self.weights, self.biases)))
        values = result.weights + result.biases
        means, squares = ([np.zeros_like(each) for each in values] for _ in range(2))
        for step in range(1, steps + 1):
            rows = rng.integers(len(inputs), size=batch)
            slopes = result.gradients(inputs[rows], lambda out: loss_gradient(out, rows))  # noqa: B023
            now = rate * (1 + math.cos(math.pi * step / steps)) / 2
            unbiased = now * math.sqrt(1 - 0.99**step) / (1 - 0.9**step)
            for value, slope, mean, square in zip(values, slopes, means, squares, strict=True):
                slope += 1e-12  # a dead unit would sink into denormal numbers, which are slow
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                value -= unbiased * mean / (np.sqrt(square) + 1e-8)
            for weights in result.weights:
                weights *= 1 - now * decay
        return result


def save_networks(
    path: Path, networks: Mapping[str, Network], extras: Mapping[str, np.ndarray] | None = None
) -> None:
    """Write named networks, and any further arrays, as plain arrays in a versioned .npz file."""
    arrays = {"version": np.array(VERSION), **(extras or {})}
    for name, network in networks.items():
        for depth, (weights, biases) in enumerate(
            zip(network.weights, network.biases, strict=True)
        ):
            arrays[f"{name}.weights.{depth}"], arrays[f"{name}.biases.{depth}"] = weights, biases
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)  # type: ignore[arg-type]


def load_networks(path: Path, ends: Mapping[str, tuple[int, int]]) -> dict[str, Network]:
    """The networks that `ends` names, each with that many inputs and outputs.

    Raises `InputError` if the file is missing, damaged, newer than this release or another model's.
    """
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["version"])
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from None
    except (KeyError, TypeError, ValueError, EOFError, RuntimeError, BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or no model from `trackflow adapt`") from None
    if version > VERSION:
        raise InputError(f"{path} has format version {version}; it needs a newer Trackflow")
    return {name: _network(path, arrays, name, sizes) for name, sizes in ends.items()}


def _network(
    path: Path, arrays: dict[str, np.ndarray], name: str, ends: tuple[int, int]
) -> Network:
    depths = range(sum(key.startswith(f"{name}.weights.") for key in arrays))
    try:
        network = Network(
            *(
                tuple(arrays[f"{name}.{part}.{depth}"].astype(np.float32) for depth in depths)
                for part in ("weights", "biases")
            )
        )
        answer = network(np.ones((1, ends[0])))
        if answer.shape == (1, ends[1]) and np.isfinite(answer).all() and depths:
            return network
    except (KeyError, ValueError):
        pass
    raise InputError(f"{path} holds no usable {name!r} network; make it with `trackflow adapt`")
