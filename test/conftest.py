import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Work stealing keeps a file's tests together, and leaves no worker idle at the end."""
    if config.getoption("dist", None) == "load" and find_spec("xdist.scheduler.worksteal"):
        config.option.dist = "worksteal"  # Ubuntu 22.04's pytest-xdist lacks it


class SkipWithoutOracle:
    """The last resort of `import`. rosdep must not install these: they can replace apt's NumPy."""

    def find_spec(self, name, path=None, target=None):
        if name in ("filterpy", "transforms3d"):
            pytest.skip(f"the oracle {name} is not installed", allow_module_level=True)


sys.meta_path.append(SkipWithoutOracle())


@pytest.fixture(scope="session")
def shared():
    """The public recordings, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public recordings are not in ../shared")
    return folder
