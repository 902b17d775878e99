"""Starting nodes without ROS launch, which the ROS wheels lack."""

import os
import random
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import yaml
from ament_index_python.packages import get_package_prefix

PACKAGE = "trackflow_ros"
_GRACE = 20.0


@dataclass(frozen=True)
class Process:
    """One executable of the package, and what it is given."""

    executable: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    namespace: str = ""
    # ROS parameter files; `parameters` win over them.
    files: tuple[Path, ...] = ()
    remappings: tuple[tuple[str, str], ...] = ()

    def ros_arguments(self, folder: Path) -> list[str]:
        """What follows --ros-args. The parameters are written to a new file in `folder`."""
        words = [word for file in self.files for word in ("--params-file", str(file))]
        if self.parameters:
            with tempfile.NamedTemporaryFile("w", suffix=".yaml", dir=folder, delete=False) as file:
                file.write(_parameter_file(self.parameters))
            words += ["--params-file", file.name]
        rules = [*self.remappings]
        rules += [("__node", self.name)] if self.name else []
        rules += [("__ns", "/" + self.namespace.strip("/"))] if self.namespace else []
        return [*words, *(word for old, new in rules for word in ("-r", f"{old}:={new}"))]


def start(
    process: Process, folder: Path, output: IO[Any] | None = None, prefix: tuple[str, ...] = ()
) -> subprocess.Popen[bytes]:
    """Start a process, behind the command `prefix` if there is one."""
    program = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, process.executable)
    command = [*prefix, str(program), "--ros-args", *process.ros_arguments(folder)]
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


class _QuotingDumper(yaml.SafeDumper):
    """ROS reads more bare words as booleans and numbers than PyYAML expects, such as y and 1e3."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_str)


def _parameter_file(parameters: Mapping[str, Any]) -> str:
    # ROS cannot read an empty list; one empty text stands for it.
    values = {
        name: (list(value) or [""]) if isinstance(value, list | tuple) else value
        for name, value in parameters.items()
    }
    return yaml.dump(
        {"/**": {"ros__parameters": values}}, Dumper=_QuotingDumper, allow_unicode=True
    )
