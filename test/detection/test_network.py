"""The NumPy network, against PyTorch and finite differences, and its file."""

import numpy as np
import pytest
from scipy.special import expit

from trackflow_ros.base.errors import InputError
from trackflow_ros.detection.shapes.network import Network, load_networks, save_networks


@pytest.fixture
def network():
    return Network.untrained((5, 8, 6, 2), np.random.default_rng(0))


INPUTS = np.random.default_rng(1).normal(size=(40, 5)).astype(np.float32)


def test_outputs_and_gradients_are_pytorchs(network):
    torch = pytest.importorskip("torch", reason="PyTorch is an optional oracle")
    values = [torch.tensor(each, requires_grad=True) for each in network.weights + network.biases]
    outputs = torch.tensor(INPUTS)
    for depth in range(3):
        outputs = (outputs.relu() if depth else outputs) @ values[depth] + values[3 + depth]
    (outputs.square().sum(dim=1).mean() / 2).backward()
    np.testing.assert_allclose(network(INPUTS), outputs.detach().numpy(), atol=1e-6)
    for ours, theirs in zip(network.gradients(INPUTS, lambda out: out), values, strict=True):
        np.testing.assert_allclose(ours, theirs.grad.numpy(), atol=1e-6)


def test_gradients_are_those_of_finite_differences(network):
    slopes = network.gradients(INPUTS, np.ones_like)
    for value, slope in zip(network.weights + network.biases, slopes, strict=True):
        losses = []
        for nudge in (1e-3, -2e-3):
            value.flat[1] += nudge
            losses.append(network(INPUTS).sum(axis=1).mean())
        assert (losses[0] - losses[1]) / 2e-3 == pytest.approx(slope.flat[1], abs=2e-3)


def test_training_learns_what_no_line_separates_and_repeats_with_its_seed():
    points = np.random.default_rng(2).normal(size=(2000, 2))
    labels = points.prod(axis=1, keepdims=True) > 0

    def learned():
        rng = np.random.default_rng(3)
        start = Network.untrained((2, 16, 1), rng)
        return start.trained(points, lambda out, rows: expit(out) - labels[rows], rng, 400, 0.03)

    assert np.mean((learned()(points) > 0) == labels) > 0.97
    assert np.array_equal(learned()(points), learned()(points))


def test_a_saved_network_loads_unchanged(network, tmp_path):
    save_networks(tmp_path / "model", {"legs": network})
    loaded = load_networks(tmp_path / "model", {"legs": (5, 2)})["legs"]
    assert np.array_equal(loaded(INPUTS), network(INPUTS))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "cannot read"),
        (lambda path: path.write_bytes(path.read_bytes()[:300]), "damaged"),
        (lambda path: path.write_text("weights: 1"), "damaged"),
        (lambda path: np.savez(path, version=np.array([{}])), "damaged"),
        (lambda path: np.savez(path, version=99), "newer Trackflow"),
        (lambda path: np.savez(path, version=1), "no usable 'legs' network"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(network, tmp_path, spoil, cause):
    save_networks(path := tmp_path / "model.npz", {"legs": network})
    spoil(path)
    with pytest.raises(InputError, match=cause):
        load_networks(path, {"legs": (5, 2)})
