from test.support.chain import detect, run_chain, walker
from trackflow_ros.stitching import AssociatorSettings


def bouncing_pair(tags):
    """Two meet unseen and each turns back, which motion alone takes for a crossing."""
    return [
        walker((0, 0), (1, 0.5), until=3, tag=tags[0]),
        walker((0, 4), (1, -0.5), until=3, tag=tags[1]),
        walker((5, 1.5), (1, -0.5), since=5, tag=tags[2]),
        walker((5, 2.5), (1, 0.5), since=5, tag=tags[3]),
    ]


def low_starter_ends_low(run):
    return run.id_near(1, (1, 0.5)) == run.id_near(7.5, (7.5, 0.25))


def test_one_tag_overrules_motion():
    assert not low_starter_ends_low(run_chain(detect(bouncing_pair(["", "", "", ""]), 8)))
    run = run_chain(detect(bouncing_pair(["a", "", "a", ""]), 8))
    assert low_starter_ends_low(run)
    (tagged,) = (path for path in run.trajectories if path.tag == "a")
    assert max(tagged.states[[0, -1], 1]) < 0.3


def test_different_tags_never_share_a_trajectory():
    relay = [walker((0, 0), (1, 0), until=3, tag="a"), walker((3, 0), (1, 0), since=3, tag="b")]
    run = run_chain(detect(relay, 6))
    assert sorted(path.tag for path in run.trajectories) == ["a", "b"]
    assert len(run.final_ids) == 2


def test_a_tag_passes_through_untagged_fragments_that_have_left_the_window():
    relay = [
        walker((0, 0), (1, 0), until=2, tag="a"),
        walker((3, 0), (1, 0), since=3, until=12, hidden=[(6, 7)]),
        walker((13, 0), (1, 0), since=13, tag="b"),
    ]
    run = run_chain(detect(relay, 16), associator=AssociatorSettings(max_gap=2, hindsight=1))
    assert [(path.tag, len(path.stamps)) for path in run.trajectories] == [("a", 120), ("b", 30)]


def test_a_tag_that_returns_much_later_gets_its_id_back():
    visits = [walker((0, 0), (1, 0), until=2, tag="a"), walker((9, 9), (0, 1), since=25, tag="a")]
    run = run_chain(detect(visits, 28, rate=5))
    assert run.live_ids == run.final_ids == {1}


def test_one_tag_in_two_places_is_reported_and_tracking_goes_on(caplog):
    twins = [walker((0, 0), (1, 0), tag="a"), walker((0, 5), (1, 0), tag="a")]
    run = run_chain(detect(twins, 4))
    assert len(run.live[-1]) == len(run.final_ids) == 2
    assert run.counts["contradictory_tags"] == 1
    assert "tag 'a'" in caplog.text
