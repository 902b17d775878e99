"""The live chain under the station load, in real time: drops, latency and processor use."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from trackflow_ros.msg import TrackArray

from benchmarks._command import simulate
from benchmarks._live import StolenTime, Tap, bench, processor_seconds
from benchmarks._support import print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.nodes.launching.arguments import ReplayArguments
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.launching.plan import plan_replay
from trackflow_ros.recordings.cdr import CdrReader
from trackflow_ros.recordings.wire import decode_tracks

# Long enough for the associator's window to fill and trajectories to flow.
SECONDS = 45
# The tracker starts by waiting for every sensor to speak; that is no latency of the running chain.
WARM_UP = 2 * SECOND

HALF_BUSY = """
import os, time
os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
while True:  # 10 ms of work in every 20
    until = time.process_time() + 0.01
    while time.process_time() < until:
        pass
    time.sleep(-time.monotonic() % 0.02)
"""


@contextmanager
def half_busy_core() -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen([sys.executable, "-c", HALF_BUSY]) as process:
        try:
            yield process
        finally:
            process.kill()


def stamp_of(data: bytes) -> int:
    return CdrReader(data).header()[0]


def run(bag: Path, single_process: bool) -> list[object]:
    # A loop writes no results, as a live rig does not; it is stopped within its first pass.
    arguments = ReplayArguments(
        bag=str(bag), hold_back=False, loop=True, single_process=single_process
    )
    plan = plan_replay(arguments)
    with private_network(), bench() as session, half_busy_core() as neighbour:
        scan_taps = [Tap(session.node, sensor.topic, LaserScan) for sensor in plan.rig.sensors]
        track_tap = Tap(session.node, "/tracks", TrackArray)
        status_tap = Tap(session.node, "/diagnostics", DiagnosticArray)
        for process in plan.processes:
            session.start(process)
        running = {**session.running, "other": neighbour}
        scans: list[tuple[int, int]] = []
        cycles: list[tuple[int, int]] = []
        sizes, began, used, stolen = [], 0.0, {}, StolenTime()
        while not began or time.monotonic() - began < SECONDS:
            time.sleep(0.25)
            session.check()
            scans += [(stamp_of(each.data), each.sent) for tap in scan_taps for each in tap.take()]
            taken = list(track_tap.take())
            cycles += [(stamp_of(each.data), each.arrived) for each in taken]
            sizes += [len(decode_tracks(each.data)) for each in taken[:1]]
            if scans and not began:
                began = time.monotonic()
                used = {name: processor_seconds(each) for name, each in running.items()}
        shares = {
            name: (processor_seconds(each) - used[name]) / (time.monotonic() - began)
            for name, each in running.items()
        }
        dropped = count_drops(status_tap)
    latencies = scan_latencies(np.array(scans), np.array(cycles))
    return [
        "one" if single_process else "separate",
        round(len(scans) / SECONDS),
        round(float(np.median(sizes))),
        dropped,
        *np.percentile(latencies, [50, 99, 100]).tolist(),
        ", ".join(f"{name} {share:.0%}" for name, share in shares.items()),
        str(stolen),
    ]


def scan_latencies(scans: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Milliseconds from each scan's sending to the arrival of the first tracks that include it."""
    scans = scans[(scans[:, 0] > scans[:, 0].min() + WARM_UP) & (scans[:, 0] <= cycles[-1, 0])]
    return (cycles[np.searchsorted(cycles[:, 0], scans[:, 0]), 1] - scans[:, 1]) / 1e6


def count_drops(status_tap: Tap) -> int:
    """Messages that any node dropped, for overload or for coming late."""
    newest = {}
    for taken in status_tap.take():
        for status in deserialize_message(taken.data, DiagnosticArray).status:
            newest[status.name] = {pair.key: pair.value for pair in status.values}
    kinds = ("dropped_under_overload", "late_messages")
    return sum(int(values.get(kind, 0)) for values in newest.values() for kind in kinds)


def main() -> None:
    with TemporaryDirectory(prefix="trackflow-") as folder:
        bag = simulate("concourse", SECONDS + 3, Path(folder))
        print_table(
            "Eight scanners at 37.5 Hz and 200 people, live, beside a half-busy core",
            [
                *("Processes", "Scans a second", "Tracks", "Dropped"),
                *("Median latency (ms)", "99th percentile", "Worst", "Share of a core", "Stolen"),
            ],
            (run(bag, single_process) for single_process in (False, True)),
        )
