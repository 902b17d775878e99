"""What a command shows on stderr while it works: a progress bar, and the core's notes."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

tqdm.monitor_interval = 0  # no thread of its own, since a run may fork


def progress_bar(total: int | None, unit: str, label: str = "") -> "tqdm[Any]":
    """A bar that goes away when done, and stays silent where stderr is no terminal."""
    return tqdm(total=total, unit=f" {unit}", desc=label, leave=False, disable=None)


class _AboveTheBar(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)


@contextmanager
def notes_on_stderr(level: int) -> Iterator[None]:
    logger, handler = logging.getLogger("trackflow_ros"), _AboveTheBar()
    earlier = logger.level
    logger.addHandler(handler)
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(earlier)


@contextmanager
def notes_withheld() -> Iterator[None]:
    """For many runs at once, whose notes would mix."""
    logger = logging.getLogger("trackflow_ros")
    shown = [handler for handler in logger.handlers if isinstance(handler, _AboveTheBar)]
    for handler in shown:
        handler.setLevel(logging.ERROR)
    try:
        yield
    finally:
        for handler in shown:
            handler.setLevel(logging.NOTSET)
