"""What the names in a header mean: which column is which, and in what unit."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

TIME_UNITS = {  # in nanoseconds
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 10**9),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 10**6),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microseconds"), 10**3),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1),
    **dict.fromkeys(("min", "minutes"), 60 * 10**9),
    **dict.fromkeys(("h", "hours"), 3600 * 10**9),
}
LENGTH_UNITS = {  # in metres
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **{"cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "feet": 0.3048},
}
SPEED_UNITS = {"m/s": 1.0, "mps": 1.0, "cm/s": 0.01, "mm/s": 0.001, "km/h": 1 / 3.6}
ANGLE_UNITS = dict.fromkeys(("deg", "degrees", "\u00b0"), 1.0)
YAW_UNITS = {"rad": 1.0, "radians": 1.0, **dict.fromkeys(ANGLE_UNITS, math.pi / 180)}
_UNITS = {*TIME_UNITS, *LENGTH_UNITS, *SPEED_UNITS, *YAW_UNITS}

_AXIS = "{0} pos{0} {0}pos position{0} {0}position {0}coord {0}coordinate center{0} {0}center \
centre{0} pose{0} poseposition{0} poseposeposition{0} point{0} location{0}"
_VELOCITY = "v{0} vel{0} {0}vel velocity{0} {0}velocity"
# Each role's names, without case, spaces or punctuation.
_NAMES = {
    "t": "t time timestamp stamp ts datetime headerstamp timeutc utc utctime timestamputc "
    "epoch unixtime elapsed elapsedtime seconds",
    "date": "date",
    "sec": "sec secs stampsec headerstampsec headerstampsecs",
    "nanosec": "nanosec nsec nsecs stampnanosec headerstampnanosec headerstampnsecs",
    "id": "id trackid track trackingid trackerid objectid objid targetid personid person pedid "
    "pedestrianid agentid vehicleid fragmentid fragment trajectoryid individuallocalidentifier",
    "x": _AXIS.format("x") + " east easting",
    "y": _AXIS.format("y") + " north northing",
    "vx": _VELOCITY.format("x"),
    "vy": _VELOCITY.format("y"),
    "longitude": "longitude lon long lng locationlong",
    "latitude": "latitude lat locationlat",
    "noise": "noise sigma std stddev accuracy horizontalaccuracy",
    "group": "group groupid",
    "tag": "tag badge plate",
    "tagid": "tagid",
    "class": "class classname category label objectclass objecttype",
    "classid": "classid",
    "score": "score confidence conf",
    "yaw": "yaw",
    "length": "length",
    "width": "width",
    "height": "height",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_BRACKETS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_SUFFIX = re.compile(r"(.*?)(?:\s+in\s+|\s*[_ /.]\s*)([a-z\u03bc]+(?:/[sh])?)")


class Column(NamedTuple):
    place: int
    name: str  # as the file spells it
    unit: str  # "" where the file names none


def recognise(names: Sequence[str]) -> dict[str, list[Column]]:
    """The columns that could play each role."""
    found: dict[str, list[Column]] = {}
    for place, name in enumerate(names):
        role, unit = _role_and_unit(name)
        if role:
            found.setdefault(role, []).append(Column(place, name.strip(), unit))
    if "t" not in found and (stand_in := found.pop("sec", None) or found.pop("date", None)):
        found["t"] = stand_in
    else:
        found.pop("nanosec", None)
    # A UWB export's tag_id is the id; beside another id it is a tag.
    if tag_ids := found.pop("tagid", None):
        found.setdefault("tag" if "id" in found else "id", tag_ids)
    if class_ids := found.pop("classid", None):  # a name says more than a number
        found.setdefault("class", class_ids)
    return found


def plain(name: str) -> str:
    """`name` without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def unit_of(cell: str) -> str:
    """The unit that a cell in a row of units names, or ""."""
    unit = cell.strip("()[] ").casefold()
    return unit if unit in _UNITS else ""


def _role_and_unit(name: str) -> tuple[str | None, str]:
    name = name.strip().casefold().removeprefix("field.")
    if bracketed := _BRACKETS.fullmatch(name):
        return _ROLES.get(plain(bracketed[1])), bracketed[2].strip()
    if role := _ROLES.get(plain(name)):
        return role, ""
    suffixed = _SUFFIX.fullmatch(name)
    if not suffixed or suffixed[2] not in _UNITS:
        return None, ""
    role, unit = _ROLES.get(plain(suffixed[1])), suffixed[2]
    # x_min is a bound, not x in minutes.
    return (role, unit) if (role == "t") == (unit in TIME_UNITS) else (None, "")
