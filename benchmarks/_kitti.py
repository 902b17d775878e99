"""KITTI's labelled vehicles, moved from the car's camera frame to the ground."""

import numpy as np

from benchmarks._support import SHARED
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.table import Table

EARTH_RADIUS = 6_378_137.0  # m
CAMERA = 1.08 - 0.31j  # m ahead and to the left of the car's GPS unit
VEHICLES = ("Car", "Van", "Truck", "Tram")


def kitti(sequence: str) -> Table:
    folder = SHARED / "data" / "kitti"
    labels = np.loadtxt(folder / "label" / f"{sequence}.txt", dtype=str)
    labels = labels[np.isin(labels[:, 2], VEHICLES)]
    frames, ids = labels[:, :2].astype(np.int64).T
    right, ahead = labels[:, [13, 15]].astype(float).T
    car = np.loadtxt(folder / "oxts" / f"{sequence}.txt")
    north, east = (np.radians(car[:, :2] - car[0, :2]) * EARTH_RADIUS).T
    origins = east * np.cos(np.radians(car[0, 0])) + 1j * north
    places = origins[frames] + np.exp(1j * car[frames, 5]) * (CAMERA + ahead - 1j * right)
    return Table(frames * (SECOND // 10), np.column_stack([places.real, places.imag]), ids + 1)
