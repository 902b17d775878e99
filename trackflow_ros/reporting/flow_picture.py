"""A picture of a flow field."""

from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from trackflow_ros.stitching.costs.flow import FlowField

_MOST_CELLS_ACROSS = 90  # more arrows than this run together


def draw_flow_field(field: FlowField, path: Path) -> None:
    """An arrow a stream: its colour is the speed, and a faint one is little used."""
    positions, velocities, passes = field.arrows()
    extent = np.ptp(positions, axis=0) + 2 * field.cell_size if len(passes) else np.ones(2)
    stride = int(np.ceil(extent.max() / field.cell_size / _MOST_CELLS_ACROSS))
    shown = (np.floor(positions / field.cell_size) % stride == 0).all(axis=1)
    height = float(np.clip(9 * extent[1] / extent[0], 3, 9))
    figure = Figure(figsize=(11, height + 1), dpi=130, constrained_layout=True)
    axes = figure.subplots()
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(f"Flow field, {field.cell_size:g} m cells. Faint arrows are little used.")
    if shown.any():
        speeds = np.hypot(*velocities[shown].T)
        length = 0.85 * stride * field.cell_size
        directions = velocities[shown] / np.maximum(speeds, 1e-9)[:, None]
        # Shifted to their right, so that the two streams of a cell do not cover each other.
        middles = positions[shown] + 0.15 * length * directions[:, ::-1] * (1, -1)
        arrows = axes.quiver(
            *middles.T,
            *(length * directions).T,
            speeds,
            alpha=np.clip(np.sqrt(passes[shown] / np.percentile(passes, 80)), 0.15, 1),
            angles="xy",
            clim=np.percentile(speeds, [2, 98]),
            cmap="viridis",
            pivot="middle",
            scale=1,
            scale_units="xy",
            units="xy",
            width=0.11 * length,
        )
        scale = figure.colorbar(ScalarMappable(arrows.norm, "viridis"), ax=axes, shrink=0.8)
        scale.set_label("speed (m/s)")
    figure.savefig(path)
