from dataclasses import replace

import numpy as np
import pytest

from test.support.chain import START, detect, run_chain, walker


def run_with(confidence_at, walkers, duration, **options):
    return run_chain(
        replace(each, confidences=np.full(len(each), confidence_at((each.stamp - START) / 1e9)))
        for each in detect(walkers, duration, **options)
    )


@pytest.mark.parametrize("rate", [10, 40])
@pytest.mark.parametrize("hidden", [(), [(t, t + 0.6) for t in range(1, 20, 2)]])
def test_a_standing_ghost_is_never_published(rate, hidden):
    run = run_with(lambda _: 0.7, [walker((1, 1), (0, 0), hidden=hidden)], 20, rate=rate)
    assert run.live_ids == run.final_ids == set()


def test_someone_who_stands_and_is_clearly_seen_is_published_within_a_second():
    run = run_with(lambda _: 0.9, [walker((1, 1), (0, 0), until=5)], 8)
    assert len(run.live_at(1)) == len(run.final_ids) == 1


def test_a_doubtful_thing_that_walks_is_believed():
    run = run_with(lambda _: 0.7, [walker((1, 1), (1, 0))], 4)
    assert len(run.live_at(2)) == len(run.final_ids) == 1


def test_who_has_walked_stays_when_they_stop_and_look_like_furniture():
    run = run_with(lambda t: 0.9 if t < 3 else 0.3, [lambda t: (min(0.8 * t, 2), 0, "")], 30)
    assert run.live_at(29).ids.tolist() == [1]
    assert run.final_ids == {1}


def test_weak_detections_start_nothing():
    run = run_with(lambda _: 0.45, [walker((1, 1), (1, 0))], 4)
    assert not any(map(len, run.fragments))


def test_hindsight_removes_a_ghost_that_began_well():
    run = run_with(lambda t: 0.95 if t < 0.5 else 0.55, [walker((1, 1), (0, 0))], 20)
    assert len(run.live_at(0.5)) == 1
    assert not len(run.live_at(5))
    assert not run.final_ids
