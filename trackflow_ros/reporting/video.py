"""A run as a GIF or an MP4, drawn in the player's look."""

import logging
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.reporting.capture.archive import (
    Capture,
    Records,
    by_id,
    in_frame,
    outline,
    places,
)
from trackflow_ros.reporting.colours import PALETTE, colour_of
from trackflow_ros.reporting.fonts import font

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


log = logging.getLogger(__name__)

RATE = 10  # frames a second
MOST_FRAMES = {".gif": 600, ".mp4": 6000}  # Pillow holds a whole GIF in memory


def check_format(path: Path) -> None:
    if path.suffix.lower() not in MOST_FRAMES:
        raise InputError(f"{path} must end in .gif or .mp4")
    if path.suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise InputError("an MP4 needs ffmpeg: install it (apt install ffmpeg), or ask for a .gif")


def choose_frames(path: Path, capture: Capture, span: tuple[float, float] | None) -> list[int]:
    """The frames that play `span` in real time, or faster if it is too long for the format."""
    duration = float(capture.times.max(initial=-1))
    start, end = (0.0, duration) if span is None else (max(span[0], 0), min(span[1], duration))
    if not start <= end:
        raise InputError(f"there is nothing to film; the run lasts from 0 to {duration:.1f} s")
    count, most = round((end - start) * RATE) + 1, MOST_FRAMES[path.suffix.lower()]
    if count > most:
        log.info(
            "%s plays %.1f times as fast; `report --span` picks a part", path.name, count / most
        )
    moments = np.linspace(start, end, min(count, most))
    frames = np.interp(moments, capture.times, np.arange(len(capture.times)))
    return np.rint(frames).astype(int).tolist()


def write_video(
    path: Path,
    capture: Capture,
    frames: list[int],
    on_frame: Callable[[], object],
) -> None:
    """Film the final tracks in `frames`, calling `on_frame` for each."""
    stills = Stills(capture)

    def draw(frame: int) -> Image.Image:
        on_frame()
        return stills.draw(frame)

    images = map(draw, frames)
    if path.suffix.lower() == ".gif":
        _write_gif(path, images)
    else:
        _write_mp4(path, images, stills.size)


def _write_gif(path: Path, images: Iterator[Image.Image]) -> None:
    """One palette for all frames, so that colours hold still and only changes are stored."""
    inks = np.array([ImageColor.getrgb(colour) for colour in (*PALETTE, WALL, GROUP, SCAN)])
    shades = np.linspace(ImageColor.getrgb(FLOOR), inks, 9)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique(shades.reshape(-1, 3).astype(np.uint8), axis=0).tobytes())
    undithered = getattr(Image, "Dither", Image).NONE  # Humble's Pillow has no Image.Dither
    indexed = (image.quantize(palette=palette, dither=undithered) for image in images)
    next(indexed).save(path, save_all=True, append_images=indexed, duration=1000 // RATE, loop=0)


def _write_mp4(path: Path, images: Iterator[Image.Image], size: tuple[int, int]) -> None:
    source = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -r {RATE} -i -"
    command = f"ffmpeg -v error -y {source} -pix_fmt yuv420p -movflags +faststart".split()
    with subprocess.Popen(
        [*command, str(path.absolute())], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as encoder:
        assert encoder.stdin is not None
        with suppress(BrokenPipeError):  # ffmpeg's own message says more
            for image in images:
                encoder.stdin.write(image.tobytes())
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise InputError(f"ffmpeg could not write {path.name}: {complaint}")
