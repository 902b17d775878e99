"""Keeps a restarted node from handing out an id a second time."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node

from trackflow_ros.base.arrays import IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.settings import setting
from trackflow_ros.nodes.runtime import NodeOptions

_VERSION = 1
# Ids are reserved this many at a time, so the disk is seldom touched.
_BLOCK = 10_000


@dataclass(frozen=True)
class LedgerOptions(NodeOptions):
    """The parameters of a node that hands out ids."""

    state_folder: str = setting(
        "", "Where used ids are noted, so that a restart goes on above them. Empty: nowhere."
    )

    def ledger_path(self, node: Node) -> Path | None:
        name = f"{node.get_namespace()}/{node.get_name()}".strip("/").replace("/", ".")
        return Path(self.state_folder).expanduser() / f"{name}.ids" if self.state_folder else None


class IdLedger:
    """Notes a bound above every id, before the id is published. Without a file, only in memory."""

    def __init__(self, path: Path | None, next_id: int = 1) -> None:
        self.next_id = next_id
        self._path = path
        if path:
            if path.exists():
                self.next_id = max(next_id, _read(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            self._reserve(path)

    def cover(self, next_id: int, *group_ids: IntArray) -> None:
        """Note that ids below `next_id`, and these group ids, are about to be published."""
        self.next_id = max(
            self.next_id, next_id, *(int(ids.max(initial=0)) + 1 for ids in group_ids)
        )
        if self._path and self.next_id > self._reserved:
            self._reserve(self._path)

    def _reserve(self, path: Path) -> None:
        draft = path.with_name(path.name + ".new")
        with draft.open("w") as file:
            json.dump({"version": _VERSION, "next_id": self.next_id + _BLOCK}, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        self._reserved = self.next_id + _BLOCK


def _read(path: Path) -> int:
    try:
        return int(json.loads(path.read_text())["next_id"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not a note of used ids; remove it to start again from id 1"
        ) from None
