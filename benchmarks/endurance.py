"""The nodes' memory over hours of data, with a clock that loops and sensors that drop out.

`HOURS=2` sets how many.
"""

import os
from collections.abc import Iterator
from contextlib import nullcontext

from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from benchmarks._command import megabytes
from benchmarks._live import Bench, bench, stamped, unstamped_scans
from benchmarks._support import print_table
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.nodes.launching.arguments import NODES
from trackflow_ros.nodes.launching.local import private_network
from trackflow_ros.nodes.launching.process import Process
from trackflow_ros.nodes.replay.follower import Follower
from trackflow_ros.nodes.runtime.output_topic import OutputTopic
from trackflow_ros.nodes.runtime.spinner import Spinner
from trackflow_ros.nodes.runtime.subscribing import Subscriptions
from trackflow_ros.nodes.transforms import encode_transforms
from trackflow_ros.simulation import corner
from trackflow_ros.simulation.scene import START

HOURS = float(os.environ.get("HOURS", "8"))
PARTS = 8
RATE = 3
# Steps sent at once, which spares the nodes most of their waking.
BURST = 12
# The clock goes back once, so that most of the run has no reset to tidy up after it.
LOOP_AT_PART = 6
# Every ten minutes, one of the scanners in turn is silent for a minute.
DROP_OUT_EVERY, DROP_OUT_FOR = 600, 60


def memory_by_part(session: Bench) -> Iterator[list[float]]:
    scene = corner(duration=300, rate=RATE)
    scans, node = unstamped_scans(scene), session.node
    parameters = {
        "scan_topics": list(scans),
        "max_delay": 0.0,
        "trajectory_log": str(session.folder / "log.csv"),
        "zones.areas": ["middle: 0 0 10 10"],
    }
    for name in NODES:
        session.start(Process(name, parameters))
    outputs = [OutputTopic(node, topic, LaserScan) for topic in scans]
    OutputTopic(node, "/tf_static", TFMessage, encode_transforms, latched=True).publish(
        scene.transforms()
    )
    # The visualizer draws only for a subscriber.
    node.create_subscription(MarkerArray, "/markers", len, 1, raw=True)
    inputs = Subscriptions(node, nullcontext, lambda: 0.0)
    spinner = Spinner({node: inputs})
    follower = Follower(node, inputs, outputs, NODES[:3], lambda: spinner.spin_once(0.05), True)
    inputs.open()
    follower.wait_for_subscribers(outputs)
    part = round(HOURS * 3600 * RATE / PARTS)
    for step in range(PARTS * part):
        period, into_period = divmod(step // RATE, DROP_OUT_EVERY)
        silent = period % len(outputs) if into_period >= DROP_OUT_EVERY - DROP_OUT_FOR else None
        stamp = START + step % (LOOP_AT_PART * part) * SECOND // RATE
        if step % BURST == 0:
            follower.hold_back(outputs[0])
        for index, (output, sweeps) in enumerate(zip(outputs, scans.values(), strict=True)):
            if index != silent:
                output.publish(stamped(sweeps[step % len(sweeps)], stamp))
        if (step + 1) % part == 0:
            session.check()
            yield [megabytes(session.running[name]) for name in NODES]


def rows(session: Bench) -> Iterator[list[object]]:
    parts = []
    for sizes in memory_by_part(session):
        parts.append(sizes)
        yield [f"{len(parts) * HOURS / PARTS:.2f}", *sizes]
    growths = (max(sizes) / sizes[0] - 1 for sizes in zip(*parts, strict=True))
    yield ["Most growth after the first row", *(f"{growth:.1%}" for growth in growths)]


def main() -> None:
    with private_network(), bench() as session:
        print_table("Resident memory (MB) by hours of data", ["Hour", *NODES], rows(session))
