"""One process of a chain, described apart from how it is started."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

PACKAGE = "trackflow_ros"
RESPAWN_DELAY = 0.1  # s


@dataclass(frozen=True)
class Process:
    """One executable of the package, and what it is given."""

    executable: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    namespace: str = ""
    # ROS parameter files; `parameters` win over them.
    files: tuple[Path, ...] = ()
    remappings: tuple[tuple[str, str], ...] = ()

    def parameter_files(self, folder: Path) -> list[Path]:
        """`files`, and a new one in `folder` that holds `parameters`."""
        if not self.parameters:
            return list(self.files)
        # ROS cannot read an empty list; one empty text stands for it.
        values = {
            name: (list(value) or [""]) if isinstance(value, list | tuple) else value
            for name, value in self.parameters.items()
        }
        with tempfile.NamedTemporaryFile("wb", suffix=".yaml", dir=folder, delete=False) as file:
            content = {"/**": {"ros__parameters": values}}
            yaml.dump(content, file, _QuotingDumper, encoding="utf-8", allow_unicode=True)
        return [*self.files, Path(file.name)]


class _QuotingDumper(yaml.SafeDumper):
    """ROS reads more bare words as booleans and numbers than PyYAML expects, such as y and 1e3."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_str)
