"""The manual's commands and examples run, its links lead somewhere, and its names exist."""

import dataclasses
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import trackflow_ros
from trackflow_ros.cli.main import trackflow
from trackflow_ros.configuration.loading import declarations_by_name
from trackflow_ros.configuration.rig import read_rig

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])
LIBRARY = (ROOT / "docs" / "library.md").read_text()
PUBLIC = {
    name: f"trackflow_ros.{module}"
    for module, names in re.findall(r"(?m)^\| `([\w.]+)` \| (.*?) \|", LIBRARY)
    for name in re.findall(r"`(\w+)`", names)
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def commands(page):
    """The arguments of each `trackflow` line."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("trackflow ")]


def pages(wanted=lambda page: True):
    return pytest.mark.parametrize(
        "page", list(filter(wanted, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
    )


@pages(commands)
def test_commands_run_as_written(page, tmp_path, monkeypatch):
    """Those that need a recording of the reader's own are only parsed."""
    monkeypatch.chdir(tmp_path)
    for name, *words in commands(page):
        command = trackflow.get_command(click.Context(trackflow), name)
        assert command, name
        command.make_parser(click.Context(command)).parse_args(list(words))
        source = next((word for word in words if not word.startswith("-")), "")
        if name == "simulate" or source.startswith("out/"):
            if name == "tune":
                pytest.importorskip("optuna")
            result = CliRunner().invoke(trackflow, [name, *words])
            assert result.exit_code == 0, (name, words, result.output)


@pages(lambda page: blocks(page, "python") and page.name != "contributing.md")
def test_python_runs_and_prints_what_its_comments_say(page, capsys):
    for block in blocks(page, "python"):
        exec(block, {})
        printed = capsys.readouterr().out
        for promised in re.findall(r"print\(.*\)  # ([-\d\[].*[\d\]])", block):
            assert promised in printed


@pages(lambda page: blocks(page, "yaml"))
def test_rig_and_parameter_files_load(page, tmp_path):
    path = tmp_path / "file.yaml"
    for block in blocks(page, "yaml"):
        path.write_text(block)
        if "sensors:" in block:
            assert read_rig(path).sensors
        elif "ros__parameters" in block:
            assert trackflow_ros.load_settings(files=[path]) != trackflow_ros.Settings()


@pages()
def test_links_lead_somewhere_and_settings_exist(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    named = re.findall(
        r"`((?:detector|tracker|groups|associator|zones)\.\w+)[`=]", page.read_text()
    )
    assert {name for name in named if not name.endswith(".py")} <= set(declarations_by_name())


def test_the_library_example_keeps_one_id_and_stands_in_the_manual(capsys):
    example = ROOT / "examples" / "library.py"
    runpy.run_path(str(example))
    assert capsys.readouterr().out.endswith("\nid 1: 80 rows, 60 seen\n")
    assert example.read_text() in LIBRARY


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_each_argument(name):
    found = getattr(import_module(PUBLIC[name]), name)
    assert found.__doc__
    if hasattr(found, "declarations") or name in ("Status", "InputError"):
        return  # a setting is documented by its declaration
    assert not (dataclasses.is_dataclass(found) and found.__doc__.startswith(f"{name}("))
    arguments = inspect.signature(found).parameters
    assert [each for each in arguments if not re.search(f"{each}[:`]", found.__doc__)] == []


def test_the_names_in_bold_are_those_of_the_package():
    assert sorted(re.findall(r"\*\*`(\w+)`\*\*", LIBRARY)) == trackflow_ros.__all__
    for name in trackflow_ros.__all__:
        assert getattr(trackflow_ros, name) is getattr(import_module(PUBLIC[name]), name)


def test_importing_the_package_loads_no_numerical_library():
    program = "import sys, trackflow_ros; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=False).returncode == 0


def test_the_files_that_a_scan_passes_exist():
    page = (ROOT / "docs" / "contributing.md").read_text().partition("## One scan")[2]
    files = set(re.findall(r"`([\w/]+\.py)`", page))
    assert len(files) > 20
    assert [name for name in files if not (ROOT / "trackflow_ros" / name).exists()] == []
