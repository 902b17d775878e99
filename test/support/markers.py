"""What RViz 2 asks of a MarkerArray, after its marker_common.cpp and the marker classes."""

import math
from types import SimpleNamespace

CUBE, LINE_LIST, TEXT, TRIANGLE_LIST = 1, 5, 9, 11
ADD, DELETE = 0, 2
NAMESPACES = {
    *("bodies", "occluded", "ids", "velocities", "covariances", "trails", "predictions"),
    *("groups", "relinks", "zones", "flow", "views"),
}


class Screen:
    """Holds what RViz would show, and asserts that no marker would draw an error or a warning."""

    def __init__(self):
        self.shown = {}

    def receive(self, markers):
        keys = [(marker.namespace, marker.id) for marker in markers]
        assert len(set(keys)) == len(keys), "a repeated (namespace, id)"
        for key, marker in zip(keys, markers, strict=True):
            assert marker.namespace and 0 <= marker.id < 2**31
            if marker.action == DELETE:
                self.shown.pop(key, None)
            else:
                check(marker)
                self.shown[key] = marker

    @property
    def namespaces(self):
        return {namespace for namespace, _ in self.shown}

    def under(self, namespace):
        return [marker for key, marker in self.shown.items() if key[0] == namespace]


def check(marker):
    colours = [marker.colour, *marker.colours]
    vectors = [marker.position, marker.scale, [marker.yaw], *marker.points, *colours]
    assert marker.action == ADD
    assert all(math.isfinite(value) for vector in vectors for value in vector)
    assert all(0 <= value <= 1 for colour in colours for value in colour)
    assert marker.colour[3] > 0
    assert len(marker.colours) in (0, len(marker.points))
    if marker.kind == TEXT:
        assert marker.text.strip() and marker.scale[2] > 0
    elif marker.kind == LINE_LIST:
        assert len(marker.points) and len(marker.points) % 2 == 0 and marker.scale[0] > 0
    else:
        assert min(marker.scale) > 0
    if marker.kind == TRIANGLE_LIST:
        assert len(marker.points) and len(marker.points) % 3 == 0


def from_message(message):
    """A visualization_msgs/Marker in the form that `Screen` takes."""
    turn = message.pose.orientation
    assert math.isclose(math.hypot(turn.x, turn.y, turn.z, turn.w), 1)
    return SimpleNamespace(
        namespace=message.ns,
        id=message.id,
        kind=message.type,
        action=message.action,
        position=_fields(message.pose.position, "xyz"),
        yaw=2 * math.atan2(turn.z, turn.w),
        scale=_fields(message.scale, "xyz"),
        colour=_fields(message.color, "rgba"),
        points=[_fields(point, "xyz") for point in message.points],
        colours=[_fields(colour, "rgba") for colour in message.colors],
        text=message.text,
    )


def _fields(message, names):
    return [getattr(message, name) for name in names]
