from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from test.support.chain import detect, run_chain, stamp_at, walker
from trackflow_ros.base.detections import View
from trackflow_ros.base.tracks import Status, Tracks
from trackflow_ros.grouping import GroupSettings
from trackflow_ros.stitching import Associator, AssociatorSettings
from trackflow_ros.tracking import TrackerSettings


@pytest.mark.parametrize("rate", [5, 10, 40])
def test_walker_hidden_for_two_seconds_keeps_its_id(rate):
    run = run_chain(detect([walker((0, 0), (1.2, 0), hidden=[(3, 5)])], 8, rate=rate))
    assert run.live_ids == run.final_ids == {1}
    assert run.live_at(5.4).statuses.tolist() == [Status.SEEN]
    (path,) = run.trajectories
    assert len(path.stamps) == 8 * rate
    truth = np.column_stack([1.2 * np.arange(8 * rate) / rate, np.zeros(8 * rate)])
    assert np.abs(path.states[:, :2] - truth).max() < 0.15
    assert not path.seen[3 * rate : 5 * rate].any()
    assert path.variances[4 * rate] > 3 * path.variances[2 * rate]


def test_a_hidden_track_is_published_with_growing_covariance_while_that_is_useful():
    run = run_chain(detect([walker((0, 0), (1.2, 0), until=3)], 12))
    hidden = [run.live_at(time) for time in np.arange(3, 3.8, 0.1)]
    assert all(tracks.statuses.tolist() == [Status.OCCLUDED] for tracks in hidden)
    assert all(a.covariances[0, 0, 0] < b.covariances[0, 0, 0] for a, b in pairwise(hidden))
    assert hidden[-1].confidences[0] < hidden[0].confidences[0]
    assert run.id_near(3.7, (4.44, 0)) == 1
    assert not len(run.live_at(8))
    assert run.trajectories[0].stamps[-1] == stamp_at(2.9)


def test_two_who_cross_behind_a_wall_keep_their_ids():
    both = [walker((0, 0), (1, 0.5), hidden=[(3, 5)]), walker((0, 4), (1, -0.5), hidden=[(3, 5)])]
    run = run_chain(detect(both, 8))
    assert run.id_near(2, (2, 1)) == run.id_near(7, (7, 3.5))
    assert run.id_near(2, (2, 3)) == run.id_near(7, (7, 0.5))


# At the lower speed they are one blob for 2 s, and may as well have met and turned back.
@pytest.mark.parametrize(("sideways", "least"), [(0.4, 10), (0.25, 6)])
def test_two_who_merge_into_one_blob_and_part_keep_their_ids(sideways, least):
    def blobs(detections):
        if np.hypot(*np.subtract(*detections.positions)) > 0.5:
            return detections
        return type(detections).at(detections.stamp, detections.positions.mean(axis=0))

    both, kept = [walker((0, 0), (1, sideways)), walker((0, 8 * sideways), (1, -sideways))], 0
    for seed in range(10):
        run = run_chain(map(blobs, detect(both, 8, seed=seed)))
        ends = sorted(
            np.rint(p.states[[0, -1], 1] / 8 / sideways).tolist() for p in run.trajectories
        )
        assert len(ends) == 2
        same_id = run.id_near(1, (1, sideways)) == run.id_near(7.5, (7.5, 7.5 * sideways))
        kept += same_id and ends == [[0, 1], [1, 0]]
    assert kept >= least


def test_clutter_makes_no_trajectory():
    rng = np.random.default_rng(0)
    blips = [
        walker(rng.uniform(-15, 15, 2), (0, 0), since=t, until=t + 0.1)
        for t in rng.uniform(0, 20, 200)
    ]
    run = run_chain(detect([*blips, walker((0, 0), (0.5, 0))], 20))
    assert len(run.live_ids) == len(run.final_ids) == 1


def test_a_revised_link_is_announced():
    # Somebody turns up where the hidden walker is expected, and heads elsewhere.
    hidden = walker((0, 0), (1.2, 0), hidden=[(3, 5.5)])
    stranger = walker((5.3, 0.5), (0.9, 0.6), since=4.5)
    run = run_chain(detect([hidden, stranger], 9))
    assert run.id_near(5.2, (5.9, 0.9)) == 1
    assert run.id_near(8, (9.6, 0)) == 1
    renamed = {}
    for tracks in run.live:
        renamed.update(tracks.relinks)
    assert renamed[1] == run.id_near(8, (8.45, 2.6))


def test_a_near_tie_among_short_fragments_does_not_flicker_on():
    lanes = [walker((0, 6 * lane), (1.2, 0)) for lane in range(5)]
    run = run_chain(detect(lanes, 10, noise=0.25, seed=3))
    assert run.fragments[50].ids.max() > 10
    assert not any(tracks.relinks for tracks in run.live[50:])


@pytest.mark.parametrize(("aside", "people"), [(0.07, 1), (0.9, 2)])
def test_a_fragment_that_lingers_on_one_leg_is_joined_to_the_next(aside, people):
    associator, paths = Associator(), []
    for time in np.arange(0, 6, 0.025):
        places = {1: (1.3 * min(time, 3.1), 0.3)} if time < 3.3 else {}
        places |= {2: (1.3 * time, -aside)} if time > 3.2 else {}
        states = [(*place, 0, 0) for place in places.values()]
        fragments = Tracks.of(stamp_at(time), list(places), states)
        fragments.sizes[:] = 0.4
        live, finished = associator.step(fragments)
        paths += finished
    assert len(paths + associator.flush()) == people
    assert (live.ids.tolist() == [1]) == (people == 1)


@pytest.mark.parametrize("inference", ["approximate", "exact"])
def test_the_group_filter_turns_a_hidden_companion_with_its_group(inference):
    def turning(y, hidden_from=np.inf):
        def sighting(time):
            after = max(time - 5.5, 0)
            return None if time >= hidden_from else (1.2 * time, y + 0.25 * after**2, "")

        return sighting

    def error(use_groups):
        run = run_chain(
            detect([turning(0), turning(0.7, hidden_from=5.5)], 8),
            associator=AssociatorSettings(use_groups=use_groups, occluded_radius=2),
            groups=GroupSettings(inference=inference),
        )
        tracks = run.live_at(7)
        assert tracks.group_ids.tolist() == [1, 1]
        (position,) = tracks.positions[tracks.statuses == Status.OCCLUDED]
        return np.hypot(*(position - turning(0.7)(7)[:2]))

    assert error(True) < 0.5 * error(False)


def test_a_hidden_companion_stays_published_where_a_lone_walker_would_be_dropped():
    def published(enabled):
        pair = [walker((0, 0), (1.2, 0)), walker((0, 0.7), (1.2, 0), until=4)]
        return len(run_chain(detect(pair, 8), groups=GroupSettings(enabled=enabled)).live_at(7))

    assert (published(True), published(False)) == (2, 1)


def test_a_glimpse_before_a_shadow_begins_the_final_trajectory():
    (path,) = run_chain(detect([walker((0, 0), (1.2, 0), hidden=[(0.05, 1.3)])], 5)).trajectories
    assert path.stamps[0] == stamp_at(0)


def scanner_with(shadow=(0, 0), shadow_range=2.0, sector=(0, 180)):
    """From (6, -5), with a shadow between two bearings; degrees."""
    bearings = np.arange(sector[0], sector[1], 0.5)
    ranges = np.where((shadow[0] < bearings) & (bearings < shadow[1]), shadow_range, 15.0)
    return View((6, -5), np.radians(sector[0]), np.pi / 360, ranges.astype(np.float32), 15.0)


@pytest.mark.parametrize(
    ("view", "stays"),
    [
        (scanner_with((88, 116)), True),
        (scanner_with(), False),
        (scanner_with(sector=(115, 180)), False),
    ],
    ids=["behind a pillar", "place seen empty", "out of the sector"],
)
def test_a_lost_walker_is_published_only_where_something_can_hide_it(view, stays):
    run = run_chain(
        replace(each, view=view) for each in detect([walker((0, 0), (1.2, 0), until=3)], 5)
    )
    assert len(run.live_at(3.6)) == len(run.live_at(4.7)) == stays


def test_walkers_are_soon_dropped_where_others_have_left():
    leaving = [walker((0, 0), (1.2, 0), since=4 * turn, until=4 * turn + 3) for turn in range(7)]
    run = run_chain(detect(leaving, 28))
    assert len(run.live_at(3.5)) == 1
    assert len(run.live_at(27.2)) == 0


def test_an_id_in_doubt_waits_and_a_clear_one_does_not():
    def cycles_without_id(aside):
        lost = [walker((0, y), (1.2, 0), until=3) for y in (-aside, aside)]
        back = walker((5.4, aside if aside > 1 else 0), (1.2, 0), since=4.5)
        run = run_chain(detect([*lost, back], 7, noise=0.01))
        return sum(Status.SEEN not in tracks.statuses for tracks in run.live[45:])

    assert cycles_without_id(2.5) <= 2 < 5 <= cycles_without_id(0.3) < 20


def test_class_heading_and_height_reach_both_outputs():
    def boxed(cycle, detections):
        looks = {"classes": ["car"], "yaws": [np.pi * (cycle % 7 == 3)], "heights": [1.5]}
        looks = {
            name: np.array(value, dtype=object if name == "classes" else float)[: len(detections)]
            for name, value in looks.items()
        }
        return replace(detections, **looks)

    cycles = detect([walker((0, 0), (10, 0), hidden=[(2, 3)])], 5)
    run = run_chain(
        (boxed(*each) for each in enumerate(cycles)),
        tracker=TrackerSettings(use_classes=True),
        associator=AssociatorSettings(use_classes=True),
    )
    (path,), last = run.trajectories, run.live[-1]
    assert (last.ids[0], last.classes[0], last.heights[0]) == (1, "car", 1.5)
    assert (path.class_name, path.height, len(path.stamps)) == ("car", 1.5, 50)
    assert np.abs([*path.yaws, *last.yaws]).max() < 0.01


@pytest.mark.parametrize(("free_range", "people"), [(2.0, 1), (15.0, 2)])
def test_a_long_absence_is_believed_in_a_shadow_but_not_in_plain_view(free_range, people):
    view = View((6, -5), 0.0, np.pi / 360, np.full(361, free_range, dtype=np.float32), 15.0)
    walkers = [walker((0, 0), (1.2, 0), until=3), walker((8.6, 0.7), (1.3, 0), since=7.5)]
    run = run_chain(replace(each, view=view) for each in detect(walkers, 11))
    assert len(run.final_ids) == people


def test_an_endless_trajectory_comes_in_pieces_and_memory_stays_bounded():
    associator, pieces, sizes = Associator(AssociatorSettings(piece_duration=20)), [], []
    for cycle in range(600):
        ids, state = np.array([cycle // 5 + 1]), np.array([[cycle / 5, 0, 1, 0]])
        before = associator.final_before
        released = associator.step(Tracks.of(stamp_at(cycle / 5), ids, state))[1]
        assert all(piece.stamps[0] >= before for piece in released)
        pieces += released
        sizes.append(associator.graph_size)
    pieces += associator.flush()
    assert max(sizes) < associator.settings.window + 6
    assert [piece.finished for piece in pieces] == [False] * (len(pieces) - 1) + [True]
    assert len(pieces) > 4
    assert {piece.id for piece in pieces} == {1}
    stamps = np.concatenate([piece.stamps for piece in pieces])
    assert stamps.tolist() == [stamp_at(cycle / 5) for cycle in range(600)]


def test_a_looping_bag_flushes_and_never_reuses_an_id():
    lap = list(detect([walker((0, 0), (1, 0))], 4))
    run = run_chain(lap + lap + lap)
    assert [(path.id, len(path.stamps)) for path in run.trajectories] == [(1, 40), (2, 40), (3, 40)]
    assert run.counts["clock_rewinds"] == 2


def test_another_trackers_faults_are_counted_and_survived():
    associator = Associator(first_id=50)
    for cycle in range(30):
        states = np.array([[cycle / 10, 0, 0, 0], [np.nan, 0, 0, 0], [9, 9, 0, 0]])
        fragments = Tracks.of(stamp_at(cycle / 10), np.array([0, 7, 0]), states)
        live, _ = associator.step(replace(fragments, confidences=np.zeros(3)))
    assert associator.step(fragments)[0].stamp == live.stamp
    assert live.ids.tolist() == [50]
    assert live.velocities[0] == pytest.approx([1, 0], abs=0.05)
    assert associator.counts == {"bad_fragments": 60, "repeated_cycles": 1}


@pytest.mark.parametrize("seed", range(6))
def test_any_crowd_gives_each_id_one_row_a_cycle_without_holes(seed):
    rng = np.random.default_rng(seed)
    crowd = [
        walker(
            rng.uniform(0, 5, 2),
            rng.normal(0, 0.5, 2),
            since=(since := rng.uniform(0, 14)),
            until=since + rng.uniform(0.2, 12),
            hidden=[(begin, begin + rng.uniform(0, 2)) for begin in rng.uniform(0, 20, 4)],
            tag=rng.choice(["", "", "", "a", "b"]) if seed % 2 else "",
        )
        for _ in range(16)
    ]
    settings = AssociatorSettings(max_gap=2, hindsight=1, piece_duration=4, tag_work_limit=500)
    run = run_chain(detect(crowd, 20, rate=5, seed=seed), associator=settings)
    assert all(len(set(tracks.ids)) == len(tracks) for tracks in run.live)
    assert all(np.isfinite(tracks.covariances).all() for tracks in run.live)
    rows = [(path.id, stamp) for path in run.trajectories for stamp in path.stamps.tolist()]
    assert len(rows) == len(set(rows)) > 100
    for path in run.trajectories:
        assert (np.diff(path.stamps) == 200_000_000).all()
        assert np.abs(path.states).max() < 30
