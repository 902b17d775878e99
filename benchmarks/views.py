"""What the report and the markers cost."""

import contextlib
import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks._support import SHARED, have_recordings, print_table
from test.support.browser import EXECUTABLE, Browser
from trackflow_ros.cli.main import trackflow
from trackflow_ros.configuration import load_settings
from trackflow_ros.pipeline import Output, Pipeline
from trackflow_ros.reporting.capture.archive import FILE_NAME, Capture
from trackflow_ros.reporting.markers import Painter
from trackflow_ros.reporting.markers.encoding import encode_markers
from trackflow_ros.reporting.overview import write_overview
from trackflow_ros.reporting.recorder import Recorder
from trackflow_ros.reporting.report import write_report
from trackflow_ros.simulation import concourse

STATION_SECONDS = 20


def seconds_of(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def station_costs(folder: Path) -> list[tuple[str, str]]:
    scene, pipeline = concourse(duration=STATION_SECONDS), Pipeline(load_settings(), "map")
    scans, recorder, painter = list(scene.scans()), Recorder(), Painter()
    outputs: list[Output] = [pipeline.add_transform(mount) for mount in scene.transforms()]

    def track() -> None:
        outputs.extend(pipeline.add_reading(topic, scan) for topic, scan in scans)
        outputs.append(pipeline.finish())

    def record() -> None:
        for each in outputs:
            recorder.add(
                detections=each.detections, tracks=each.tracks, trajectories=each.trajectories
            )

    def write() -> None:
        capture = recorder.capture()
        capture.save(folder / FILE_NAME)
        write_report(folder / "report.html", capture, {})
        write_overview(folder / "overview.png", capture, "concourse")

    def draw() -> None:
        cycles = [
            pair for each in outputs for pair in zip(each.fragments, each.tracks, strict=True)
        ]
        for number, (fragments, tracks) in enumerate(cycles):
            painter.observe(tracks)
            if number % 4 == 0:
                painter.views = fragments.views
                encode_markers(painter.markers(), tracks.stamp, tracks.frame)

    tracking = seconds_of(track)
    parts = {"Capture for the report": record, "Writing picture and report": write}
    parts["Markers at 9.4 Hz, as bytes"] = draw
    return [(name, f"{seconds_of(work) / tracking:.0%}") for name, work in parts.items()]


def crowded_report(folder: Path) -> list[object]:
    scene = SHARED / "scenes/students03"
    arguments = ["track", scene / "laser", "--truth", scene / "truth_laser.csv", "--out", folder]
    with contextlib.redirect_stdout(io.StringIO()):
        trackflow(list(map(str, arguments)), standalone_mode=False)
    page = folder / "report.html"
    frames = len(Capture.load(folder / FILE_NAME).times)
    return [page.stat().st_size / 1e6, frames, console_entries(page)]


def console_entries(page: Path) -> object:
    """After going to an id switch and playing the final and the live tracks from end to end."""
    if not EXECUTABLE:
        return "not run: no Chromium"
    browser = Browser(page.parent / "profile")
    try:
        browser.open(page)
        browser.click(".switches button")
        browser.value("document.getElementById('speed').value = 16")
        for answer in ("final", "live"):
            browser.click(f"[value={answer}]")
            browser.click("#counts", across=0.001)
            browser.click("#play")
            browser.wait_until("document.getElementById('play').textContent == 'Play'")
        return len(browser.complaints)
    finally:
        browser.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        title = f"CPU time beside tracking, on {STATION_SECONDS} s of the concourse"
        print_table(title, ["Work", "Share of the tracking's time"], station_costs(Path(name)))
        if have_recordings():
            header = ["Size (MB)", "Frames", "Console entries"]
            print_table("The report of students03", header, [crowded_report(Path(name) / "run")])
