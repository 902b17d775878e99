"""Runs `trackflow` as a user does, and measures the whole process."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from benchmarks._released import ROOT, environment_of

TRACKFLOW = [sys.executable, "-m", "trackflow_ros.cli"]


class Cost(NamedTuple):
    processor: float  # s, of the process and its children
    wall: float  # s
    peak: float  # MB resident, in the first process


def megabytes(process: subprocess.Popen[bytes], field: str = "VmRSS") -> float:
    """Resident memory, or with `VmHWM` its peak; 0 once the process has ended."""
    with suppress(OSError):
        if found := re.search(
            rf"{field}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()
        ):
            return int(found[1]) * 1024 / 1e6
    return 0.0


def run_trackflow(
    *arguments: object,
    tree: Path = ROOT,
    watch: Callable[[subprocess.Popen[bytes]], None] = lambda _: None,
) -> Cost:
    """Run the command from the source in `tree`, calling `watch` twenty times a second."""
    before, began, peak = sum(os.times()[2:4]), time.monotonic(), 0.0
    with subprocess.Popen(
        [*TRACKFLOW, *map(str, arguments)],
        cwd=tree,
        env=environment_of(tree),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process, "VmHWM"))
            watch(process)
            time.sleep(0.05)
        if process.returncode:
            sys.exit(process.communicate()[1].decode())
    return Cost(sum(os.times()[2:4]) - before, time.monotonic() - began, peak)


def simulate(scene: str, seconds: int, folder: Path) -> Path:
    """Write a scene into `folder`, and return its bag."""
    run_trackflow("simulate", scene, "--duration", seconds, "--out", folder / scene)
    return folder / scene / "bag"
