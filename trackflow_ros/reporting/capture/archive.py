"""A finished capture, and its file. Times and positions are relative, to fit small types."""

import json
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.numerics.neighbours import pairs_within

VERSION = 2  # 1 had no boxes or classes
FILE_NAME = "recording.npz"

Records = NDArray[Any]

_PLACE = [("x", "f4"), ("y", "f4")]
POINT = np.dtype([("frame", "u4"), *_PLACE])
_MOTION = [("id", "i8"), ("vx", "f4"), ("vy", "f4"), ("group", "u4"), ("seen", "u1")]
# `length` is 0 where there is no box to draw, and `kind` counts in the recording's `classes`.
_BOX = [("yaw", "f2"), ("length", "f2"), ("width", "f2"), ("kind", "u1")]
TRACK = np.dtype([*POINT.descr, *_MOTION, *_BOX])
# A sweep owns the next `rays` of the ranges, which count in `unit` metres; 0 is no return.
SWEEP = np.dtype([*POINT.descr, ("angle", "f4"), ("step", "f4"), ("unit", "f4"), ("rays", "u4")])
PATH = np.dtype([("id", "i8"), ("t", "f8"), *_PLACE, ("fragment", "i8"), ("seen", "u1")])

BACKGROUND_FRAMES = 120
BACKGROUND_CELLS = 500  # along the longer side
BODY_RADIUS = 0.7  # m


@dataclass(frozen=True, eq=False)
class Capture:
    start: int  # the stamp of time 0
    origin: list[float]  # x and y of position (0, 0)
    frame: str
    sensors: dict[str, float]  # the detections a message of each
    totals: dict[str, int]  # over all final trajectories
    path_share: float  # the share of them that `paths` holds
    times: FloatArray  # s, of each frame; keeps rising where the data's clock goes back
    live: Records  # TRACK, and like the next three sorted by frame
    final: Records  # TRACK
    detections: Records  # POINT
    sweeps: Records  # SWEEP
    ranges: Records
    paths: Records  # PATH, sorted by id and time
    classes: list[str] = field(default_factory=lambda: [""])

    def scan_points(self, frame: int) -> FloatArray:
        first, last = np.searchsorted(self.sweeps["frame"], [frame, frame + 1])
        points = [np.empty((0, 2))]
        for sweep, end in zip(self.sweeps[first:last], self._sweep_ends[first:last], strict=True):
            ranges = self.ranges[end - int(sweep["rays"]) : end]
            hits = np.flatnonzero(ranges)
            angles = sweep["angle"] + sweep["step"] * hits
            rays = np.column_stack([np.cos(angles), np.sin(angles)])
            points.append(rays * sweep["unit"] * ranges[hits, None] + [sweep["x"], sweep["y"]])
        return np.concatenate(points)

    @cached_property
    def scanners_move(self) -> bool:
        mounts = np.unique(places(self.sweeps).round(1) @ [1, 1j])
        return len(mounts) > 4 * len(self.sensors)

    @cached_property
    def background(self) -> FloatArray:
        """Walls and furniture: the places that several scans hit."""
        if not len(self.sweeps):
            return np.empty((0, 2))
        frames = range(0, len(self.times), 1 + len(self.times) // BACKGROUND_FRAMES)
        scans = [self._still_points(frame) for frame in frames]
        sample = np.concatenate([np.empty((0, 2)), *(points[::10] for points in scans)])
        if not len(sample):
            return sample
        extent = np.ptp(np.percentile(sample, [1, 99], axis=0), axis=0).max()
        cell = max(extent / BACKGROUND_CELLS, 0.01)
        cells = [np.unique(np.round(points / cell) @ [1, 1j]) for points in scans]
        hit, counts = np.unique(np.concatenate(cells), return_counts=True)
        return np.column_stack([hit.real, hit.imag])[counts > 1] * cell

    def _still_points(self, frame: int) -> FloatArray:
        """A fixed scanner sees legs at the same places again and again, so those are left out."""
        points = self.scan_points(frame)
        tracks = np.concatenate([in_frame(self.live, frame), in_frame(self.final, frame)])
        if self.scanners_move or not (len(points) and len(tracks)):
            return points
        return np.delete(points, pairs_within(places(tracks), BODY_RADIUS, points)[1], axis=0)

    @cached_property
    def bounds(self) -> FloatArray:
        """Lower and upper corner of what is worth showing: all tracks, and the walls near them."""
        tracks = places(self.paths if len(self.paths) else self.detections)
        walls = self.background
        if len(tracks):
            reach = max(3.0, 0.4 * np.ptp(tracks, axis=0).max())
            near = (walls > tracks.min(axis=0) - reach) & (walls < tracks.max(axis=0) + reach)
            walls = walls[near.all(axis=1)]
        points = np.concatenate([tracks, walls, places(self.sweeps)])
        if not len(points):
            points = np.zeros((1, 2))
        margin = 0.5 + 0.02 * np.ptp(points, axis=0).max()
        return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])

    @cached_property
    def _sweep_ends(self) -> Records:
        return np.cumsum(self.sweeps["rays"], dtype=np.int64)

    def save(self, path: Path) -> None:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {
            name: value for name, value in values.items() if isinstance(value, np.ndarray)
        }
        facts = {name: value for name, value in values.items() if name not in arrays}
        # As `np.savez_compressed` writes it, which has no quick level.
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, value in {"version": VERSION, "facts": json.dumps(facts), **arrays}.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value, allow_pickle=False)

    @classmethod
    def load(cls, path: Path) -> "Capture":
        try:
            with path.open("rb") as file:
                arrays = dict(np.load(file))
            version = int(arrays.pop("version"))
            for name in ("live", "final") if version == 1 else ():
                rows = arrays[name]
                columns = {column: rows[column] for column in rows.dtype.names}
                arrays[name] = records(TRACK, places(rows), **columns)
            if version <= VERSION:
                return cls(**json.loads(str(arrays.pop("facts"))), **arrays)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path} is damaged; run `trackflow track` again") from error
        raise InputError(f"{path} has format version {version}; upgrade Trackflow to read it")


def records(dtype: DTypeLike, positions: FloatArray, **columns: Any) -> Records:
    rows = np.zeros(len(positions), dtype)
    rows["x"], rows["y"] = positions.T
    for name, column in columns.items():
        rows[name] = column
    return rows


def places(rows: Records) -> FloatArray:
    return np.column_stack([rows["x"], rows["y"]]).astype(float)


def outline(track: Records) -> FloatArray:
    """The corners of one TRACK row's box, with a point at its front."""
    shape = np.array([0.4 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.4 - 0.5j, 0.5])
    corners = shape.real * float(track["length"]) + 1j * shape.imag * float(track["width"])
    corners = corners * np.exp(1j * float(track["yaw"]))
    return np.column_stack([corners.real + track["x"], corners.imag + track["y"]])


def in_frame(rows: Records, first: int, last: int | None = None) -> Records:
    """The rows of one frame, or of the frames from `first` to `last`."""
    frames = rows["frame"]
    return rows[bisect_left(frames, first) : bisect_right(frames, first if last is None else last)]


def by_id(rows: Records) -> list[Records]:
    """Rows that are sorted by id, split into one array an id."""
    return np.split(rows, np.flatnonzero(np.diff(rows["id"])) + 1) if len(rows) else []
