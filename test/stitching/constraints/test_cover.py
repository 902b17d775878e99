from collections import Counter

import numpy as np
import pytest

from test.support.graphs import (
    Graph,
    brute_force_cover,
    optimal_cost,
    random_graph,
    random_trellis,
)
from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching.constraints import best_cover


def tags_along_walks(graph, seed, names):
    """Each tag on up to three fragments of a random walk. Walks may cross, and so contradict."""
    random = np.random.default_rng(seed)
    sources, targets, _ = graph.links
    tags = [""] * len(graph.enter)
    for name in names:
        walk = [random.integers(len(tags) // 3)]
        while len(onward := targets[sources == walk[-1]]):
            walk.append(random.choice(onward[:3]))
        for fragment in (walk[0], random.choice(walk), walk[-1]):
            tags[fragment] = tags[fragment] or name
    return tags


def checked_breaks(graph, tags, cover):
    """How often the cover splits a tag, having checked all that every cover must hold."""
    assert cover.cost == pytest.approx(graph.cost_of(cover.paths))
    assert {index for index, tag in enumerate(tags) if tag} <= {f for p in cover.paths for f in p}
    on_paths = [{tags[fragment] for fragment in path} - {""} for path in cover.paths]
    assert all(len(names) <= 1 for names in on_paths)
    counts = Counter(name for names in on_paths for name in names)
    assert cover.contradictions == sorted(name for name in counts if counts[name] > 1)
    return sum(counts.values()) - len(counts)


def chain(count, links):
    sources, targets, costs = map(np.array, zip(*links, strict=True))
    return Graph(np.ones(count), np.ones(count), np.full(count, -5.0), (sources, targets, costs))


@pytest.mark.parametrize("kind", ["trellis", "general"])
def test_covers_equal_brute_force_on_500_graphs(kind):
    methods, contradicted = Counter(), 0
    for seed in range(500):
        graph = random_trellis(seed) if kind == "trellis" else random_graph(seed, count=9)
        tags = tags_along_walks(graph, seed, "abc"[: 1 + seed % 3])
        cover = best_cover(*graph, tags)
        breaks, cost = brute_force_cover(graph, tags)
        assert (checked_breaks(graph, tags, cover), cover.cost) == (breaks, pytest.approx(cost))
        methods[cover.method] += 1
        contradicted += bool(breaks)
    assert "greedy" not in methods
    assert 0 < contradicted < 250, "both outcomes must be among the cases"
    assert kind == "general" or methods["trellis"] > 100


def test_without_tags_the_cover_is_the_optimal_circulation():
    for seed in range(20):
        graph = random_graph(seed, count=30, density=0.2)
        assert best_cover(*graph, [""] * 30).cost == pytest.approx(optimal_cost(graph))


def test_past_the_work_limit_the_cover_is_greedy_and_still_valid():
    greedy = 0
    for seed in range(100):
        graph = random_graph(seed, count=9)
        tags = tags_along_walks(graph, seed, "abc"[: 1 + seed % 3])
        cover = best_cover(*graph, tags, work_limit=0)
        breaks, cost = brute_force_cover(graph, tags)
        found = checked_breaks(graph, tags, cover)
        assert (found, cover.cost + 1e-9) >= (breaks, cost)
        assert found == 0 or seed % 3, "a lone tag always has a free route"
        greedy += cover.method == "greedy"
    assert greedy > 50


def test_greedy_keeps_tags_apart_among_more_clashes_than_it_repairs():
    links = [(0, middle, 0.0) for middle in range(1, 31)]
    links += [(middle, end, 0.0) for middle in range(1, 31) for end in range(31, 61)]
    graph, tags = chain(61, links), ["a"] + [""] * 30 + [f"b{end}" for end in range(30)]
    assert checked_breaks(graph, tags, best_cover(*graph, tags, work_limit=0)) == 0


def test_tag_overrules_the_cheaper_crossing():
    graph = chain(4, [(0, 2, 0.0), (1, 3, 0.0), (0, 3, 0.5), (1, 2, 0.5)])
    assert best_cover(*graph, ["", "", "", ""]).paths == [[0, 2], [1, 3]]
    assert best_cover(*graph, ["a", "", "", "a"]).paths == [[0, 3], [1, 2]]
    assert best_cover(*graph, ["a", "", "b", ""]).paths == [[0, 3], [1, 2]]


def test_misread_tag_is_reported_and_its_other_readings_are_still_joined():
    graph = chain(4, [(0, 3, 9.0), (1, 2, 0.0)])
    cover = best_cover(*graph, ["a", "a", "", "a"])
    assert (cover.paths, cover.contradictions) == ([[0, 3], [1, 2]], ["a"])


def test_of_two_tags_that_need_one_fragment_the_cheaper_gets_it():
    graph = chain(5, [(0, 2, 1.0), (1, 2, 0.0), (2, 3, 0.0), (2, 4, 0.0)])
    cover = best_cover(*graph, ["a", "b", "", "a", "b"])
    assert (cover.paths, cover.contradictions) == ([[0], [1, 2, 4], [3]], ["a"])


def test_tags_that_already_hold_cost_no_work():
    graph = chain(4, [(0, 2, 0.0), (1, 3, 0.0), (0, 3, 0.5), (1, 2, 0.5)])
    assert best_cover(*graph, ["a", "b", "a", "b"], work_limit=0).method == "exact"


def test_empty_graph_has_an_empty_cover():
    assert best_cover([], [], [], ([], [], []), []).paths == []


def test_wrong_number_of_tags_is_refused():
    with pytest.raises(InputError, match="8 fragments but 1 tags"):
        best_cover(*random_graph(0), ["a"])
