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
from trackflow_ros.evaluation.capture.recording import Recording, by_id, places

WIDTH = 11.0  # inches
MOST_LABELS = 40
INK, FAINT = "#2b3240", "#e3e6ec"


def write_overview(path: Path, recording: Recording, title: str) -> None:
    width, height = np.ptp(recording.bounds, axis=0)
    plan_height = float(np.clip(0.92 * WIDTH * height / width, 3, 8.5))
    total = plan_height + 2.9
    figure = Figure(figsize=(WIDTH, total), dpi=120)
    plan = figure.add_axes((0.065, 2.0 / total, 0.915, plan_height / total))
    strip = figure.add_axes((0.065, 0.5 / total, 0.915, 0.85 / total))
    _draw_plan(plan, recording)
    _draw_counts(strip, recording)
    for axes in (plan, strip):
        axes.grid(color=FAINT, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(colors=INK, labelsize=8, length=0)
        for spine in axes.spines.values():
            spine.set_color(FAINT)
    shown_title = (title if len(title) < 90 else f"...{title[-87:]}").replace("$", r"\$")
    figure.text(0.065, 1 - 0.38 / total, shown_title or "Trackflow", size=13, weight="bold", c=INK)
    figure.text(0.065, 1 - 0.68 / total, _caption(recording), size=9.5, color=INK)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        figure.savefig(path)


def _caption(recording: Recording) -> str:
    count, duration = recording.totals.get("tracks", 0), recording.times.max(initial=0)
    caption = f"{count} {'track' if count == 1 else 'tracks'} in {duration:.1f} s."
    if recording.path_share < 1:
        caption += f" One in {1 / recording.path_share:.0f} is drawn."
    if recording.scanners_move:
        caption += " The black line is the scanner's path."
    if count:
        return f"{caption} A track ends at its dot, and is dotted where it was hidden."
    return f"{caption} Crosses are detections." if len(recording.detections) else caption


def _draw_plan(axes: Axes, recording: Recording) -> None:
    origin = np.array(recording.origin)
    axes.plot(*(recording.background + origin).T, "s", color="#707888", markersize=1.9, mew=0)
    mounts = np.unique(places(recording.sweeps).round(2), axis=0) + origin
    moving = recording.scanners_move
    axes.plot(*mounts.T, "." if moving else "^", color=INK, markersize=2 if moving else 8)
    if len(recording.paths):
        _draw_paths(axes, recording)
    else:
        found = places(recording.detections)
        axes.plot(*(found[:: 1 + len(found) // 5000] + origin).T, "x", color="#f0533f", ms=3)
    middle, (width, height) = recording.bounds.mean(axis=0) + origin, np.ptp(recording.bounds, 0)
    shape = axes.bbox.width / axes.bbox.height
    half = max(width, height * shape) / 2
    axes.set_xlim(middle[0] - half, middle[0] + half)
    axes.set_ylim(middle[1] - half / shape, middle[1] + half / shape)
    frame = recording.frame.replace("$", r"\$")
    axes.set_xlabel(f"x in {frame} (m)" if frame else "x (m)", size=9, color=INK)
    axes.set_ylabel("y (m)", size=9, color=INK)


def _draw_paths(axes: Axes, recording: Recording) -> None:
    paths = by_id(recording.paths)
    few = len(paths) <= MOST_LABELS
    width = 2.0 if few else 1.1
    ids = np.array([rows["id"][0] for rows in paths])
    colours = colours_of(ids, 1.0 if few else 0.85)
    lines = [places(rows) + recording.origin for rows in paths]
    seen = [
        np.where(rows["fragment"][:, None] > 0, line, np.nan)
        for rows, line in zip(paths, lines, strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors=colours, lw=0.7 * width, linestyles=":"))
    axes.add_collection(LineCollection(seen, colors=colours, lw=width))
    ends = np.array([line[-1] for line in lines])
    axes.scatter(ends[:, 0], ends[:, 1], s=30 if few else 6, c=colours, linewidths=0, zorder=3)
    if few:
        spacing = 0.03 * np.ptp(recording.bounds, axis=0).max()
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


def _draw_counts(axes: Axes, recording: Recording) -> None:
    times, final = recording.times, recording.final
    present = np.bincount(final["frame"], minlength=len(times))
    seen = np.bincount(final["frame"][final["seen"] > 0], minlength=len(times))
    axes.fill_between(times, present, step="mid", color="#b9d9fb", linewidth=0, label="hidden")
    axes.fill_between(times, seen, step="mid", color="#3d9bf5", linewidth=0, label="seen")
    axes.set_xlim(0, max(times.max(initial=0), 0.1))
    axes.set_ylim(0, 1.1 * max(present.max(initial=0), 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.set_xlabel("time (s)", size=9, color=INK)
    axes.set_ylabel("tracks", size=9, color=INK)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncol=2, frameon=False, fontsize=8)
