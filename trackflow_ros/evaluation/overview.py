"""One picture of a whole run: the final trajectories over the walls, and the head count."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.display.colours import colour_of, colours_of
from trackflow_ros.evaluation.capture.sketch import Sketch

WIDTH = 11.0  # inches
MOST_LABELS = 40
INK, FAINT = "#2b3240", "#e3e6ec"


def write_overview(path: Path, sketch: Sketch, title: str) -> None:
    width, height = np.ptp(sketch.bounds, axis=0)
    plan_height = float(np.clip(0.92 * WIDTH * height / width, 3, 8.5))
    total = plan_height + 2.9
    figure = Figure(figsize=(WIDTH, total), dpi=120)
    plan = figure.add_axes((0.065, 2.0 / total, 0.915, plan_height / total))
    strip = figure.add_axes((0.065, 0.5 / total, 0.915, 0.85 / total))
    _draw_plan(plan, sketch)
    _draw_counts(strip, sketch)
    for axes in (plan, strip):
        axes.grid(color=FAINT, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(colors=INK, labelsize=8, length=0)
        for spine in axes.spines.values():
            spine.set_color(FAINT)
    shown_title = (title if len(title) < 90 else f"...{title[-87:]}").replace("$", r"\$")
    figure.text(0.065, 1 - 0.38 / total, shown_title or "Trackflow", size=13, weight="bold", c=INK)
    figure.text(0.065, 1 - 0.68 / total, sketch.caption, size=9.5, color=INK)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(path)


def _draw_plan(axes: Axes, sketch: Sketch) -> None:
    axes.plot(*sketch.walls.T, "s", color="#707888", markersize=1.9, mew=0)
    moving = sketch.scanners_move
    axes.plot(*sketch.mounts.T, "." if moving else "^", color=INK, markersize=2 if moving else 8)
    if sketch.lines:
        _draw_paths(axes, sketch)
    axes.plot(*sketch.detections.T, "x", color="#f0533f", ms=3)
    middle, (width, height) = sketch.bounds.mean(axis=0), np.ptp(sketch.bounds, 0)
    shape = axes.bbox.width / axes.bbox.height
    half = max(width, height * shape) / 2
    axes.set_xlim(middle[0] - half, middle[0] + half)
    axes.set_ylim(middle[1] - half / shape, middle[1] + half / shape)
    frame = sketch.frame.replace("$", r"\$")
    axes.set_xlabel(f"x in {frame} (m)" if frame else "x (m)", size=9, color=INK)
    axes.set_ylabel("y (m)", size=9, color=INK)


def _draw_paths(axes: Axes, sketch: Sketch) -> None:
    ids, lines = sketch.ids, sketch.lines
    few = len(lines) <= MOST_LABELS
    width = 2.0 if few else 1.1
    colours = colours_of(ids, 1.0 if few else 0.85)
    seen = [
        np.where(gap[:, None], np.nan, line) for gap, line in zip(sketch.gaps, lines, strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors=colours, lw=0.7 * width, linestyles=":"))
    axes.add_collection(LineCollection(seen, colors=colours, lw=width))
    ends = np.array([line[-1] for line in lines])
    axes.scatter(ends[:, 0], ends[:, 1], s=30 if few else 6, c=colours, linewidths=0, zorder=3)
    if few:
        spacing = 0.03 * np.ptp(sketch.bounds, axis=0).max()
        for number, (x, y) in zip(ids, _label_places(lines, spacing), strict=True):
            badge = {"boxstyle": "round,pad=0.25", "color": colour_of(number)}
            axes.text(
                x, y, str(number), size=8, weight="bold", ha="center", va="center", bbox=badge
            )


def _label_places(lines: list[FloatArray], spacing: float) -> list[FloatArray]:
    """On each line, the place nearest its end that is clear of all ends and earlier labels."""
    taken = [line[-1] for line in lines]
    for line in lines:
        room = np.linalg.norm(line[:, None] - np.array(taken), axis=2).min(axis=1)
        clear = np.flatnonzero(room > spacing)
        taken.append(line[clear[-1] if len(clear) else room.argmax()])
    return taken[len(lines) :]


def _draw_counts(axes: Axes, sketch: Sketch) -> None:
    times, present, seen = sketch.times, sketch.present, sketch.seen
    axes.fill_between(times, present, step="mid", color="#b9d9fb", linewidth=0, label="hidden")
    axes.fill_between(times, seen, step="mid", color="#3d9bf5", linewidth=0, label="seen")
    axes.set_xlim(0, max(times.max(initial=0), 0.1))
    axes.set_ylim(0, 1.1 * max(present.max(initial=0), 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.set_xlabel("time (s)", size=9, color=INK)
    axes.set_ylabel("tracks", size=9, color=INK)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncol=2, frameon=False, fontsize=8)
