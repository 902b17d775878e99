"""Markers as the bytes of a visualization_msgs/MarkerArray, as Humble and later define it."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from trackflow_ros.base.arrays import SECOND, nanoseconds
from trackflow_ros.recordings.cdr import CdrWriter
from trackflow_ros.reporting.markers import Marker

# A crowd has hundreds of markers, so runs of fields are packed in one go. Pad bytes (x) also stand
# for the fields that are always zero, false or empty; an empty text has length 1.
_HEAD = struct.Struct("<3i")  # id, type, action
_BODY = struct.Struct("<10d4f2i4xI")  # pose, scale, color, lifetime, frame_locked, len(points)
_NO_TEXTURE = struct.pack("<I4x 8xI4x I4x 4x 4x", 1, 1, 1)  # resource, image, uv_coordinates
_NO_MESH = struct.pack("<I4x I4x 4x x", 1, 1)  # resource, file, use_embedded_materials


def encode_markers(markers: Sequence[Marker], stamp: int, frame: str) -> bytes:
    writer = CdrWriter()
    writer.values("I", len(markers))
    openings = {name: _opening(name, stamp, frame) for name in {m.namespace for m in markers}}
    for marker in markers:
        writer.align(4)
        writer.raw(openings[marker.namespace] + _HEAD.pack(marker.id, marker.kind, marker.action))
        writer.align(8)
        pose = (*marker.position, 0.0, 0.0, math.sin(marker.yaw / 2), math.cos(marker.yaw / 2))
        lifetime = divmod(nanoseconds(marker.lifetime), SECOND)
        writer.raw(_BODY.pack(*pose, *marker.scale, *marker.colour, *lifetime, len(marker.points)))
        if len(marker.points):
            writer.raw(marker.points.astype(np.float64).tobytes())
        colours = marker.colours.astype(np.float32).tobytes() if len(marker.colours) else b""
        writer.raw(struct.pack("<I", len(marker.colours)) + colours + _NO_TEXTURE)
        writer.raw(_text(marker.text) + _NO_MESH)
    return writer.finish()


def _opening(namespace: str, stamp: int, frame: str) -> bytes:
    return struct.pack("<2i", *divmod(stamp, SECOND)) + _text(frame) + _text(namespace)


def _text(text: str) -> bytes:
    """With its length and its closing zero, padded for the four-byte field that follows."""
    encoded = text.encode()
    return struct.pack("<I", len(encoded) + 1) + encoded + bytes(4 - len(encoded) % 4)
