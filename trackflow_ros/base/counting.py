"""Oddities in a stream are said once and counted every time."""

import logging
from collections import Counter

log = logging.getLogger(__name__)


def count_and_warn(counts: Counter[str], kind: str, message: str, number: int = 1) -> None:
    if not counts[kind]:
        log.warning("%s", message)
    counts[kind] += number
