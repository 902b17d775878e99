"""Set the checkout up: a Python environment in .venv/, and the ROS package built in .work/.

Uses the sourced ROS 2 if there is one, and the locked wheels otherwise. A step runs again only
when its inputs have changed. Afterwards, `. .work/env.sh` enters the result.

`--on kilted` and `--on humble` make a further environment, in .work/kilted/ or .work/humble/, with
the Python and the library versions of that release's Ubuntu. Humble has no wheels, so no ROS.
"""

import argparse
import configparser
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from prerequisites import find_python, missing_prerequisites, sourced_distribution

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "scripts"
LOCKS = SCRIPTS / "locks"
BENCH_TOOLS = ("pandas", "pyreadr")
PACKAGE_PARTS = (
    "CMakeLists.txt",
    "package.xml",
    "cmake",
    "config",
    "launch",
    "msg",
    "srv",
    "trackflow_ros",
)


@dataclass(frozen=True)
class Platform:
    """What an environment is made of, and where."""

    venv: Path
    work: Path
    sourced: str | None = None  # the name of the sourced ROS 2, if that is used
    wheels: Path | None = None  # the lock of ROS wheels, if those are
    libraries: Path | None = None  # a lock of library versions; without one, the newest
    python_version: str = ""

    @property
    def python(self) -> Path:
        return self.venv / "bin" / "python"

    @property
    def log(self) -> Path:
        return self.work / "setup.log"

    @property
    def has_ros(self) -> bool:
        return bool(self.sourced or self.wheels)


def platform_named(name: str | None) -> Platform:
    if not name:
        sourced = sourced_distribution()
        return Platform(
            ROOT / ".venv", ROOT / ".work", sourced, None if sourced else LOCKS / "jazzy.txt"
        )
    work = ROOT / ".work" / name
    if name == "kilted":
        wheels, libraries = LOCKS / "kilted.txt", LOCKS / "ubuntu-24.04.txt"
        return Platform(work / "venv", work, None, wheels, libraries, "3.12")
    return Platform(work / "venv", work, None, None, LOCKS / "ubuntu-22.04.txt", "3.10")


def run(on: Platform, *command: object) -> None:
    """Run quietly into the log, and stop with the log's end if the command fails."""
    environment = dict(os.environ)
    prefix = str(on.venv) if on.wheels else None
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment[name] = os.pathsep.join(filter(None, [prefix, os.environ.get(name)]))
    environment["PATH"] = f"{on.venv / 'bin'}{os.pathsep}{os.environ['PATH']}"
    with on.log.open("a") as log:
        words = [str(word) for word in command]
        failed = subprocess.call(words, cwd=on.work, env=environment, stdout=log, stderr=log)
    if failed:
        ending = "\n".join(on.log.read_text(errors="replace").splitlines()[-25:])
        sys.exit(f"{ending}\n\nSet-up failed in: {shlex.join(words)}\nThe whole log is {on.log}.")


def step(stamp: Path, title: str, inputs: Iterable[object], action: Callable[[], None]) -> None:
    """Do `action`, unless it last succeeded with the same inputs. A path counts by its content."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else repr(item).encode())
    if stamp.exists() and stamp.read_text() == digest.hexdigest():
        return
    print(f"Set-up: {title}", flush=True)
    stamp.unlink(missing_ok=True)
    action()
    stamp.write_text(digest.hexdigest())


def declared(section: str, key: str) -> list[str]:
    """Requirements as setup.cfg lists them."""
    configuration = configparser.ConfigParser()
    configuration.read(ROOT / "setup.cfg")
    return configuration[section][key].strip().splitlines()


def install(on: Platform, *requirements: object) -> None:
    constraints = on.venv / "constraints.txt"
    # Most of pip's time goes into byte code, of which one run of the tests needs little.
    options = ["--constraint", constraints, *(["--no-compile"] if on.libraries else [])]
    run(on, on.python, "-m", "pip", "install", *options, *requirements)


def create_environment(on: Platform) -> None:
    for stale in (on.venv, on.work / "build", on.work / "install"):
        shutil.rmtree(stale, ignore_errors=True)
    system = ["--system-site-packages"] if on.sourced else []
    run(on, sys.executable, "-m", "venv", *system, on.venv)
    constraints = on.libraries.read_text() if on.libraries else ""
    if on.sourced:
        import numpy

        # ROS's compiled messages are tied to the NumPy they were built with, so it must stay.
        constraints = f"numpy=={numpy.__version__}\n"
    (on.venv / "constraints.txt").write_text(constraints)
    # Keeps a workspace's colcon out, should the checkout lie in one.
    (on.venv / "COLCON_IGNORE").touch()


def install_packages(on: Platform) -> None:
    ros = ["--requirement", on.wheels] if on.wheels else []
    install(on, *ros, *declared("options", "install_requires"))
    if on.wheels:
        run(on, on.python, SCRIPTS / "complete_wheels.py", on.venv / "src")


def test_requirements(on: Platform) -> list[str]:
    """With the optional features, so that their tests do not skip. Dask needs a newer joblib."""
    extras = ("test", "tune") if on.libraries else ("test", "tune", "dask")
    return [line for extra in extras for line in declared("options.extras_require", extra)]


def install_test_tools(on: Platform) -> None:
    install(on, *test_requirements(on))
    install(on, "--no-deps", "--requirement", LOCKS / "oracles.txt")


def create_workspace(on: Platform) -> None:
    for stale in ("src", "build", "install"):
        shutil.rmtree(on.work / stale, ignore_errors=True)
    # CMake refuses headers that lie below the package, as .venv's would: build through links.
    package = on.work / "src" / "trackflow_ros"
    package.mkdir(parents=True)
    for name in PACKAGE_PARTS:
        (package / name).symlink_to(ROOT / name)


def build(on: Platform) -> None:
    packages = [on.work / "src", on.venv / "src"] if on.wheels else [on.work / "src"]
    run(
        on,
        *(on.python, "-m", "colcon", "build", "--merge-install", "--symlink-install"),
        *("--base-paths", *packages),
        *("--cmake-args", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={on.python}"),
    )


def build_if_changed(on: Platform, base: list[object]) -> None:
    interfaces = sorted([*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")])
    # Made afresh when the set of messages changes: a removed one would otherwise linger.
    inputs = [*base, on.wheels, [path.name for path in interfaces]]
    step(
        on.work / "src" / "created", "creating the workspace", inputs, lambda: create_workspace(on)
    )
    linked = sorted(str(path) for path in [*ROOT.glob("launch/*.py"), *ROOT.glob("config/**/*.*")])
    recipes = [ROOT / "CMakeLists.txt", ROOT / "package.xml", *ROOT.glob("cmake/*")]
    step(
        on.work / "install" / "built",
        "building the ROS package (about a minute)",
        [*recipes, *interfaces, linked],
        lambda: build(on),
    )


def write_environment(on: Platform) -> None:
    """Stands in for colcon's own script, which fails on a path with a space in it."""
    prefix = on.work / "install"
    # The checkout goes first, so that a new source file needs no build.
    searched = {"PATH": [on.venv / "bin"], "PYTHONPATH": [ROOT]}
    if on.has_ros:
        searched["PATH"].append(prefix / "bin")
        searched["PYTHONPATH"].append(next(prefix.glob("**/*-packages/trackflow_ros")).parent)
        searched["AMENT_PREFIX_PATH"] = [prefix, on.venv] if on.wheels else [prefix]
        searched["LD_LIBRARY_PATH"] = [prefix / "lib"]
    if on.sourced:
        # `ros2 launch` runs in the system's Python, and the launch files import our dependencies.
        searched["PYTHONPATH"] += on.venv.glob("lib/python*/site-packages")
    lines = ["# Written by `make setup`. Source it to use the checkout from a shell."]
    for name, folders in searched.items():
        joined = shlex.quote(os.pathsep.join(map(str, folders)))
        lines.append(f'export {name}={joined}"${{{name}:+:${name}}}"')
    (on.work / "env.sh").write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--on", choices=("kilted", "humble"), help="make that further environment")
    parser.add_argument("--test", action="store_true", help="also install what the tests need")
    parser.add_argument("--lint", action="store_true", help="also install ruff and mypy")
    parser.add_argument("--docs", action="store_true", help="also install Sphinx")
    parser.add_argument("--bench", action="store_true", help="also what only benchmarks need")
    wanted = parser.parse_args()
    on = platform_named(wanted.on)
    if on.python_version not in ("", sysconfig.get_python_version()):
        python = find_python(on.python_version)
        os.execv(python, [python, *sys.argv])
    if on.has_ros and (missing := missing_prerequisites(on.sourced)):
        sys.exit("\n".join(["Set-up needs more:", *(f"  {line}" for line in missing)]))
    on.work.mkdir(parents=True, exist_ok=True)
    (ROOT / ".work" / "COLCON_IGNORE").touch()
    on.log.write_text("")

    ros = f"ROS 2 {on.wheels.stem.title()} from wheels" if on.wheels else "no ROS"
    ros = f"the sourced ROS 2 {on.sourced}" if on.sourced else ros
    base: list[object] = [on.sourced, sys.version, str(ROOT), *filter(None, [on.libraries])]
    title = f"creating {on.venv.relative_to(ROOT)}, with {ros}"
    step(on.venv / "created", title, base, lambda: create_environment(on))
    step(
        on.venv / "installed",
        "installing packages (a minute or two)",
        [on.wheels, declared("options", "install_requires")],
        lambda: install_packages(on),
    )
    if wanted.test:
        tools, title = [LOCKS / "oracles.txt", test_requirements(on)], "installing the test tools"
        step(on.venv / "installed-test", title, tools, lambda: install_test_tools(on))
    if wanted.bench:
        title = "installing the benchmarks' tools"
        step(on.venv / "installed-bench", title, BENCH_TOOLS, lambda: install(on, *BENCH_TOOLS))
    if wanted.lint:
        lint, title = LOCKS / "lint.txt", "installing the linters"
        step(on.venv / "installed-lint", title, [lint], lambda: install(on, "-r", lint))
    if wanted.docs:
        docs, title = LOCKS / "docs.txt", "installing Sphinx"
        step(on.venv / "installed-docs", title, [docs], lambda: install(on, "-r", docs))
    if on.has_ros:
        build_if_changed(on, base)
    write_environment(on)


if __name__ == "__main__":
    main()
