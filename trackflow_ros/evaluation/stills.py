"""Single frames of a recording as images, in the player's look."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.display.colours import colour_of
from trackflow_ros.evaluation.capture.recording import (
    Recording,
    Records,
    by_id,
    in_frame,
    outline,
    places,
)

LARGEST = (960, 720)
SHARPNESS = 2  # drawn this much larger, since Pillow smooths no line
TRAIL_TIME = 4.0  # s
BODY_RADIUS = 0.24  # m
FLOOR, WALL, GROUP, SCAN = "#0c1016", "#465166", "#27324a", "#c3ccdb"


class Stills:
    def __init__(self, recording: Recording) -> None:
        from matplotlib import get_data_path  # slow to import, and needed only for its font

        self._recording = recording
        extent = np.ptp(recording.bounds, axis=0)
        scale = float((LARGEST / extent).min())
        width, height = np.maximum(extent * scale // 2 * 2, 240).astype(int).tolist()
        self.size = (width, height)  # even, as H.264 demands
        self._scale = SHARPNESS * scale
        self._radius = float(np.clip(BODY_RADIUS * self._scale, 7, 60))
        font = Path(get_data_path()) / "fonts/ttf/DejaVuSans-Bold.ttf"
        self._font = ImageFont.truetype(str(font), 12 * SHARPNESS)
        self._floor = Image.new("RGB", (SHARPNESS * width, SHARPNESS * height), FLOOR)
        self._dots(ImageDraw.Draw(self._floor), recording.background, WALL)

    def draw(self, frame: int) -> Image.Image:
        recording, image = self._recording, self._floor.copy()
        pen = ImageDraw.Draw(image)
        tracks = in_frame(recording.final, frame)
        self._groups(pen, tracks)
        self._trails(pen, frame, tracks)
        self._dots(pen, recording.scan_points(frame), SCAN)
        radius = self._radius
        for track, (x, y) in zip(tracks, self._pixels(places(tracks)).tolist(), strict=True):
            colour = colour_of(track["id"])
            box = (x - radius, y - radius, x + radius, y + radius)
            fill, label = colour if track["seen"] else None, str(track["id"])
            if track["length"]:
                corners = self._pixels(outline(track))
                pen.polygon(corners.ravel().tolist(), fill, colour)
                place = (corners[:, 0].max(), corners[:, 1].min())
                label = f"{label} {recording.classes[track['kind']]}"
            else:
                pen.ellipse(box, fill, colour, width=2 * SHARPNESS)
                place = (x + radius, y - radius)
            pen.text(place, label, colour, self._font, anchor="ls")
        pen.text((16, 12), f"{recording.times[frame]:.1f} s", SCAN, self._font)
        return image.reduce(SHARPNESS)

    def _pixels(self, points: FloatArray) -> FloatArray:
        from_middle = (points - self._recording.bounds.mean(axis=0)) * [self._scale, -self._scale]
        return from_middle + np.array(self.size) * SHARPNESS / 2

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
        times = self._recording.times
        first = int(np.searchsorted(times, times[frame] - TRAIL_TIME))
        rows = in_frame(self._recording.final, first, frame)
        rows = rows[np.isin(rows["id"], tracks["id"])]
        for trail in by_id(rows[np.argsort(rows["id"], kind="stable")]):
            pen.line(
                self._pixels(places(trail)).ravel().tolist(),
                colour_of(trail["id"][0]),
                2 * SHARPNESS,
            )
