import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow


@pytest.fixture(scope="session")
def command():
    """Runs `trackflow` with the given arguments, and returns what it printed."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(trackflow, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def demo_run(command, tmp_path_factory):
    """The folder of a tracked demo scene, with truth.csv beside it."""
    folder = tmp_path_factory.mktemp("demo")
    command("simulate", "--duration", 12, "--out", folder)
    command("track", folder / "bag", "--out", folder / "run")
    return folder / "run"
