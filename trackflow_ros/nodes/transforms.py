"""Transforms on their way out: mounts given as parameters, and TFMessage bytes."""

from collections.abc import Collection

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Transform
from trackflow_ros.recordings import fixed_transform
from trackflow_ros.recordings.cdr import CdrWriter

MOUNTS_MEANING = (
    "Fixed transforms, each 'PARENT CHILD X Y Z ROLL PITCH YAW' in metres and radians. "
    "They are also published on /tf_static."
)


def parse_mount(text: str) -> Transform:
    words = text.split()
    try:
        pose = [float(word) for word in words[2:]]
    except ValueError:
        pose = []
    if len(pose) != 6:
        raise InputError(f"a mount is 'PARENT CHILD X Y Z ROLL PITCH YAW', not {text!r}")
    return fixed_transform(words[0], words[1], pose)


def encode_transforms(transforms: Collection[Transform]) -> bytes:
    """A TFMessage."""
    writer = CdrWriter()
    writer.values("I", len(transforms))
    for transform in transforms:
        writer.header(transform.stamp, transform.parent)
        writer.text(transform.child)
        writer.values("d", *transform.translation, *transform.rotation)
    return writer.finish()
