"""The picture that shows whether a calibration is right: all scanners' walls and walkers."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from trackflow_ros.calibration.mounts import Calibration

_MOST_WALKER_DOTS = 3000  # for each scanner; more would hide the others'


def draw_overlay(calibration: Calibration, path: Path) -> None:
    """Write a PNG with a colour for each placed scanner."""
    figure = Figure(figsize=(12, 8), dpi=130, constrained_layout=True)
    axes = figure.subplots()
    for number, (frame, mount) in enumerate(calibration.mounts.items()):
        survey, colour = calibration.surveys[frame], f"C{number}"
        walls = mount.position + mount.turn(survey.background)
        walkers = mount.place(survey.walkers).points
        walkers = walkers[:: len(walkers) // _MOST_WALKER_DOTS + 1]
        axes.plot(walkers.real, walkers.imag, ".", color=colour, markersize=2, alpha=0.3, mew=0)
        axes.plot(walls.real, walls.imag, ".", color=colour, markersize=3, mew=0, zorder=3)
        x, y = mount.position.real, mount.position.imag
        label = f"{frame}, upside down" if mount.upside_down else frame
        axes.plot(x, y, "o", color=colour, markeredgecolor="black", label=label, zorder=5)
        heading = np.cos(mount.yaw), np.sin(mount.yaw)
        axes.quiver(x, y, *heading, color=colour, scale=25, width=0.003, zorder=4)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"x in {calibration.reference} (m)", ylabel="y (m)")
    axes.set_title("Each wall should be one line. Faint dots are walkers.")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, format="png")
