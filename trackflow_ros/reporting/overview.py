"""One picture of a whole run: the final trajectories over the walls, and the head count.

Every run draws it, so it uses Pillow: Matplotlib takes longer to start than a short run to track.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.reporting.capture.archive import Capture, by_id, places
from trackflow_ros.reporting.colours import colour_of
from trackflow_ros.reporting.fonts import font

# Lengths are in pixels.
WIDTH, LEFT, RIGHT, TOP, BELOW_PLAN, STRIP, BOTTOM = 1320, 86, 26, 108, 78, 102, 60
PLAN_HEIGHTS = (360, 1020)
SUPERSAMPLING = 2  # Pillow smooths no line
MOST_LABELS = 40
MOST_DETECTIONS = 5000
INK, FAINT, WALL, DETECTION = "#2b3240", "#e3e6ec", "#707888", "#f0533f"
HIDDEN, SEEN = "#b9d9fb", "#3d9bf5"


class _Plot:
    """A gridded rectangle that shows the data's coordinates from `low` to `high`."""

    def __init__(self, size: FloatArray, low: FloatArray, high: FloatArray, ticks: float) -> None:
        self._size, self._low, self._span = size, low, high - low
        self._image = Image.new("RGB", (SUPERSAMPLING * size).astype(int).tolist(), "white")
        self.pen = ImageDraw.Draw(self._image)
        # Each axis's ticks, as the place along it and the text.
        self._xs = [(self._places(x)[0], text) for x, text in _ticks(low[0], high[0], 10)]
        self._ys = [(self._places(y)[1], text) for y, text in _ticks(low[1], high[1], ticks)]
        width, height = self._image.size
        for x in (0, width - 1, *(SUPERSAMPLING * round(x) for x, _ in self._xs)):
            self.pen.line([x, 0, x, height], FAINT, SUPERSAMPLING)
        for y in (0, height - 1, *(SUPERSAMPLING * round(y) for y, _ in self._ys)):
            self.pen.line([0, y, width, y], FAINT, SUPERSAMPLING)

    def pixels(self, points: FloatArray) -> FloatArray:
        return SUPERSAMPLING * self._places(points)

    def dots(self, pixels: FloatArray, colour: str, radius: int) -> None:
        """Squares, which are drawn in one call."""
        self.pen.point((pixels[:, None] + _square(radius)).ravel().tolist(), colour)

    def paste(self, page: Image.Image, top: int, x_label: str, y_label: str) -> None:
        page.paste(self._image.reduce(SUPERSAMPLING), (LEFT, top))
        pen, (width, height) = ImageDraw.Draw(page), self._size.tolist()
        for x, text in self._xs:
            pen.text((LEFT + x, top + height + 6), text, INK, font(13), anchor="ma")
        for y, text in self._ys:
            pen.text((LEFT - 6, top + y), text, INK, font(13), anchor="rm")
        pen.text((LEFT + width / 2, top + height + 26), x_label, INK, font(15), anchor="ma")
        upright = Image.new("RGB", (80, 20), "white")
        ImageDraw.Draw(upright).text((40, 10), y_label, INK, font(15), anchor="mm")
        page.paste(upright.rotate(90, expand=True), (2, int(top + height / 2) - 40))

    def _places(self, points: FloatArray | float) -> FloatArray:
        return np.asarray(((points - self._low) / self._span * [1, -1] + [0, 1]) * self._size)


@cache
def _square(radius: int) -> FloatArray:
    return np.mgrid[-radius:radius, -radius:radius].reshape(2, -1).T + 0.5


def write_overview(path: Path, capture: Capture, title: str) -> None:
    extent, width = np.ptp(capture.bounds, axis=0), WIDTH - LEFT - RIGHT
    height = int(np.clip(width * extent[1] / extent[0], *PLAN_HEIGHTS))
    strip_top = TOP + height + BELOW_PLAN
    page = Image.new("RGB", (WIDTH, strip_top + STRIP + BOTTOM), "white")
    x_label = f"x in {capture.frame} (m)" if capture.frame else "x (m)"
    _plan(capture, np.array([width, height])).paste(page, TOP, x_label, "y (m)")
    _head_count(capture, np.array([width, STRIP])).paste(page, strip_top, "time (s)", "tracks")
    pen = ImageDraw.Draw(page)
    shown_title = title if len(title) < 90 else f"...{title[-87:]}"
    pen.text((LEFT, 24), " ".join(shown_title.split()) or "Trackflow", INK, font(22, bold=True))
    pen.text((LEFT, 66), _caption(capture), INK, font(16))
    for x, name, colour in ((WIDTH - 220, "hidden", HIDDEN), (WIDTH - 110, "seen", SEEN)):
        pen.rectangle((x, strip_top - 20, x + 26, strip_top - 10), colour)
        pen.text((x + 34, strip_top - 15), name, INK, font(13), anchor="lm")
    page.save(path, compress_level=2)


def _plan(capture: Capture, size: FloatArray) -> _Plot:
    origin = np.array(capture.origin)
    half = (np.ptp(capture.bounds, axis=0) / size).max() * size / 2
    middle = capture.bounds.mean(axis=0) + origin
    plot = _Plot(size, middle - half, middle + half, 10 * size[1] / size[0])
    plot.dots(plot.pixels(capture.background + origin), WALL, 3)
    mounts = plot.pixels(np.unique(places(capture.sweeps).round(2), axis=0) + origin)
    if capture.scanners_move:
        plot.dots(mounts, INK, 2)
    else:
        for x, y in mounts.tolist():
            plot.pen.polygon([x, y - 15, x + 15, y + 15, x - 15, y + 15], INK)
    if len(capture.paths):
        _draw_paths(plot, capture)
    else:
        found = capture.detections[:: 1 + len(capture.detections) // MOST_DETECTIONS]
        for x, y in plot.pixels(places(found) + origin).tolist():
            plot.pen.line([x - 5, y - 5, x + 5, y + 5], DETECTION, 3)
            plot.pen.line([x - 5, y + 5, x + 5, y - 5], DETECTION, 3)
    return plot


def _draw_paths(plot: _Plot, capture: Capture) -> None:
    paths = by_id(capture.paths)
    lines = [plot.pixels(places(rows) + capture.origin) for rows in paths]
    few = len(paths) <= MOST_LABELS
    width, radius = (7, 9) if few else (3, 4)
    for rows, line in zip(paths, lines, strict=True):
        colour, hidden = colour_of(rows["id"][0]), rows["fragment"] == 0
        starts = [0, *(np.flatnonzero(hidden[1:] != hidden[:-1]) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(line)], strict=True):
            if hidden[start]:
                gap = line[max(start - 1, 0) : end + 1] @ [1, 1j]
                along = np.abs(np.diff(gap, prepend=gap[0])).cumsum()
                spots = np.interp(np.arange(0, along[-1], 2 * width + 2), along, gap)
                plot.dots(np.column_stack([spots.real, spots.imag]), colour, width // 3)
            else:
                plot.pen.line(line[start:end].ravel().tolist(), colour, width)
        x, y = line[-1].tolist()
        plot.pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
    for rows, (x, y) in zip(paths, _label_places(lines) if few else [], strict=False):
        text, letters = str(rows["id"][0]), font(13 * SUPERSAMPLING, bold=True)
        half = letters.getlength(text) / 2 + 8
        plot.pen.rounded_rectangle((x - half, y - 19, x + half, y + 19), 7, colour_of(int(text)))
        plot.pen.text((x, y), text, "black", letters, anchor="mm")


def _label_places(lines: list[FloatArray]) -> list[FloatArray]:
    """On each line, the place nearest its end that is clear of all ends and earlier labels."""
    taken = [line[-1] for line in lines]
    for line in lines:
        room = np.linalg.norm(line[:, None] - np.array(taken), axis=2).min(axis=1)
        clear = np.flatnonzero(room > 30 * SUPERSAMPLING)
        taken.append(line[clear[-1] if len(clear) else room.argmax()])
    return taken[len(lines) :]


def _head_count(capture: Capture, size: FloatArray) -> _Plot:
    times, final = capture.times, capture.final
    present = np.bincount(final["frame"], minlength=len(times))
    seen = np.bincount(final["frame"][final["seen"] > 0], minlength=len(times))
    high = np.array([max(times.max(initial=0), 0.1), 1.1 * max(present.max(initial=0), 2)])
    plot = _Plot(size, np.zeros(2), high, 3)
    if len(times):
        moments = np.linspace(0, high[0], int(size[0]))
        frames = np.interp(moments, times, np.arange(len(times))).round().astype(int)
        for counts, colour in ((present, HIDDEN), (seen, SEEN)):
            outline = np.vstack([np.column_stack([moments, counts[frames]]), [high[0], 0], [0, 0]])
            plot.pen.polygon(plot.pixels(outline).ravel().tolist(), colour)
    return plot


def _ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    """Round values from `low` to `high`, at most about `most`, each with its text."""
    least = (high - low) / most
    power = math.floor(math.log10(least))
    step = next(each * 10.0**power for each in (1, 2, 5, 10) if each * 10.0**power >= least)
    decimals = max(0, -math.floor(math.log10(step)))
    values = (step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:.{decimals}f}") for value in values]


def _caption(capture: Capture) -> str:
    count, duration = capture.totals.get("tracks", 0), capture.times.max(initial=0)
    caption = f"{count} {'track' if count == 1 else 'tracks'} in {duration:.1f} s."
    if capture.path_share < 1:
        caption += f" One in {1 / capture.path_share:.0f} is drawn."
    if capture.scanners_move:
        caption += " The black line is the scanner's path."
    if count:
        return f"{caption} A track ends at its dot, and is dotted where it was hidden."
    return f"{caption} Crosses are detections." if len(capture.detections) else caption
