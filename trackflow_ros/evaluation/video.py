"""A recording as a GIF or an MP4."""

import logging
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from trackflow_ros.base.errors import InputError
from trackflow_ros.display.colours import PALETTE
from trackflow_ros.evaluation.capture.recording import Capture
from trackflow_ros.evaluation.stills import FLOOR, GROUP, SCAN, WALL, Stills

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
