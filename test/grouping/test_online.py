import numpy as np
import pytest

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.grouping import GroupSettings, OnlineGroups, live_filter


def run(online, lanes, seconds, start=0.0, hidden=(), rate=10, noise=0.0, speeds=None):
    """Each id walks along x in its lane. Returns {id: group} for each cycle."""
    rng, ids, history = np.random.default_rng(0), np.array(list(lanes), dtype=int), []
    for t in start + np.arange(round(seconds * rate)) / rate:
        speed = [(speeds or {}).get(id_, 1.3) for id_ in lanes]
        states = np.column_stack([np.multiply(speed, t), list(lanes.values()), speed, 0 * ids])
        states += rng.normal(0, noise, states.shape) * [1, 1, 3, 3]
        order = rng.permutation(len(ids))
        seen = ~np.isin(ids[order], hidden)
        groups = online.update(round(t * SECOND), ids[order], states[order], seen)
        history.append(dict(zip(ids[order].tolist(), groups.tolist(), strict=True)))
    return history


@pytest.mark.parametrize("rate", [2.5, 10, 37.5])
def test_companions_form_a_group_within_a_second_and_a_half_at_any_rate(rate):
    history = run(OnlineGroups(GroupSettings(), first_id=40), {7: 0, 3: 0.7, 9: 5}, 1.5, rate=rate)
    assert history[0] == {7: 0, 3: 0, 9: 0}
    assert history[-1] == {7: 40, 3: 40, 9: 0}


def test_someone_who_overtakes_closely_joins_no_group():
    history = run(OnlineGroups(GroupSettings()), {1: 0, 2: 0.6}, 10, start=-5, speeds={2: 2.1})
    assert not any(any(groups.values()) for groups in history)


@pytest.mark.parametrize(("strangers", "together"), [(0, True), (5, False)])
def test_to_be_near_says_less_in_a_crowd(strangers, together):
    online = OnlineGroups(GroupSettings())
    pair = [[0, 0, 1.3, 0], [0, 1.4, 1.3, 0]]
    states = np.array(pair + [[k - 2, -1, -1.3, 0] for k in range(strangers)])
    for cycle in range(40):
        ids = np.arange(len(states)) + 1
        groups = online.update(cycle * SECOND // 10, ids, states, ids > 0)
    assert (groups[0] == groups[1] != 0) == together


def test_noise_does_not_make_a_group_flicker():
    history = run(OnlineGroups(GroupSettings()), {1: 0, 2: 0.9}, 120, noise=0.07)
    assert all(groups == {1: 1, 2: 1} for groups in history[30:])


def test_the_larger_part_keeps_the_id_through_a_split_and_a_merge():
    online, together = OnlineGroups(GroupSettings()), {1: 0, 2: 0.7, 3: 1.4, 4: 2.1, 5: 2.8}
    assert set(run(online, together, 4)[-1].values()) == {1}
    apart = run(online, {**together, 1: -5.7, 2: -5}, 4, start=4)
    assert apart[-1] == {1: 2, 2: 2, 3: 1, 4: 1, 5: 1}
    assert set(run(online, together, 4, start=8)[-1].values()) == {1}
    assert online.next_id == 3


def test_a_hidden_member_stays_wherever_it_is_thought_to_be_and_a_gone_one_dissolves_the_pair():
    online = OnlineGroups(GroupSettings())
    run(online, {1: 0, 2: 0.7}, 3)
    assert run(online, {1: 0, 2: 9}, 5, start=3, hidden=[2])[-1] == {1: 1, 2: 1}
    assert run(online, {1: 0}, 1, start=8)[0] == {1: 0}
    assert run(online, {}, 1, start=9)[0] == {}


def test_a_state_that_is_not_finite_is_in_no_group():
    assert run(OnlineGroups(GroupSettings()), {1: 0, 2: 0.7, 3: np.nan}, 2)[-1] == {
        1: 1,
        2: 1,
        3: 0,
    }


def test_grouping_can_be_switched_off_while_running():
    online = OnlineGroups(GroupSettings())
    run(online, {1: 0, 2: 0.7}, 3)
    online.settings = GroupSettings(enabled=False)
    assert run(online, {1: 0, 2: 0.7}, 1, start=3)[0] == {1: 0, 2: 0}


@pytest.mark.parametrize("inference", ["approximate", "exact"])
def test_the_setting_chooses_the_inference(inference):
    live = live_filter(GroupSettings(inference=inference), 0.3)
    assert type(live).__name__.lower() == f"{inference}filter"
