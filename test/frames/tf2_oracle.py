"""Answers lookups with the real tf2 buffer, of ROS 1 or 2: JSON in, JSON out."""

import json
import sys

import tf2_py
from geometry_msgs.msg import TransformStamped

try:
    from rclpy.time import Time

    def time_of(stamp):
        return Time(nanoseconds=stamp)

    def stamp_of(stamp):
        return time_of(stamp).to_msg()

except ModuleNotFoundError:
    from rospy import Time

    def time_of(stamp):
        return Time(*divmod(stamp, 10**9))

    stamp_of = time_of


def add(buffer, transform):
    message = TransformStamped(child_frame_id=transform["child"])
    message.header.frame_id = transform["parent"]
    message.header.stamp = stamp_of(transform["stamp"])
    for part in ("translation", "rotation"):
        for axis, value in zip("xyzw", transform[part], strict=False):
            setattr(getattr(message.transform, part), axis, value)
    (buffer.set_transform_static if transform["static"] else buffer.set_transform)(message, "test")


def answer(buffer, target, source, stamp):
    try:
        found = buffer.lookup_transform_core(target, source, time_of(stamp)).transform
    except tf2_py.TransformException:
        return None
    shift, turn = found.translation, found.rotation
    return [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w]


if __name__ == "__main__":
    request, buffer = json.load(sys.stdin), tf2_py.BufferCore()
    for each in request["transforms"]:
        add(buffer, each)
    json.dump([answer(buffer, *question) for question in request["questions"]], sys.stdout)
