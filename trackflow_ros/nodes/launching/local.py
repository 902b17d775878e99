"""Starting nodes without ROS launch, which the ROS wheels lack."""

import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ament_index_python.packages import get_package_prefix

from trackflow_ros.nodes.launching.process import PACKAGE, Process

_GRACE = 20.0


def start(
    process: Process, folder: Path, output: IO[Any] | None = None, prefix: tuple[str, ...] = ()
) -> subprocess.Popen[bytes]:
    """Start a process, behind the command `prefix` if there is one."""
    program = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, process.executable)
    command = [*prefix, str(program), "--ros-args"]
    for file in process.parameter_files(folder):
        command += ["--params-file", str(file)]
    namespace = process.namespace and "/" + process.namespace.strip("/")
    for old, new in (("__node", process.name), ("__ns", namespace), *process.remappings):
        command += ["-r", f"{old}:={new}"] if new else []
    return subprocess.Popen(command, stdout=output, stderr=output)


def stop(*running: subprocess.Popen[bytes]) -> list[int]:
    """Interrupt the processes, kill any that hangs, and return their exit codes."""
    for each in running:
        each.send_signal(signal.SIGINT)
    for each in running:
        try:
            each.wait(_GRACE)
        except subprocess.TimeoutExpired:
            each.kill()
    return [each.wait() for each in running]


def run_until_one_ends(processes: Iterable[Process], folder: Path) -> int:
    """Run the processes, stop all when one ends, and return the first exit code that is not 0."""
    running: list[subprocess.Popen[bytes]] = []
    try:
        for process in processes:
            running.append(start(process, folder))
        while all(each.poll() is None for each in running):
            time.sleep(0.1)
        ended = [each.returncode for each in running if each.returncode is not None]
    finally:
        codes = stop(*running)
    return next((code for code in ended + codes if code), 0)


@contextmanager
def private_network() -> Iterator[int]:
    """Keep this process and its children on loopback, in a ROS domain that no other run holds."""
    before = dict(os.environ)
    with socket.socket(socket.AF_UNIX) as claim:
        domain = next(each for each in random.sample(range(30, 100), 70) if _claim(claim, each))
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
            os.environ.pop(name, None)
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim(claim: socket.socket, domain: int) -> bool:
    """An abstract socket name is a lock that ends with its process."""
    try:
        claim.bind(f"\0{PACKAGE}-domain-{domain}")
    except OSError:
        return False
    return True
