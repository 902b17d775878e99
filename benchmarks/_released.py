"""The first release, unpacked from this repository's history, to be timed beside today's code."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c3e8648"


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the release's source."""
    with TemporaryDirectory() as folder:
        command = ["git", "archive", RELEASE]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment_of(tree: Path) -> dict[str, str]:
    """For a process that imports Trackflow from `tree`, and computes on one thread."""
    path = os.pathsep.join(filter(None, [str(tree), os.environ.get("PYTHONPATH")]))
    return {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
