"""One process of a chain, described apart from how it is started."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from trackflow_ros.configuration.parameter_file import Entry, format_entries, read_parameter_file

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
        """What to give ROS, written to `folder`: the values of `files`, then `parameters`."""
        texts = [format_entries(entries) for entries in map(self._entries, self.files) if entries]
        if self.parameters:
            # ROS cannot read an empty list; one empty text stands for it.
            values = {
                name: (list(value) or [""]) if isinstance(value, list | tuple) else value
                for name, value in self.parameters.items()
            }
            content = {"/**": {"ros__parameters": values}}
            texts.append(yaml.dump(content, Dumper=_QuotingDumper, allow_unicode=True))
        own = Path(tempfile.mkdtemp(prefix=f"{self.executable}-", dir=folder))
        paths = [own / f"{number}.yaml" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return paths

    def _entries(self, file: Path) -> list[Entry]:
        """A file's values, but for those that `parameters` replace.

        ROS would let a value under a node's name beat a later one under `/**`. And it takes a bare
        name to be outside any namespace, whereas here it means that kind of node, wherever it is.
        """
        entries = [each for each in read_parameter_file(file) if each.name not in self.parameters]
        entries.sort(key=lambda each: ("*" not in each.node, each.node == self.name))
        names = {self.executable: self.name or self.executable}
        return [
            each._replace(node=f"/**/{names.get(each.node, each.node)}")
            if each.node.isidentifier()
            else each
            for each in entries
        ]


class _QuotingDumper(yaml.SafeDumper):
    """ROS reads more bare words as booleans and numbers than PyYAML expects, such as y and 1e3."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_str)
