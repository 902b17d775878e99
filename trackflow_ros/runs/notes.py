"""Keeps what the core said during a run, for its summary and report."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_KEPT = 100


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.said: dict[str, list[str]] = {"warnings": [], "notes": []}
        self._thread = threading.get_ident()  # a Dask worker has a run in each thread

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "of_this_machine"):  # results must not depend on the cache
            return
        kept = self.said["warnings" if record.levelno >= logging.WARNING else "notes"]
        if record.thread == self._thread and len(kept) < _MOST_KEPT:
            kept.append(record.getMessage())


@contextmanager
def kept_notes() -> Iterator[dict[str, list[str]]]:
    """The lists `warnings` and `notes`, which fill while the block runs."""
    logger, keeper = logging.getLogger("trackflow_ros"), _Keeper()
    if not logger.level:
        logger.setLevel(logging.INFO)
    logger.addHandler(keeper)
    try:
        yield keeper.said
    finally:
        logger.removeHandler(keeper)
