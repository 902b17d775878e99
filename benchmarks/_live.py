"""What the benchmarks of the live nodes share. They need the ROS that `make bench` sets up."""

import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from benchmarks._command import run_trackflow
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.nodes.launching import local
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.simulation import Scene


class Taken(NamedTuple):
    """A message, with DDS's wall times of its sending and arrival in nanoseconds."""

    data: bytes
    sent: int
    arrived: int


class Tap:
    """A subscription that is emptied now and then, so that watching costs the nodes little."""

    def __init__(self, node: Node, topic: str, message_type: Any) -> None:
        self._subscription = node.create_subscription(message_type, topic, print, 2000, raw=True)

    def take(self) -> Iterator[Taken]:
        handle, message_type = self._subscription.handle, self._subscription.msg_type
        while taken := handle.take_message(message_type, True):
            data, times = taken
            yield Taken(data, times["source_timestamp"], times["received_timestamp"])


class Bench:
    """A node to watch with, a scratch folder, and the processes started."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.node = Node(f"bench_{os.getpid()}", start_parameter_services=False)
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, process: Process, prefix: tuple[str, ...] = ()) -> None:
        with (self.folder / "nodes.log").open("a") as log:
            name = process.name or process.executable
            self.running[name] = local.start(process, self.folder, log, prefix)

    def check(self) -> None:
        """Stop the benchmark if a node has died."""
        if any(each.poll() is not None for each in self.running.values()):
            sys.exit(f"a node ended early:\n{(self.folder / 'nodes.log').read_text()}")


@contextmanager
def bench() -> Iterator[Bench]:
    run_trackflow("compile")
    with tempfile.TemporaryDirectory(prefix="trackflow-") as folder:
        os.environ["ROS_LOG_DIR"] = folder
        rclpy.init()
        session = Bench(Path(folder))
        try:
            yield session
        finally:
            local.stop(*session.running.values())
            session.node.destroy_node()
            rclpy.try_shutdown()


def unstamped_scans(scene: Scene) -> dict[str, list[bytes]]:
    """Each scanner's LaserScans as bytes, to be given a time with `stamped`."""
    scans: dict[str, list[bytes]] = {}
    for topic, scan in scene.scans():
        message = LaserScan(
            header=Header(frame_id=scan.frame),
            angle_min=scan.angle_min,
            angle_increment=scan.angle_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=scan.ranges.tolist(),
        )
        scans.setdefault(topic, []).append(serialize_message(message))
    return scans


def stamped(data: bytes, stamp: int) -> bytes:
    return data[:4] + struct.pack("<iI", *divmod(stamp, SECOND)) + data[12:]


def processor_seconds(process: subprocess.Popen[bytes]) -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class StolenTime:
    """The share of the cores that a virtual machine's host has withheld; it spoils wall times."""

    def __init__(self) -> None:
        self._start = self._ticks()

    def __str__(self) -> str:
        ticks = self._ticks() - self._start
        return f"{ticks[-1] / ticks.sum():.0%}"

    @staticmethod
    def _ticks() -> np.ndarray:
        return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=int)
