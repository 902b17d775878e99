"""The wheel has all that `trackflow track` needs, away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from test.support.walks import write_walk

CHECKOUT = Path(__file__).resolve().parents[2]


def test_the_wheel_tracks_with_a_preset_and_writes_its_report_and_bag(tmp_path):
    source = tmp_path / "source"
    for folder in ("trackflow_ros", "config", "msg"):
        shutil.copytree(CHECKOUT / folder, source / folder)
    for file in ("setup.py", "setup.cfg", "pyproject.toml", "LICENSE"):
        shutil.copy(CHECKOUT / file, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    shutil.rmtree(source)
    seen, _ = write_walk(tmp_path)
    options = ["--out", tmp_path / "out", "--preset", "objects", "--export", "mcap"]
    command = [sys.executable, "-m", "trackflow_ros.cli", "track", seen, *options]
    subprocess.run(command, cwd=tmp_path / "site", check=True)
    assert (tmp_path / "out/report.html").is_file()
    assert (tmp_path / "out/tracks_bag/metadata.yaml").is_file()
