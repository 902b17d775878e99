"""What one cloud saw in each direction. Points are (3, n), from the sensor, with z up."""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.numerics.compiling import compiled

_PIXEL = math.radians(1.0)
_ROWS, _COLUMNS = 180, 360
_WINDOW = (2, 1)  # pixels each way; enough to hold a ring of a 16-ring lidar above and below
_MARGIN_GROWTH = 0.015  # of the range, for noise
_MOST_SLACK = 3  # pixels
_STRAYS = 0.02  # the share of the returns that may lie beyond the sensor's real reach


class RangeImage:
    """The nearest obstacle in each direction, and how far the space was seen to be free."""

    def __init__(self, points: FloatArray, obstacles: BoolArray) -> None:
        pixels, ranges = _pixels(points)
        rank = len(ranges) - 1 - int(_STRAYS * len(ranges))
        self.reach = float(np.partition(ranges, rank)[rank])  # m
        self.nearest = np.full((_ROWS, _COLUMNS), np.inf, np.float32)
        farthest = np.zeros((_ROWS, _COLUMNS), np.float32)
        _paint(pixels, ranges, obstacles, self.nearest.ravel(), farthest.ravel())
        rows = np.flatnonzero(farthest.any(axis=1))
        self.limits = (rows[[0, -1]] + 0.5 - _ROWS / 2) * _PIXEL  # the least and most elevation
        band = slice(rows[0], rows[-1] + 1)
        farthest = -_least_around(-farthest[band], *_WINDOW)
        # The field of view: in each bearing, from the lowest return to the cloud's highest.
        self.in_view = np.zeros((_ROWS, _COLUMNS), bool)
        self.in_view[band] = np.logical_or.accumulate(farthest > 0, axis=0)
        narrow = _least_around(self.nearest[band], *_WINDOW)
        # With no obstacle close by, one a little further off counts, or the ground, or the sky.
        wide = np.minimum(_least_around(narrow, *_WINDOW), np.where(farthest, farthest, np.inf))
        self.free = np.zeros((_ROWS, _COLUMNS), np.float32)
        self.free[band] = np.minimum(np.where(narrow < np.inf, narrow, wide), self.reach)
        self.free *= self.in_view

    def sees_through(self, points: FloatArray, margin: float, slack: float) -> BoolArray:
        """Which points the rays passed by `margin`, and by `slack` metres to either side."""
        pixels, ranges = _pixels(points)
        passed = np.empty(len(pixels), bool)
        _compare(pixels, ranges, self.free, float(margin), float(slack), passed)
        return passed

    def look(self, bearings: FloatArray, elevations: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The range of the nearest obstacle about each direction, and whether it is in view."""
        rows = (elevations / _PIXEL + _ROWS / 2).astype(np.intp).clip(0, _ROWS - 1)
        columns = (bearings / _PIXEL + _COLUMNS).astype(np.intp) % _COLUMNS
        around = [self.nearest[np.clip(rows + k, 0, _ROWS - 1), columns] for k in (-1, 0, 1)]
        return np.minimum.reduce(around), self.in_view[rows, columns]


def bearings_of(points: FloatArray) -> FloatArray:
    """Radians from -pi to pi, as float32."""
    bearings = np.empty(points.shape[1], np.float32)
    _fill_bearings(np.ascontiguousarray(points, np.float32), bearings)
    return bearings


def _least_around(image: FloatArray, rows: int, columns: int) -> FloatArray:
    for _ in range(columns):
        image = np.minimum(image, np.minimum(np.roll(image, 1, axis=1), np.roll(image, -1, axis=1)))
    for _ in range(rows):
        padded = np.concatenate([image[:1], image, image[-1:]])
        image = np.minimum(image, np.minimum(padded[:-2], padded[2:]))
    return image


def _pixels(points: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each point's place in the flattened image, and its range."""
    pixels, ranges = np.empty(points.shape[1], np.int32), np.empty(points.shape[1], np.float32)
    _fill_pixels(np.ascontiguousarray(points, np.float32), pixels, ranges)
    return pixels, ranges


@compiled
def _arctan2(y: float, x: float) -> float:
    """To 1.2e-5 rad (Abramowitz and Stegun, 4.4.47). Unlike the C library's, it vectorises."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-30)
    square = ratio * ratio
    tail = 0.1801410 + square * (-0.0851330 + square * 0.0208351)
    angle = ratio * (0.9998660 + square * (-0.3302995 + square * tail))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@compiled
def _fill_bearings(points: FloatArray, bearings: FloatArray) -> None:
    for i in range(len(bearings)):
        bearings[i] = _arctan2(points[1, i], points[0, i])


@compiled
def _fill_pixels(points: FloatArray, pixels: IntArray, ranges: FloatArray) -> None:
    for i in range(len(pixels)):
        x, y, z = points[0, i], points[1, i], points[2, i]
        row = min(max(_arctan2(z, math.sqrt(x * x + y * y)) / _PIXEL + _ROWS / 2, 0), _ROWS - 1)
        column = _arctan2(y, x) / _PIXEL
        column = min(column + _COLUMNS if column < 0 else column, _COLUMNS - 1)
        pixels[i] = np.int32(row) * _COLUMNS + np.int32(column)
        ranges[i] = math.sqrt(x * x + y * y + z * z)


@compiled
def _paint(
    pixels: IntArray,
    ranges: FloatArray,
    obstacles: BoolArray,
    nearest: FloatArray,
    farthest: FloatArray,
) -> None:
    for i in range(len(pixels)):
        farthest[pixels[i]] = max(farthest[pixels[i]], ranges[i], 1e-3)  # 0 stands for no return
        if obstacles[i]:
            nearest[pixels[i]] = min(nearest[pixels[i]], ranges[i])


@compiled
def _compare(
    pixels: IntArray,
    ranges: FloatArray,
    free: FloatArray,
    margin: float,
    slack: float,
    passed: BoolArray,
) -> None:
    for i in range(len(pixels)):
        row, column = pixels[i] // _COLUMNS, pixels[i] % _COLUMNS
        aside = int(min(slack / _PIXEL / (ranges[i] + 0.01) + 0.5, _MOST_SLACK))
        beside = min(free[row, column - aside], free[row, (column + aside) % _COLUMNS])
        needed = ranges[i] * (1 + _MARGIN_GROWTH) + margin + slack
        passed[i] = min(free[row, column], beside) > needed
