from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.reporting.capture import film, paths
from trackflow_ros.reporting.capture.archive import Capture, by_id, places
from trackflow_ros.reporting.overview import write_overview
from trackflow_ros.reporting.recorder import Recorder
from trackflow_ros.reporting.report import write_report


def walk(recorder, number, start, seconds=4, origin=(0.0, 0.0), fragment_rows=1000, finished=True):
    """One walker at 10 Hz and 1 m/s, seen by a scanner that has a round wall 5 m away."""
    stamps = start * SECOND + np.arange(10 * seconds) * SECOND // 10
    count = len(stamps)
    states = np.tile([*origin, 1.0, 0.0], (count, 1))
    states[:, 0] += np.arange(count) / 10
    view = View(origin, 0.0, 0.1, np.array([5.0] * 30 + [8.0, np.nan], dtype=np.float32), 8.0)
    for stamp, state in zip(stamps.tolist(), states, strict=True):
        found = replace(Detections.at(stamp, state[:2]), view=view)
        recorder.add(detections=[found], tracks=[Tracks.of(stamp, np.array([number]), state)])
    zeros, fragments = np.zeros(count, dtype=int), 1 + np.arange(count) // fragment_rows
    return Trajectory(
        number, "map", stamps, states, zeros * 0.0, zeros, fragments, zeros == 0, finished=finished
    )


def test_a_short_run_keeps_every_frame_to_the_millimetre_on_a_national_grid():
    recorder, origin = Recorder(), (512_345.678, 5_412_345.678)
    path = walk(recorder, 2**40, start=1_700_000_000, origin=origin)
    recorder.add(trajectories=[path])
    recording = recorder.capture()
    for rows in (recording.live, recording.final, recording.detections):
        assert np.abs(places(rows) + recording.origin - path.states[:, :2]).max() < 1e-3
    assert set(recording.final["id"]) == {2**40}
    wall = recording.scan_points(7) + recording.origin - origin
    assert np.hypot(*wall.T) == pytest.approx([5.0] * 30, abs=0.01)


def test_a_long_run_is_thinned_evenly_to_its_budget(monkeypatch):
    monkeypatch.setattr(film, "BUDGET", 26_000)
    monkeypatch.setattr(paths, "MOST_ROWS", 300)
    recorder = Recorder()
    for number in range(60):
        recorder.add(trajectories=[walk(recorder, number + 1, 4 * number, fragment_rows=20)])
    recording = recorder.capture()
    assert 26_000 / 2 < 180 * len(recording.times) <= 26_000  # a frame takes 180 bytes
    assert np.ptp(np.diff(recording.times)) < 0.25
    assert recording.times[-1] > 235
    assert np.array_equal(recording.final, recording.live)
    assert len(recording.scan_points(len(recording.times) - 1)) == 30
    assert len(recording.paths) <= 300
    assert len(by_id(recording.paths)) == pytest.approx(60 * recording.path_share, abs=2)
    assert (recording.totals["tracks"], recording.totals["fragments"]) == (60, 120)


def test_a_path_that_never_ends_stays_within_the_budget(monkeypatch):
    monkeypatch.setattr(paths, "MOST_ROWS", 100)
    recorder = Recorder()
    for piece in range(20):
        recorder.add(trajectories=[walk(recorder, 1, 4 * piece, fragment_rows=2, finished=False)])
    assert 20 < len(recorder.capture().paths) <= 100


def test_time_keeps_rising_when_the_clock_goes_back():
    recorder = Recorder()
    first = walk(recorder, 1, start=100)
    recorder.add(tracks=[Tracks.of(100 * SECOND, np.empty(0), np.empty(0))], trajectories=[first])
    recorder.add(trajectories=[walk(recorder, 2, start=101)])
    recording = recorder.capture()
    assert np.all(np.diff(recording.times) > 0)
    assert np.array_equal(recording.final, recording.live)


@pytest.mark.parametrize("walkers", [0, 1])
def test_the_overview_shows_tracks_in_their_colour(tmp_path, walkers):
    recorder = Recorder()
    recorder.add(trajectories=[walk(recorder, 2, start=0) for _ in range(walkers)])
    write_overview(tmp_path / "overview.png", recorder.capture(), r"a $\strange$ 名前")
    with Image.open(tmp_path / "overview.png") as image:
        orange = (np.asarray(image)[..., :3] == (0xFF, 0x8A, 0x2B)).all(axis=2).sum()
    assert (orange > 300) == bool(walkers)


def test_a_recording_of_a_later_release_or_a_damaged_one_is_refused(tmp_path):
    path = tmp_path / "recording.npz"
    np.savez(path, version=99)
    with pytest.raises(InputError, match="version 99"):
        Capture.load(path)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match="damaged"):
        Capture.load(path)


def test_a_recording_of_version_1_opens_whole(tmp_path):
    path = Path(__file__).parents[1] / "data" / "recording_1.npz"  # as c3e8648 wrote it
    recording = Capture.load(path)
    with np.load(path) as stored:
        for name in stored["final"].dtype.names:
            np.testing.assert_array_equal(recording.final[name], stored["final"][name])
    assert len(recording.final) > 10
    assert not recording.final["length"].any()
    write_report(tmp_path / "report.html", recording, {})
