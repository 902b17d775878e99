import numpy as np
import pytest

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.table import Table
from trackflow_ros.evaluation import Region, score

ORIGIN = 1_700_000_000 * SECOND


def table(rows):
    """From (t, id, x, y) rows."""
    rows = np.array(sorted(rows), dtype=float).reshape(-1, 4)
    stamps = ORIGIN + np.round(rows[:, 0] * SECOND).astype(np.int64)
    return Table(stamps, rows[:, 2:], rows[:, 1].astype(np.int64))


def walk(number, start=0.0, end=10.0, rate=10.0, y=0.0):
    return [(t, number, 1.5 * t, y) for t in np.arange(start, end - 1e-9, 1 / rate)]


def crowd(seed):
    """A tight crowd, and a poor tracker's view of it: noise, misses, swaps and false tracks."""
    rng = np.random.default_rng(seed)
    people = rng.integers(2, 12)
    paths = rng.uniform(0, 3, (people, 2)) + rng.normal(0, 0.15, (80, people, 2)).cumsum(axis=0)
    starts = rng.integers(0, 50, people)
    labels = np.arange(people)
    truth, tracks = [], []
    for tick, positions in enumerate(paths):
        if rng.random() < 0.1:
            labels[rng.integers(people)] = 100 + tick
        if rng.random() < 0.05:
            labels[:2] = labels[1::-1]
        for person in np.flatnonzero((starts <= tick) & (tick < starts + 35)):
            truth.append((tick / 10, person, *positions[person]))
            if rng.random() < 0.85:
                tracks.append((tick / 10, labels[person], *rng.normal(positions[person], 0.25)))
        if rng.random() < 0.4:
            tracks.append((tick / 10, 999, *rng.uniform(0, 3, 2)))
    return table(truth), table(tracks)


def trackeval_scores(truth, tracks, match):
    metrics = pytest.importorskip("trackeval.metrics", reason="TrackEval is not installed")
    clock = np.union1d(truth.stamps, tracks.stamps)
    data = {"num_timesteps": len(clock), "similarity_scores": []}
    for name, rows in (("gt", truth), ("tracker", tracks)):
        known, ids = np.unique(rows.ids, return_inverse=True)
        data[f"{name}_ids"] = [ids[rows.stamps == stamp] for stamp in clock]
        data[f"num_{name}_ids"], data[f"num_{name}_dets"] = len(known), len(rows)
    for stamp in clock:
        real, found = (rows.positions[rows.stamps == stamp] for rows in (truth, tracks))
        distances = np.linalg.norm(real[:, None] - found, axis=2)
        data["similarity_scores"].append(np.maximum(0, 1 - distances / (2 * match)))
    quiet = {"PRINT_CONFIG": False}
    hota = metrics.HOTA().eval_sequence(data)
    clear = metrics.CLEAR(dict(quiet)).eval_sequence(data)
    return {
        "hota": 100 * hota["HOTA"].mean(),
        "detection_accuracy": 100 * hota["DetA"].mean(),
        "association_accuracy": 100 * hota["AssA"].mean(),
        "mota": 100 * clear["MOTA"],
        "motp": 100 * clear["MOTP"],
        "switches": clear["IDSW"],
        "misses": clear["CLR_FN"],
        "false_positives": clear["CLR_FP"],
        "idf1": 100 * metrics.Identity(dict(quiet)).eval_sequence(data)["IDF1"],
    }


@pytest.mark.parametrize("seed", range(30))
def test_scores_equal_trackevals(seed):
    truth, tracks = crowd(seed)
    match = (0.5, 0.25, 0.75)[seed % 3]
    expected = trackeval_scores(truth, tracks, match)
    scores = score(truth, tracks, match).as_dict()
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_perfect_tracks_score_100():
    truth, _ = crowd(0)
    scores = score(truth, truth)
    assert (scores.hota, scores.mota, scores.motp, scores.idf1) == pytest.approx([100] * 4)
    assert (scores.switches, scores.fragments_per_object) == (0, 1)


@pytest.mark.parametrize("tracks", [[], walk(1, y=50)])
def test_tracks_that_find_nothing_score_0(tracks):
    scores = score(table(walk(1)), table(tracks))
    assert (scores.hota, scores.idf1, scores.misses) == (0, 0, 100)


def test_a_switch_is_reported_with_its_moment():
    scores = score(table(walk(7)), table(walk(1, end=4) + walk(2, start=5)))
    assert scores.switch_events == ((ORIGIN + 5 * SECOND, 7, 1, 2, 7.5, 0.0),)
    assert scores.fragments_per_object == 2


@pytest.mark.parametrize(("truth_rate", "rate"), [(2.5, 10), (120, 13), (10, 37.5), (10, 10)])
def test_tables_at_different_rates_or_phases_are_interpolated(truth_rate, rate):
    scores = score(table(walk(1, rate=truth_rate)), table(walk(5, start=0.01, rate=rate)))
    assert scores.mota > 99
    assert scores.mean_error < 1e-6


def test_interpolation_does_not_fill_a_trackers_gaps():
    tracks = walk(1, end=4, rate=7) + walk(1, start=6, rate=7)
    assert score(table(walk(1)), table(tracks)).misses in (19, 20, 21)


def test_objects_with_stamps_of_their_own_are_scored_together():
    truth = walk(1) + walk(2, start=0.03, y=5)
    assert score(table(truth), table(walk(1, rate=25) + walk(2, rate=25, y=5))).mota > 99


@pytest.mark.parametrize("rate", [2, 10, 40])
def test_a_track_while_nobody_is_there_is_false_at_the_truths_rate(rate):
    truth, tracks = table(walk(1, end=5)), table(walk(1, rate=rate))
    assert 45 <= score(truth, tracks).false_positives <= 55
    assert score(truth, tracks, labelled_only=True).false_positives == 0


@pytest.mark.parametrize("corners", ["-1,-1,20,1", "-1,-1 40,-1 -1,2"])
def test_rows_outside_the_region_do_not_count(corners):
    tracks = table(walk(1) + walk(2, y=3))
    assert score(table(walk(1)), tracks, region=Region.parse(corners)).mota == 100


@pytest.mark.parametrize("text", ["", "1,2,3", "a,b,c,d", "0,0,nan,1"])
def test_a_malformed_region_is_refused(text):
    with pytest.raises(InputError, match="XMIN"):
        Region.parse(text)


@pytest.mark.parametrize(
    ("truth", "tracks", "message"),
    [
        ([], walk(1), "truth has no rows"),
        (walk(1), walk(1) + walk(1, y=1), "id 1 has two rows"),
        (walk(1), walk(1, start=500, end=510), "same origin"),
    ],
)
def test_tables_that_cannot_be_scored_are_refused(truth, tracks, message):
    with pytest.raises(InputError, match=message):
        score(table(truth), table(tracks))
