"""The report in a real browser."""

import re
from dataclasses import replace

import pytest

from test.support import street
from test.support.browser import EXECUTABLE, Browser
from trackflow_ros import runs
from trackflow_ros.configuration import load_settings
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.recorder import Recorder
from trackflow_ros.reporting.report import write_report

pytestmark = pytest.mark.skipif(not EXECUTABLE, reason="Chromium is not installed")

MARKUP = "</script><b id=markup>$title & `x`"


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def browser(chromium):
    yield chromium
    chromium.value("0")  # takes in the last events
    assert not chromium.complaints
    assert len([url for url in chromium.requests if not url.startswith("blob:")]) == 1


def shown_time(browser):
    return float(re.search(r"([\d.]+) s$", browser.text("#clock"))[1])


def coloured_pixels(browser, canvas):
    """Pixels in the tracks' strong colours; grid, walls and labels are grey."""
    return browser.value(f"""{{
        const canvas = document.getElementById({canvas!r});
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const data = copy.getImageData(0, 0, canvas.width, canvas.height).data;
        let count = 0;
        for (let i = 0; i < data.length; i += 4) {{
            const rgb = [data[i], data[i + 1], data[i + 2]];
            count += data[i + 3] > 100 && Math.max(...rgb) - Math.min(...rgb) > 90;
        }}
        count;
    }}""")


def test_every_picture_is_drawn(browser, demo_run):
    browser.open(demo_run / "report.html")
    for canvas in ("scene", "counts", "timeline", "trajectories", "density", "flow"):
        assert coloured_pixels(browser, canvas) > 100, canvas
    assert "/scan" in browser.text(".health")


def test_the_player_scrubs_steps_and_plays_to_the_end(browser, demo_run):
    browser.open(demo_run / "report.html")
    browser.click("#counts", across=0.5)
    middle = shown_time(browser)
    assert middle == pytest.approx(6, abs=0.2)
    browser.click("#forward")
    assert shown_time(browser) == pytest.approx(middle + 0.1)
    browser.click("[value=live]")
    browser.value("document.getElementById('speed').value = 16")
    browser.click("#play")
    browser.wait_until("document.getElementById('play').textContent == 'Play'")
    assert shown_time(browser) == 11.9


def test_a_click_on_the_timeline_picks_that_track(browser, demo_run):
    browser.open(demo_run / "report.html")
    height = browser.value("document.getElementById('timeline').clientHeight")
    browser.click("#timeline", across=0.25, down=25 / height)
    assert browser.text("#selection").startswith("Track 1 at")
    before = coloured_pixels(browser, "scene")
    for control in ("#follow", "#in", "#in"):
        browser.click(control)
    assert coloured_pixels(browser, "scene") > 1.5 * before


def test_a_click_on_an_id_switch_goes_to_its_moment(browser, command, demo_run, tmp_path):
    # In this truth the first two tracks trade names after 9 s, as if the tracker had mixed them up.
    lines = ["t,id,x,y"]
    for line in (demo_run / "tracks.csv").read_text().splitlines()[1:]:
        time, number, x, y, *_ = line.split(",")
        if float(time) >= 1_700_000_009:
            number = {"1": "2", "2": "1"}.get(number, number)
        lines.append(f"{time},{MARKUP}{number},{x},{y}")
    (tmp_path / "truth.csv").write_text("\n".join(lines))
    command("report", demo_run, "--truth", tmp_path / "truth.csv", "--out", tmp_path / "page.html")

    browser.open(tmp_path / "page.html")
    browser.click("#counts", across=0.1)
    browser.click(".switches button")
    assert shown_time(browser) == 9.0
    assert sorted(re.findall(r"Track (\d)", browser.text("#selection"))) == ["1", "2"]
    assert MARKUP in browser.text(".switches button")


def test_names_from_the_users_files_stay_text(browser, demo_run, tmp_path):
    recording = Capture.load(demo_run / "recording.npz")
    summary = {
        "input": MARKUP,
        "sensors": {MARKUP: {"frame": MARKUP}},
        "counts": {MARKUP: 1},
        "settings": {"detector.shape": MARKUP},
        "warnings": [MARKUP],
        "notes": [MARKUP],
    }
    write_report(tmp_path / "page.html", replace(recording, frame=MARKUP), summary)
    browser.open(tmp_path / "page.html")
    assert browser.text("h1") == MARKUP
    assert browser.value("document.getElementById('markup')") is None


def test_a_run_without_data_says_so(browser, tmp_path):
    write_report(tmp_path / "page.html", Recorder().capture(), {})
    browser.open(tmp_path / "page.html")
    for control in ("#play", "#forward", "#timeline", "#scene", "#counts"):
        browser.click(control)
    assert "No sensor data" in browser.text(".findings")


def test_boxes_are_named_by_their_class(browser, tmp_path):
    table = street.write_csv(tmp_path / "boxes.csv", duration=3)
    runs.track_recording(runs.Recording(table), load_settings("traffic"), tmp_path)
    browser.open(tmp_path / "report.html")
    browser.value("""{
        window.words = [];
        CanvasRenderingContext2D.prototype.fillText = (text) => words.push(String(text));
        for (let step = 0; step < 20; step++) document.getElementById("forward").click();
    }""")
    for name in ("car", "cyclist", "person"):
        browser.wait_until(f"words.some((text) => text.endsWith(' {name}'))")
    assert coloured_pixels(browser, "scene") > 100
