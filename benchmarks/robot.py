"""What one robot's tracking costs: a moving scanner at 15 Hz, ten people, one process."""

import time
from pathlib import Path

import numpy as np
from trackflow_ros.msg import TrackArray

from benchmarks._command import megabytes
from benchmarks._live import Tap, bench, processor_seconds
from benchmarks._support import print_table
from trackflow_ros.base.readings import Scan
from trackflow_ros.nodes.launching.arguments import ReplayArguments, TrackingArguments
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.launching.plan import plan_replay, plan_tracking
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.recordings import BagWriter
from trackflow_ros.recordings.wire import decode_tracks
from trackflow_ros.simulation.robot import patrol

# Long enough for the associator's window to fill and trajectories to flow.
SECONDS = 45


def player(path: Path) -> Process:
    """The replay node alone, standing in for the robot's drivers."""
    with BagWriter(path) as bag:
        for topic, event in patrol(duration=SECONDS + 5):
            if isinstance(event, Scan):
                bag.write_scan(topic, event)
            else:
                bag.write_transforms([event])
    process = plan_replay(ReplayArguments(bag=str(path), hold_back=False, loop=True)).processes[-1]
    return Process("replay", {**process.parameters, "chain": []})


def measure() -> list[object]:
    with private_network(), bench() as session:
        arguments = TrackingArguments(single_process=True, frame="odom")
        session.start(*plan_tracking(arguments, session.folder).processes)
        tap, chain = Tap(session.node, "/tracks", TrackArray), session.running["all_in_one"]
        session.start(player(session.folder / "bag"))
        while not list(tap.take()):
            session.check()
            time.sleep(0.1)
        began, used = time.monotonic(), processor_seconds(chain)
        time.sleep(SECONDS)
        share = (processor_seconds(chain) - used) / (time.monotonic() - began)
        session.check()
        counts = [len(decode_tracks(each.data)) for each in tap.take()]
        sizes = (megabytes(chain), megabytes(chain, "VmHWM"))
    return [len(counts) / SECONDS, float(np.mean(counts)), f"{share:.1%}", *sizes]


def main() -> None:
    header = ["Cycles a second", "Tracks", "Share of a core", "Resident (MB)", "Peak (MB)"]
    print_table("One moving scanner at 15 Hz and ten people, `single_process`", header, [measure()])
