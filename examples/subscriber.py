import rclpy
from trackflow_ros.msg import TrackArray


def show(message: TrackArray) -> None:
    for track in message.tracks:
        print(f"id {track.id} at {track.position.x:.2f}, {track.position.y:.2f}", flush=True)


rclpy.init()
node = rclpy.create_node("show_tracks")
node.create_subscription(TrackArray, "tracks", show, 10)
rclpy.spin(node)
