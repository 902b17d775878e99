"""The manual's examples run, its links lead somewhere, and the names it lists exist."""

import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
LIBRARY = (ROOT / "docs" / "library.md").read_text()


def test_the_library_example_keeps_one_id_and_stands_in_the_manual(capsys):
    example = ROOT / "examples" / "library.py"
    runpy.run_path(str(example))
    assert capsys.readouterr().out.endswith("\nid 1: 80 rows, 60 seen\n")
    assert example.read_text() in LIBRARY


def test_every_listed_name_exists():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*?) \|", LIBRARY, flags=re.MULTILINE)
    assert len(rows) > 10
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(import_module(f"trackflow_ros.{module}"), name), (module, name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
