"""Runs a generator on another core. Its items, log lines and errors arrive in their own order."""

import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from trackflow_ros.base.errors import InputError

Item = TypeVar("Item")

_PIPE_SIZE = 1 << 20  # bytes; the most that Linux grants anyone

_package_log = logging.getLogger("trackflow_ros")


def has_second_core() -> bool:
    """Whether `prefetched` can be used, and would help."""
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


@contextmanager
def prefetched(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, made in a forked process: nothing else that making them changes is seen."""
    import fcntl
    import multiprocessing

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    with suppress(OSError):
        fcntl.fcntl(sender, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
    process = context.Process(target=_send, args=(items, sender, receiver))
    process.start()
    try:
        sender.close()
        yield _received(receiver)
    finally:
        process.kill()
        process.join()
        receiver.close()


class _Collector(logging.Handler):
    def __init__(self, batch: list[Any]) -> None:
        super().__init__()
        self._batch = batch

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args, record.exc_info = record.getMessage(), None, None
        self._batch.append(record)


def _send(items: Iterator[Any], sender: Any, receiver: Any) -> None:
    receiver.close()  # or this process would outlive a parent that is killed
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    batch: list[Any] = []
    _package_log.handlers, _package_log.propagate = [_Collector(batch)], False
    try:
        for item in items:
            sender.send([*batch, item])
            batch.clear()
        batch.append(StopIteration())
    except (InputError, OSError) as error:
        batch.append(error)
    except Exception:
        batch.append(RuntimeError(f"the second process failed:\n{traceback.format_exc()}"))
    with suppress(BrokenPipeError):
        sender.send(batch)


def _received(receiver: Any) -> Iterator[Any]:
    while True:
        try:
            batch = receiver.recv()
        except (EOFError, OSError):
            raise InputError(
                "the process that reads the bag was killed, most likely for want of memory; "
                "try --jobs 1"
            ) from None
        for item in batch:
            if isinstance(item, logging.LogRecord):
                _package_log.handle(item)
            elif isinstance(item, StopIteration):
                return
            elif isinstance(item, Exception):
                raise item
            else:
                yield item
