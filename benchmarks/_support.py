"""What the benchmarks share: the public recordings, and tables in Markdown."""

from collections.abc import Iterable, Sequence
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def have_recordings() -> bool:
    """Whether the public recordings are there; says so where they are not."""
    present = (SHARED / "data").is_dir()
    if not present:
        print("Skipped: the public recordings are not in ../shared.")
    return present


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows as they come, floats to one decimal; format a cell yourself for more."""
    print(f"## {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
