"""Transforms on their way out, as TFMessage bytes."""

from collections.abc import Collection

from trackflow_ros.base.readings import Transform
from trackflow_ros.recordings.cdr import CdrWriter

MOUNTS_MEANING = (
    "Fixed transforms, each 'PARENT CHILD X Y Z ROLL PITCH YAW' in metres and radians. "
    "They are also published on /tf_static."
)


def encode_transforms(transforms: Collection[Transform]) -> bytes:
    """A TFMessage."""
    writer = CdrWriter()
    writer.values("I", len(transforms))
    for transform in transforms:
        writer.header(transform.stamp, transform.parent)
        writer.text(transform.child)
        writer.values("d", *transform.translation, *transform.rotation)
    return writer.finish()
