"""Combine several sensors' detections of one object into one measurement."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.tracking.sightings import Sightings


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """One for each fragment that was detected."""

    rows: IntArray
    positions: FloatArray
    covariances: FloatArray
    best: IntArray  # the detection that speaks for each: a tagged one, else the most confident


def fuse(
    rows: IntArray, detections: IntArray, seen: Sightings, noise: FloatArray, states: FloatArray
) -> Measurements:
    """The precision-weighted mean of each row's detections, moved on to the cycle's stamp.

    `rows` is sorted.
    """
    positions = seen.positions[detections] + states[rows, 2:] * seen.delays[detections, None]
    first = np.ones(len(rows), dtype=bool)
    first[1:] = rows[1:] != rows[:-1]
    if first.all():
        return Measurements(rows, positions, noise[detections], detections)
    starts = np.flatnonzero(first)
    precisions = _inverse(noise[detections])
    weighted = np.add.reduceat(_times(precisions, positions), starts)
    covariances = _inverse(np.add.reduceat(precisions, starts))
    merit = seen.confidences[detections] + seen.tags[detections].astype(bool)
    best = detections[np.argsort(3 * rows - merit, kind="stable")[starts]]
    return Measurements(rows[starts], _times(covariances, weighted), covariances, best)


def _inverse(matrices: FloatArray) -> FloatArray:
    xx, xy, _, yy = matrices.reshape(-1, 4).T
    return (np.array([yy, -xy, -xy, xx]) / (xx * yy - xy * xy)).T.reshape(-1, 2, 2)


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return matrices[:, :, 0] * vectors[:, :1] + matrices[:, :, 1] * vectors[:, 1:]
