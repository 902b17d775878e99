"""Single frames of a recording as images, in the player's look."""

import numpy as np
from PIL import Image, ImageDraw

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.display.colours import colour_of
from trackflow_ros.evaluation.capture.recording import (
    Capture,
    Records,
    by_id,
    in_frame,
    outline,
    places,
)
from trackflow_ros.evaluation.fonts import font

LARGEST = (960, 720)
SUPERSAMPLING = 2  # drawn this much larger, since Pillow smooths no line
TRAIL_TIME = 4.0  # s
BODY_RADIUS = 0.24  # m
FLOOR, WALL, GROUP, SCAN = "#0c1016", "#465166", "#27324a", "#c3ccdb"


class Stills:
    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        extent = np.ptp(capture.bounds, axis=0)
        scale = float((LARGEST / extent).min())
        width, height = np.maximum(extent * scale // 2 * 2, 240).astype(int).tolist()
        self.size = (width, height)  # even, as H.264 demands
        self._scale = SUPERSAMPLING * scale
        self._radius = float(np.clip(BODY_RADIUS * self._scale, 7, 60))
        self._font = font(12 * SUPERSAMPLING, bold=True)
        self._floor = Image.new("RGB", (SUPERSAMPLING * width, SUPERSAMPLING * height), FLOOR)
        self._dots(ImageDraw.Draw(self._floor), capture.background, WALL)

    def draw(self, frame: int) -> Image.Image:
        capture, image = self._capture, self._floor.copy()
        pen = ImageDraw.Draw(image)
        tracks = in_frame(capture.final, frame)
        self._groups(pen, tracks)
        self._trails(pen, frame, tracks)
        self._dots(pen, capture.scan_points(frame), SCAN)
        radius = self._radius
        for track, (x, y) in zip(tracks, self._pixels(places(tracks)).tolist(), strict=True):
            colour = colour_of(track["id"])
            box = (x - radius, y - radius, x + radius, y + radius)
            fill, label = colour if track["seen"] else None, str(track["id"])
            if track["length"]:
                corners = self._pixels(outline(track))
                pen.polygon(corners.ravel().tolist(), fill, colour)
                place = (corners[:, 0].max(), corners[:, 1].min())
                label = f"{label} {capture.classes[track['kind']]}"
            else:
                pen.ellipse(box, fill, colour, width=2 * SUPERSAMPLING)
                place = (x + radius, y - radius)
            pen.text(place, label, colour, self._font, anchor="ls")
        pen.text((16, 12), f"{capture.times[frame]:.1f} s", SCAN, self._font)
        return image.reduce(SUPERSAMPLING)

    def _pixels(self, points: FloatArray) -> FloatArray:
        from_middle = (points - self._capture.bounds.mean(axis=0)) * [self._scale, -self._scale]
        return from_middle + np.array(self.size) * SUPERSAMPLING / 2

    def _dots(self, pen: ImageDraw.ImageDraw, points: FloatArray, colour: str) -> None:
        block = np.mgrid[-1:2, -1:2].reshape(2, -1).T
        pen.point((self._pixels(points)[:, None] + block).ravel().tolist(), colour)

    def _groups(self, pen: ImageDraw.ImageDraw, tracks: Records) -> None:
        reach = 1.7 * self._radius
        for group in np.unique(tracks["group"][tracks["group"] > 0]):
            members = self._pixels(places(tracks[tracks["group"] == group]))
            for x, y in members.tolist() if len(members) > 1 else []:
                pen.line([x, y, *members.mean(axis=0)], GROUP, round(2 * reach))
                pen.ellipse((x - reach, y - reach, x + reach, y + reach), GROUP)

    def _trails(self, pen: ImageDraw.ImageDraw, frame: int, tracks: Records) -> None:
        times = self._capture.times
        first = int(np.searchsorted(times, times[frame] - TRAIL_TIME))
        rows = in_frame(self._capture.final, first, frame)
        rows = rows[np.isin(rows["id"], tracks["id"])]
        for trail in by_id(rows[np.argsort(rows["id"], kind="stable")]):
            pen.line(
                self._pixels(places(trail)).ravel().tolist(),
                colour_of(trail["id"][0]),
                2 * SUPERSAMPLING,
            )
