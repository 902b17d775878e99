"""The whole of `trackflow track` on the station: start-up, reading, tables, picture and report."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks._command import run_trackflow, simulate
from benchmarks._released import RELEASE, released
from benchmarks._support import print_table

SECONDS = 60


def contents(folder: Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def rows(folder: Path) -> Iterator[list[object]]:
    track = ("track", simulate("concourse", SECONDS, folder), "--out")
    run_trackflow("compile")
    with released() as tree:
        # Python compiles the fresh source at its first run, which is no part of tracking.
        run_trackflow("track", simulate("demo", 2, folder), "--out", folder / "first", tree=tree)
        old = run_trackflow(*track, folder / "old", tree=tree)
    one = run_trackflow(*track, folder / "one", "--jobs", 1)
    two = run_trackflow(*track, folder / "two")
    same = "yes" if contents(folder / "one") == contents(folder / "two") else "NO"
    for name, cost, verdict in (
        (RELEASE, old, ""),
        ("one core", one, ""),
        ("two cores", two, same),
    ):
        ratios = (old.processor / cost.processor, SECONDS / cost.wall, cost.processor / cost.wall)
        yield [name, cost.processor, *(f"{each:.2f}" for each in ratios), verdict]


def main() -> None:
    with TemporaryDirectory(prefix="trackflow-") as folder:
        print_table(
            f"{SECONDS} s of eight scanners at 37.5 Hz and 200 people",
            [
                *("Run", "Processor time (s)", f"Times {RELEASE}'s speed", "Times real time"),
                *("Cores busy", "Same bytes as one core"),
            ],
            rows(Path(folder)),
        )
