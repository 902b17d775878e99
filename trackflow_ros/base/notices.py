"""Oddities in a stream: each kind is logged once, and counted every time."""

import logging
from collections import Counter

logger = logging.getLogger(__name__)


class Notices:
    """The messages and counts of one stage, or of the `sensor` that its messages then name."""

    def __init__(self, sensor: str = "") -> None:
        self.counts: Counter[str] = Counter()
        self.problem: str | None = None  # why the last message was refused
        self._sensor = sensor
        self._said: set[str] = set()

    def _named(self, message: str) -> str:
        return f"{self._sensor}: {message}" if self._sensor else message

    def say(self, kind: str, message: str, level: int = logging.WARNING) -> None:
        """Log the first message of its `kind`."""
        if kind not in self._said:
            self._said.add(kind)
            logger.log(level, "%s", self._named(message))

    def count(self, kind: str, message: str, amount: int = 1) -> None:
        self.counts[kind] += amount
        self.say(kind, message)

    def refuse(self, kind: str, cause: str) -> None:
        self.problem = self._named(cause)
        self.count(kind, cause)
