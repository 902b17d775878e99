"""Count who goes in and out through a door, from a zone on each side of it.

Give the chain the two zones, for example
    zones.areas: ["outside: -1 -2 1 0", "inside: -1 0 1 2"]
"""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from trackflow_ros.msg import ZoneArray

FORGET_AFTER = 10  # s in neither zone


class DoorCounter(Node):
    def __init__(self) -> None:
        super().__init__("door_counter")
        self.arrivals = {"inside": 0, "outside": 0}
        self.last: dict[int, tuple[str, int]] = {}  # by id: the last zone, and when
        self.create_subscription(ZoneArray, "zones", self.on_zones, 100)

    def on_zones(self, message: ZoneArray) -> None:
        now = message.header.stamp.sec
        self.last = {id_: at for id_, at in self.last.items() if abs(now - at[1]) < FORGET_AFTER}
        for zone in (zone for zone in message.zones if zone.name in self.arrivals):
            # Whoever stands on the threshold is in neither zone for sure, and so counts once.
            for person in (match for match in zone.inside if match.probability > 0.9):
                if person.id in self.last and self.last[person.id][0] != zone.name:
                    self.arrivals[zone.name] += 1
                    print("in {inside}, out {outside}".format(**self.arrivals), flush=True)
                self.last[person.id] = zone.name, now


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(DoorCounter())
