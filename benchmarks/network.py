"""Two detectors and a tracker on three hosts, with one link cut and restored.

The hosts are network namespaces that this benchmark makes and removes, so it needs root.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from trackflow_ros.msg import DetectionArray, TrackArray

from benchmarks._live import Tap, bench, stamped, unstamped_scans
from benchmarks._support import print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.nodes.launching import local
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.transforms import encode_transforms
from trackflow_ros.recordings.wire import decode_detections, decode_tracks
from trackflow_ros.simulation import corner

RATE = 10
# The long cut outlasts the 20 s after which Fast DDS forgets a peer.
PHASES = (("whole", 8), ("cut", 6), ("restored", 12), ("cut", 25), ("restored", 12))


def ip(host: str, command: str) -> None:
    subprocess.run(["ip", "-netns", host, *command.split()], check=True)


@contextmanager
def hosts() -> Iterator[list[str]]:
    """The tracker's host, which holds the switch, and then the two sensors'."""
    hub, *others = names = [f"trackflow-{os.getpid()}-{number}" for number in range(3)]
    with ExitStack() as stack:
        for name in names:
            subprocess.run(["ip", "netns", "add", name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=False)
            ip(name, "link set lo up")
        ip(hub, "link add switch up type bridge mcast_snooping 0")
        ip(hub, "address add 10.77.0.1/24 dev switch")
        for index, name in enumerate(others):
            ip(hub, f"link add port{index} type veth peer name cable netns {name}")
            ip(hub, f"link set port{index} master switch up")
            ip(name, f"address add 10.77.0.{index + 2}/24 dev cable")
            ip(name, "link set cable up")
        yield names


def start_on(host: str, call: str) -> subprocess.Popen[bytes]:
    """Run a function of this module on a host, whose only network is the benchmark's own."""
    # Without shared memory, by which DDS could go round the links.
    dds = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    program = f"from benchmarks import network; network.{call}"
    command = ["ip", "netns", "exec", host, sys.executable, "-c", program]
    inherited = {name: value for name, value in os.environ.items() if name != "ROS_LOCALHOST_ONLY"}
    return subprocess.Popen(command, env={**inherited, **dds})


def sensor_host(index: int) -> None:
    """A scanner that plays by the wall clock, and its detector."""
    scene = corner(rate=RATE)
    topic, sweeps = list(unstamped_scans(scene).items())[index]
    with bench() as session:
        parameters = {"scan_topics": [topic], "frame": "map"}
        session.start(Process("detector", parameters, name=f"detector_{index}"))
        mount = OutputTopic(session.node, "/tf_static", TFMessage, encode_transforms, latched=True)
        mount.publish([scene.transforms()[index]])
        scans = OutputTopic(session.node, topic, LaserScan)
        try:
            for step in count(int(time.time() * RATE)):
                time.sleep(max(step / RATE - time.time(), 0))
                scans.publish(stamped(sweeps[step % len(sweeps)], step * SECOND // RATE))
        except KeyboardInterrupt:
            return


def tracker_host(host: str) -> None:
    """The tracker and the associator, and the measurement."""
    steady, cut = (scanner.topic for scanner in corner(duration=1).scanners)
    with bench() as session:
        for name in ("tracker", "associator"):
            session.start(Process(name))
        found = Tap(session.node, "/detections", DetectionArray)
        tracks = Tap(session.node, "/tracks", TrackArray)
        statuses = Tap(session.node, "/diagnostics", DiagnosticArray)
        heard: set[str] = set()
        for _ in range(120):
            time.sleep(0.5)
            heard.update(decode_detections(each.data).sensor for each in found.take())
            if len(heard) == 2 and list(tracks.take()):
                break

        def phase(name: str, seconds: int) -> list[object]:
            ip(host, f"link set port1 {'down' if name == 'cut' else 'up'}")
            began = time.time_ns()
            time.sleep(seconds)
            arrivals: dict[str, list[int]] = {steady: [], cut: []}
            for taken in found.take():
                detections = decode_detections(taken.data)
                if detections.stamp > began:
                    arrivals[detections.sensor].append(taken.arrived)
            cycles = list(tracks.take())
            times = [began, *(each.arrived for each in cycles), time.time_ns()]
            complaint = f"no detections from {cut}".encode()
            return [
                f"{name}, {seconds} s",
                *(len(arrivals[topic]) / seconds for topic in (steady, cut)),
                (arrivals[cut][0] - began) / SECOND if arrivals[cut] else "-",
                len(cycles) / seconds,
                float(np.diff(times).max()) / SECOND,
                float(np.mean([len(decode_tracks(each.data)) for each in cycles])),
                "yes"
                if any(complaint in each.data for each in list(statuses.take())[-4:])
                else "no",
            ]

        print_table(
            f"Two sensors at {RATE} Hz; the second one's link is cut and restored",
            [
                *("Link", "First sensor (Hz)", "Second (Hz)", "Second heard after (s)"),
                *(
                    "`tracks` (Hz)",
                    "Longest pause (s)",
                    "Tracks",
                    "Named in diagnostics at the end",
                ),
            ],
            (phase(*each) for each in PHASES),
        )
        session.check()


def main() -> None:
    if os.geteuid() or not shutil.which("ip"):
        print("Skipped: network namespaces need root, and `ip` from the package iproute2.")
        return
    with local.private_network(), hosts() as (hub, *others):
        sensors = [start_on(host, f"sensor_host({index})") for index, host in enumerate(others)]
        try:
            failed = start_on(hub, f"tracker_host({hub!r})").wait()
        finally:
            local.stop(*sensors)
    sys.exit(failed)
