"""Follow one person by id, and publish where they are on `target`.

python3 follow_person.py --ros-args -p id:=7
"""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import PointStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from trackflow_ros.msg import TrackArray


class FollowPerson(Node):
    def __init__(self) -> None:
        super().__init__("follow_person")
        self.id = self.declare_parameter("id", 0).value  # 0: whoever comes first
        self.target = self.create_publisher(PointStamped, "target", 10)
        # A deep queue, since a relink is announced in one message only.
        self.create_subscription(TrackArray, "tracks", self.on_tracks, 100)

    def on_tracks(self, message: TrackArray) -> None:
        # The relinks of a message apply all at once: two people may swap ids.
        relinks = {relink.old_id: relink.new_id for relink in message.relinks}
        if self.id in relinks:
            self.get_logger().info(f"id {self.id} goes on as {relinks[self.id]}")
            self.id = relinks[self.id]
        if not self.id and message.tracks:
            self.id = message.tracks[0].id
        # Someone long hidden is left out of `tracks`, and may come back under the same id.
        for track in message.tracks:
            if track.id == self.id:
                self.target.publish(PointStamped(header=message.header, point=track.position))


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(FollowPerson())
