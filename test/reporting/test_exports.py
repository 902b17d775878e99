import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image


def test_a_gif_plays_the_span_in_real_time(command, demo_run, tmp_path):
    command("report", demo_run, "--video", tmp_path / "run.gif", "--span", 6, 8)
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (21, 100)
        first_track = (np.asarray(gif.convert("RGB")) == (0x3D, 0x9B, 0xF5)).all(axis=2)
    assert first_track.sum() > 100


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffmpeg is not installed")
def test_an_mp4_plays_the_span_in_real_time(command, demo_run, tmp_path):
    command("report", demo_run, "--video", tmp_path / "run.mp4", "--span", 6, 7)
    probe = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", tmp_path / "run.mp4"]
    (stream,) = json.loads(subprocess.check_output(probe))["streams"]
    assert (stream["nb_frames"], float(stream["duration"])) == ("11", 1.1)


def test_trackeval_reads_the_mot_text_and_finds_the_same_idf1(command, demo_run, tmp_path):
    trackeval = pytest.importorskip("trackeval", reason="TrackEval is not installed")
    truth = demo_run.parent / "truth.csv"
    command("report", demo_run, "--truth", truth, "--mot", tmp_path / "mot")
    shutil.copy(tmp_path / "mot/tracks.txt", tmp_path / "mot/demo.txt")
    dataset = trackeval.datasets.MotChallenge2DBox(
        {
            "GT_FOLDER": str(tmp_path),
            "GT_LOC_FORMAT": "{gt_folder}/mot/gt.txt",
            "TRACKERS_FOLDER": str(tmp_path),
            "TRACKER_SUB_FOLDER": "",
            "SEQ_INFO": {"demo": 120},
            "SKIP_SPLIT_FOL": True,
        }
    )
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("mot", "demo"), "pedestrian")
    ours = json.loads(command("eval", truth, demo_run / "tracks.csv", "--json"))
    theirs = trackeval.metrics.Identity().eval_sequence(data)
    assert 100 * theirs["IDF1"] == pytest.approx(ours["idf1"], abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--video", "run.avi"], ".gif or .mp4"),
        (["--video", "run.gif", "--span", 50, 60], "lasts from 0 to 11.9 s"),
        (["--span", 1, 2], "--video"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(
    command, demo_run, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    assert message in command("report", demo_run, *options, code=2)
    assert not list(tmp_path.iterdir())


def test_a_report_that_is_there_is_named_and_left_alone(command, demo_run):
    before = (demo_run / "report.html").stat().st_mtime_ns
    assert "report.html is there already" in command("report", demo_run)
    assert (demo_run / "report.html").stat().st_mtime_ns == before


def test_an_exported_bags_topic_scores_like_the_table(command, demo_run, tmp_path):
    command("track", demo_run.parent / "bag", "--export", "mcap", "--no-report", "--out", tmp_path)
    runs = (tmp_path / "live.csv", f"{tmp_path}/tracks_bag:/tracks")
    printed = command("eval", demo_run.parent / "truth.csv", *runs, "--json")
    table, topic = json.loads(printed[printed.index("{") : printed.rindex("}") + 1]).values()
    assert topic == pytest.approx(table, rel=0.01)


def test_a_folder_that_is_no_run_is_refused(command, tmp_path):
    assert "`trackflow track`" in command("report", tmp_path, code=2)
