"""Finds a scanner's mount with no first guess, from walkers that other scanners saw too.

Any two paths that run at the same time may be one person, and then fix a mount. The likeliest such
pairs are tried on all other walkers (RANSAC), upright and upside down, and the best are refined.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import BoolArray, ComplexArray
from trackflow_ros.calibration.adjustment import (
    GATE,
    Mount,
    Uncertainty,
    nearest,
    solve,
    walker_equations,
)
from trackflow_ros.calibration.walkers import TICK, Walkers

CLOCK_SEARCH = 1.0  # s on either side of the first guess
_LONGEST_PATHS = 150  # of the new scanner, that may propose a mount
_LEAST_TICKS = 6  # that two paths must share to propose one
_PROPOSALS = 25  # for each clock offset and way up
_TRIAL_SAMPLES = 400
_REFINED = 5  # distinct proposals for each way up
_REFINING_SAMPLES = 2000
_GATES = (2 * GATE, 1.5 * GATE, GATE, GATE, GATE)  # a proposal is coarse far from its own paths
_PATH_NOISE = 0.05  # m; a closer fit of two paths is luck


class Candidate(NamedTuple):
    """A refined mount. `support` marks the new scanner's samples that it matches."""

    mount: Mount
    uncertainty: Uncertainty
    support: BoolArray


def register(known: Walkers, new: Walkers, clock_offset: float) -> list[Candidate]:
    """Mounts that bring `new` onto `known`, best first. `clock_offset` is a first guess in s."""
    if not (len(known) and len(new)):
        return []
    tree = cKDTree(known.features, balanced_tree=False)
    trial, sample = _thinned(new, _TRIAL_SAMPLES), _thinned(new, _REFINING_SAMPLES)
    reach = round(CLOCK_SEARCH / TICK)
    shifts = round(clock_offset / TICK) + np.arange(-reach, reach + 1)
    proposals = [mount for shift in shifts.tolist() for mount in _proposals(known, new, shift)]
    supports = [_support(tree, mount.place(trial), 1.5 * GATE) for mount in proposals]
    refined = []
    for upside_down in (False, True):
        open_ = [i for i, mount in enumerate(proposals) if mount.upside_down == upside_down]
        for _ in range(_REFINED):
            if not open_:
                break
            best = max(open_, key=lambda i: int(supports[i].sum()))
            refined.append(_refine(known, tree, sample, proposals[best]))
            open_ = [i for i in open_ if i != best and not mostly_in(supports[i], supports[best])]
    candidates = [Candidate(*each, _support(tree, each[0].place(new), GATE)) for each in refined]
    return sorted(candidates, key=lambda each: -int(each.support.sum()))


def mostly_in(support: BoolArray, other: BoolArray) -> bool:
    """Whether over half of the samples in `support` are in `other` too."""
    return bool(2 * (support & other).sum() > support.sum())


def _thinned(walkers: Walkers, most: int) -> Walkers:
    return walkers.select(slice(None, None, math.ceil(len(walkers) / most)))


def _support(tree: cKDTree, placed: Walkers, gate: float) -> BoolArray:
    support = np.zeros(len(placed), dtype=bool)
    support[nearest(tree, placed, gate)[1]] = True
    return support


def _refine(known: Walkers, tree: cKDTree, new: Walkers, mount: Mount) -> tuple[Mount, Uncertainty]:
    for gate in _GATES:
        placed = mount.place(new)
        rows, own = nearest(tree, placed, gate)
        mounts = [Mount(), mount]
        equations = walker_equations(mounts, (0, 1), known.select(rows), placed.select(own))
        (_, mount), (_, uncertainty) = solve([equations], mounts)
    return mount, uncertainty


def _proposals(known: Walkers, new: Walkers, shift: int) -> list[Mount]:
    """The rigid fits of the pairs of paths that fit best for their length.

    With a row for each path and a column for each tick, every sum that the fit needs (Procrustes)
    is one matrix product for all pairs.
    """
    names, lengths = np.unique(new.paths, return_counts=True)
    new = new.select(np.isin(new.paths, names[np.argsort(-lengths)[:_LONGEST_PATHS]]))
    ticks, columns = np.unique(np.append(known.ticks, new.ticks + shift), return_inverse=True)
    ours = np.unique(known.paths, return_inverse=True)[1], columns[: len(known)]
    theirs = np.unique(new.paths, return_inverse=True)[1], columns[len(known) :]

    def sums(of_known: ComplexArray, of_new: ComplexArray) -> ComplexArray:
        left = csr_matrix((of_known, ours), (ours[0].max() + 1, len(ticks)))
        right = csr_matrix((of_new, theirs), (theirs[0].max() + 1, len(ticks)))
        return np.asarray((left @ right.T).toarray()).ravel()

    a, b = known.points, new.points
    ones_a, ones_b = np.ones_like(a), np.ones_like(b)
    counts = sums(ones_a, ones_b).real
    pairs = np.flatnonzero(counts >= _LEAST_TICKS)

    def means(of_known: ComplexArray, of_new: ComplexArray) -> ComplexArray:
        return np.asarray(sums(of_known, of_new)[pairs] / counts[pairs])

    mean_a, mean_b = means(a, ones_b), means(ones_a, b)
    squares = (means(a * a.conj(), ones_b) + means(ones_a, b * b.conj())).real
    spreads = np.maximum(squares - np.abs(mean_a) ** 2 - np.abs(mean_b) ** 2, 0)
    proposals = []
    for upside_down, points, centres in ((False, b, mean_b), (True, b.conj(), mean_b.conj())):
        products = means(a, points.conj()) - mean_a * centres.conj()
        misfits = np.sqrt(np.maximum(spreads - 2 * np.abs(products), 0))
        best = np.argsort(-np.sqrt(spreads) / (misfits + _PATH_NOISE))[:_PROPOSALS]
        yaws = np.angle(products[best])
        positions = mean_a[best] - np.exp(1j * yaws) * centres[best]
        for position, yaw in zip(positions.tolist(), yaws.tolist(), strict=True):
            proposals.append(Mount(position, yaw, upside_down, shift * TICK))
    return proposals
