"""Markers as the bytes of a visualization_msgs/MarkerArray, as Humble and later define it."""

import math
from collections.abc import Sequence

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray, nanoseconds
from trackflow_ros.display import Marker
from trackflow_ros.recordings.cdr import CdrWriter


def encode_markers(markers: Sequence[Marker], stamp: int, frame: str) -> bytes:
    writer = CdrWriter()
    writer.values("I", len(markers))
    for marker in markers:
        writer.header(stamp, frame)
        writer.text(marker.namespace)
        writer.values("i", marker.id, marker.kind, marker.action)
        orientation = (0.0, 0.0, math.sin(marker.yaw / 2), math.cos(marker.yaw / 2))
        writer.values("d", *marker.position, *orientation, *marker.scale)
        writer.values("f", *marker.colour)
        writer.values("i", *divmod(nanoseconds(marker.lifetime), SECOND))
        writer.values("?", False)  # frame_locked
        _write_rows(writer, marker.points.astype(np.float64))
        _write_rows(writer, marker.colours.astype(np.float32))
        _write_no_texture(writer)
        writer.text(marker.text)
        _write_no_mesh(writer)
    return writer.finish()


def _write_rows(writer: CdrWriter, rows: FloatArray) -> None:
    writer.values("I", len(rows))
    if len(rows):
        writer.align(rows.itemsize)
        writer.raw(rows.tobytes())


def _write_no_texture(writer: CdrWriter) -> None:
    writer.text("")  # texture_resource
    writer.header(0, "")
    writer.text("")  # texture.format
    writer.values("I", 0, 0)  # texture.data and uv_coordinates


def _write_no_mesh(writer: CdrWriter) -> None:
    writer.text("")  # mesh_resource
    writer.text("")  # mesh_file.filename
    writer.values("I", 0)  # mesh_file.data
    writer.values("?", False)  # mesh_use_embedded_materials
