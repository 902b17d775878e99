"""The markers that follow from one moment's tracks alone."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.base.classes import PERSON
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.reporting.colours import colours_of
from trackflow_ros.reporting.markers.marker import (
    Kind,
    Marker,
    arrows,
    batch,
    raised,
    segments,
    text,
)
from trackflow_ros.reporting.markers.settings import DisplaySettings

TRUNK = (0.36, 0.36, 1.2)  # m, of a person
HEAD = 0.3
LONGEST_PERSON = 1.2
STILL = 0.15  # m/s; below this a direction is noise
ARROW_TIME = 0.8  # s of travel that a velocity arrow shows
ELLIPSE_SIGMAS = 2.448  # holds 95% of a plane Gaussian
GHOST_ALPHA = 0.4
GROUP_COLOUR = np.array([0.92, 0.94, 1.0, 0.85])
_ROUND = np.column_stack([wave(np.linspace(0, 2 * np.pi, 25)) for wave in (np.cos, np.sin)])


class Figures:
    """`headings` gives the direction in which each track last moved, for those without a yaw."""

    def __init__(self, tracks: Tracks, headings: FloatArray, settings: DisplaySettings) -> None:
        self._tracks, self._settings = tracks, settings
        self._headings = np.where(np.isfinite(tracks.yaws), tracks.yaws, headings)
        self._hidden: BoolArray = tracks.statuses == Status.OCCLUDED
        self._moving: BoolArray = np.hypot(*tracks.velocities.T) > STILL
        is_long, named = tracks.sizes[:, 0] > LONGEST_PERSON, tracks.classes != ""
        self._is_box: BoolArray = np.where(named, tracks.classes != PERSON, is_long)
        if settings.body != "auto":
            self._is_box = np.full(len(tracks), settings.body == "box")
        footprints = np.where(tracks.sizes > 0, np.maximum(tracks.sizes, 0.1), 0.5)
        measured = np.isfinite(tracks.heights) & (tracks.heights > 0)
        heights = np.where(measured, tracks.heights, np.minimum(0.8 * footprints[:, 1], 1.6))
        boxes = np.column_stack([footprints, heights])
        self._extents = np.where(self._is_box[:, None], boxes, TRUNK)

    def all(self) -> list[Marker]:
        return [
            *self._bodies("bodies", ~self._hidden, 1.0),
            *self._bodies("occluded", self._hidden, GHOST_ALPHA),
            *self._labels(),
            *self._velocities(),
            *self._predictions(),
            *self._ellipses(),
            *self._group_outlines(),
        ]

    def _bodies(self, namespace: str, chosen: BoolArray, alpha: float) -> list[Marker]:
        positions, colours = self._tracks.positions, colours_of(self._tracks.ids, alpha)
        people = chosen & ~self._is_box
        heads = raised(positions[people, None], TRUNK[2] + 0.6 * HEAD)
        centres = raised(positions, self._extents[:, 2] / 2)
        return batch(namespace, Kind.SPHERE_LIST, heads, colours[people], HEAD) + [
            Marker(
                namespace,
                Kind.CUBE if self._is_box[row] else Kind.CYLINDER,
                centres[row].tolist(),
                float(self._headings[row]),
                self._extents[row].tolist(),
                colours[row].tolist(),
            )
            for row in np.flatnonzero(chosen)
        ]

    def _labels(self) -> list[Marker]:
        tracks, height = self._tracks, self._settings.label_height
        tops = self._extents[:, 2] + np.where(self._is_box, 0, 1.2 * HEAD) + 0.8 * height
        places = raised(tracks.positions, tops).tolist()
        # The figure of a person says that much already.
        classes = np.where(self._is_box | (tracks.classes != PERSON), tracks.classes, "")
        words = zip(map(str, tracks.ids.tolist()), classes, tracks.tags, strict=True)
        return [
            text(
                "ids",
                " ".join(filter(None, label)),
                place,
                height,
                (1.0, 1.0, 1.0, 1 - 0.4 * hidden),
            )
            for label, place, hidden in zip(words, places, self._hidden.tolist(), strict=True)
        ]

    def _velocities(self) -> list[Marker]:
        tracks = self._tracks.select(self._moving)
        widths = 0.25 * self._extents[self._moving, 1]
        shapes = arrows(tracks.positions, ARROW_TIME * tracks.velocities, widths)
        return batch("velocities", Kind.TRIANGLE_LIST, raised(shapes, 0.06), colours_of(tracks.ids))

    def _predictions(self) -> list[Marker]:
        """Dashes that go on from the velocity arrow."""
        if self._settings.prediction_time <= ARROW_TIME:
            return []
        tracks = self._tracks.select(self._moving)
        times = np.linspace(ARROW_TIME, self._settings.prediction_time, 9)[1:, None]
        dashes = raised(tracks.positions[:, None] + times * tracks.velocities[:, None], 0.05)
        return batch("predictions", Kind.LINE_LIST, dashes, colours_of(tracks.ids, 0.7), 0.035)

    def _ellipses(self) -> list[Marker]:
        """Discs on the floor; one that the body would cover is left out."""
        tracks = self._tracks
        variances, axes = np.linalg.eigh(tracks.covariances[:, :2, :2])
        diameters = 2 * ELLIPSE_SIGMAS * np.sqrt(np.maximum(variances, 1e-6))
        yaws = np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
        colours = colours_of(tracks.ids, 0.22)
        return [
            Marker(
                "covariances",
                Kind.CYLINDER,
                (*tracks.positions[row].tolist(), 0.01),
                float(yaws[row]),
                (*diameters[row].tolist(), 0.01),
                colours[row].tolist(),
            )
            for row in np.flatnonzero(diameters[:, 1] > self._extents[:, 1])
        ]

    def _group_outlines(self) -> list[Marker]:
        """A band round each group: in every direction, a margin beyond its outermost member."""
        tracks, outlines = self._tracks, []
        for group in np.unique(tracks.group_ids[tracks.group_ids > 0]):
            members = tracks.group_ids == group
            if members.sum() > 1:
                places, margin = (
                    tracks.positions[members],
                    0.3 + self._extents[members, 0].max() / 2,
                )
                outlines.append(places[(_ROUND @ places.T).argmax(axis=1)] + margin * _ROUND)
        lines = raised(np.reshape(outlines, (-1, len(_ROUND), 2)), 0.04)
        return batch("groups", Kind.LINE_LIST, segments(lines), GROUP_COLOUR, 0.045)
