"""How long the output stops when a node is killed and started again, as launch does it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from trackflow_ros.msg import TrackArray
from visualization_msgs.msg import MarkerArray

from benchmarks._command import simulate
from benchmarks._live import Bench, StolenTime, Tap, bench
from benchmarks._support import print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.tracks import Status
from trackflow_ros.nodes.launching.arguments import ReplayArguments
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.launching.plan import plan_replay
from trackflow_ros.nodes.launching.process import RESPAWN_DELAY
from trackflow_ros.recordings.wire import decode_tracks

SETTLING = 3.0
GIVE_UP_AFTER = 60.0
# What is sent this soon after a kill was on its way already.
IN_FLIGHT = SECOND // 2


def shows_somebody(data: bytes) -> bool:
    return bool((decode_tracks(data).statuses == Status.SEEN.value).any())


def first_arrival(session: Bench, tap: Tap, after: int, counts: Callable[[bytes], bool]) -> float:
    """Seconds from the wall time `after` to the next message that counts."""
    while time.time_ns() - after < GIVE_UP_AFTER * SECOND:
        for taken in tap.take():
            if taken.sent > after + IN_FLIGHT and counts(taken.data):
                return (taken.arrived - after) / SECOND
        session.check()
        time.sleep(0.1)
    return float("inf")


def outages(bag: Path) -> Iterator[float]:
    plan = plan_replay(ReplayArguments(bag=str(bag), hold_back=False, loop=True))
    with private_network(), bench() as session:
        processes = {}
        for process in plan.processes:
            parameters = {**process.parameters, "state_folder": str(session.folder)}
            processes[process.executable] = replace(process, parameters=parameters)
            session.start(processes[process.executable])
        tracks = Tap(session.node, "/tracks", TrackArray)
        first_arrival(session, tracks, time.time_ns(), shows_somebody)
        for name in ("detector", "tracker", "associator", "visualizer"):
            is_view = name == "visualizer"
            tap = Tap(session.node, "/markers", MarkerArray) if is_view else tracks
            time.sleep(SETTLING)
            killed = time.time_ns()
            session.running[name].kill()
            session.running[name].wait()
            time.sleep(RESPAWN_DELAY)
            session.start(processes[name])
            yield first_arrival(session, tap, killed, bool if is_view else shows_somebody)


def row(scene: str, folder: Path) -> list[object]:
    bag, stolen = simulate(scene, 30, folder), StolenTime()
    return [scene, *outages(bag), str(stolen)]


def main() -> None:
    with TemporaryDirectory(prefix="trackflow-") as folder:
        print_table(
            "Seconds from SIGKILL until a seen track (for the visualizer, markers) is back",
            ["Scene", "detector", "tracker", "associator", "visualizer", "Stolen"],
            (row(scene, Path(folder)) for scene in ("corner", "concourse")),
        )
