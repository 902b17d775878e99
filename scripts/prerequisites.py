"""What set-up needs from the machine, and how to get what is missing."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

NEWEST_WHEEL_PYTHON = (3, 13)


def sourced_distribution() -> str | None:
    """The name of the sourced ROS 2 distribution, if there is one."""
    return os.environ.get("ROS_DISTRO") if os.environ.get("ROS_VERSION") == "2" else None


def find_python(version: str) -> str:
    """The interpreter of a version such as "3.10", from the path or from pyenv. Exits if none."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    on_path = shutil.which(f"python{version}")
    for python in filter(None, [on_path, *pyenv.glob(f"versions/{version}.*/bin/python")]):
        # pyenv's shim for a version that is not selected is on the path, but fails.
        if not subprocess.run([python, "-c", ""], capture_output=True, check=False).returncode:
            return str(python)
    sys.exit(f"This needs python{version} on the path, or in pyenv: pyenv install {version}")


def missing_prerequisites(distribution: str | None) -> list[str]:
    """One line for each thing that is missing, with the way to get it."""
    headers = Path(sysconfig.get_paths()["include"], "Python.h")
    from_apt = [
        ("a C++ compiler", "g++", shutil.which(os.environ.get("CXX", "c++"))),
        ("CMake", "cmake", shutil.which("cmake")),
        ("Python's headers", "python3-dev", headers.exists()),
        ("Python's venv module", "python3-venv", find_spec("ensurepip")),
    ]
    if distribution:
        from_apt.append(("colcon", "python3-colcon-common-extensions", find_spec("colcon_core")))
    missing = [
        f"{name}: on Debian and Ubuntu, sudo apt install {package}"
        for name, package, present in from_apt
        if not present
    ]
    version = platform.python_version()
    if distribution and not find_spec("rclpy"):
        missing.append(
            f"the Python of ROS 2 {distribution}: {sys.executable} ({version}) has no rclpy. "
            "Add PYTHON=/usr/bin/python3 to the make command."
        )
    if not distribution and sys.version_info[:2] > NEWEST_WHEEL_PYTHON:
        missing.append(
            f"Python 3.10 to 3.13, not {version}: the ROS wheels exist for no other. "
            "Add PYTHON=python3.12, say, to the make command, or source a ROS 2 installation."
        )
    if not distribution and sys.platform != "linux":
        missing.append("Linux, or a sourced ROS 2: the ROS wheels exist for no other system.")
    return missing
