"""The classes of object: their names, and every number that differs between them."""

from functools import lru_cache
from unicodedata import normalize

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, TextArray

PERSON, CYCLIST, CAR = "person", "cyclist", "car"

# As KITTI, nuScenes, Waymo, Autoware and COCO write them, in lower case with `_` between words.
_SPELLINGS = {
    PERSON: ("person", "pedestrian", "people", "human", "ped", "person_sitting", "walker"),
    CYCLIST: ("cyclist", "bicyclist", "bicycle", "bike", "rider"),
    CAR: ("car", "vehicle", "automobile", "regular_vehicle"),
    "": ("unknown",),
}
_OTHER_VEHICLES = ("van", "truck", "bus", "trailer", "tram", "train", "motorcycle", "motorbike")
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}

# Round numbers for person, cyclist and car; docs/benchmarks/boxes.md says how they were chosen.
# Most replace the setting of the same name, and have its unit.
_NUMBERS = {
    "position_noise": (0.07, 0.07, 0.15),
    "acceleration_noise": (0.5, 2.0, 6.0),
    "link_noise": (0.05, 1.0, 1.0),  # associator.acceleration_noise
    "typical_speed": (1.2, 4.0, 10.0),
    "min_separation": (0.45, 0.6, 1.5),
    "entry_density": (0.02, 0.004, 0.001),
    "overlap_distance": (0.32, 0.5, 1.5),
    "occluded_radius": (1.0, 0.7, 1.0),
    # Factor on the odds that a box is real. Cyclists are rare and other things are often taken for
    # them, while real people often go unconfirmed, because they hide each other.
    "prior_odds": (2.0, 0.25, 1.0),
    "chain_gate": (0.5, 0.5, 1.0),  # m within which a detection confirms an earlier one
    "sociable": (1.0, 0.0, 0.0),  # whether it may be one of a group
    "sideways": (1.0, 0.25, 0.25),  # variance of motion across the heading, against along it
}
_BY_NAME = {
    name: dict(zip((PERSON, CYCLIST, CAR), values, strict=True))
    for name, values in _NUMBERS.items()
}

# Log-odds against one object being given two classes. A rider is often taken for a walker.
_MISMATCH = 6.0
_NEAR_MISMATCH = 2.0


def class_names(labels: TextArray) -> TextArray:
    """A detector's labels, with the common spellings as `person`, `cyclist` and `car`.

    `unknown` becomes "", and any other label stays as it is.
    """
    return np.array([_class_name(str(label)) for label in labels], dtype=object)


@lru_cache(maxsize=1024)
def _class_name(label: str) -> str:
    words = normalize("NFKC", label).strip().rstrip(".").lower()
    words = words.replace(" ", "_").replace("-", "_").removeprefix("type_")
    if words.startswith("human.pedestrian"):
        return PERSON
    return _NAMES.get(words.removeprefix("vehicle."), label.strip())


def is_vehicle(classes: TextArray) -> BoolArray:
    """Whether each class is known to be something on wheels, and so no person."""
    wheeled = {CAR, CYCLIST, *_OTHER_VEHICLES}
    return np.array([each.lower().removeprefix("vehicle.") in wheeled for each in classes], bool)


def by_class(classes: TextArray, name: str, default: float) -> FloatArray:
    """The value of the number `name` for each row; `default` for any class but the three known."""
    if not any(classes):
        return np.full(len(classes), float(default))
    values = _BY_NAME[name]
    return np.array([values.get(each, default) for each in classes], dtype=float)


def mismatch(first: TextArray, second: TextArray) -> FloatArray:
    """Log-odds against one object showing both classes, row by row; 0 where either is unknown."""
    if not (any(first) and any(second)):
        return np.zeros(len(first))
    differ = (first != second) & (first != "") & (second != "")
    known = [(each == PERSON) | (each == CYCLIST) | (each == CAR) for each in (first, second)]
    # How other names relate is not known here: a `truck` may well be called a `car` next time.
    far = known[0] & known[1] & ((first == CAR) | (second == CAR))
    return np.asarray(differ * np.where(far, _MISMATCH, _NEAR_MISMATCH))


def noise_shape(classes: TextArray, yaws: FloatArray) -> FloatArray:
    """(n, 2, 2) factors on the variance of acceleration, and of a newcomer's velocity.

    1 along the heading, and less across it for what runs on wheels. With no heading, the identity.
    """
    known = np.isfinite(yaws)
    angles = np.where(known, yaws, 0.0)
    across = np.stack([-np.sin(angles), np.cos(angles)], axis=1)
    less = known * (1 - by_class(classes, "sideways", 1.0))
    return np.asarray(np.eye(2) - less[:, None, None] * across[:, :, None] * across[:, None, :])
