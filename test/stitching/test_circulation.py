import numpy as np
import pytest

from test.support.graphs import Graph, cinda_graph, optimal_cost, random_graph
from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching import OnlineCirculation


def add(solver, graph, key):
    solver.add(key, graph.enter[key], graph.exit[key], graph.include[key], graph.links_into(key))


def side_by_side(graphs):
    """One graph that holds them all, so that one linear programme serves for many."""
    starts = np.cumsum([0, *(len(graph.enter) for graph in graphs)])[:-1]
    shifted = [
        (g.links[0] + n, g.links[1] + n, g.links[2]) for g, n in zip(graphs, starts, strict=True)
    ]
    nodes = map(np.concatenate, zip(*(graph[:3] for graph in graphs), strict=True))
    return Graph(*nodes, tuple(map(np.concatenate, zip(*shifted, strict=True))))


def test_cost_after_each_fragment_equals_a_linear_programmes_on_1000_graphs():
    for first_seed in range(0, 1000, 50):
        stages, total = [], 0.0
        for seed in range(first_seed, first_seed + 50):
            graph, solver = random_graph(seed), OnlineCirculation()
            for key in range(len(graph.enter)):
                add(solver, graph, key)
                # Each cost is that of real paths, so none is under its optimum; equal sums then
                # mean that every one of them is the optimum.
                assert graph.cost_of(solver.paths()) == pytest.approx(solver.cost, abs=1e-9)
                stages.append(graph.first(key + 1))
                total += solver.cost
        assert total == pytest.approx(optimal_cost(side_by_side(stages)), abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_stays_optimal_as_costs_change(seed):
    graph, other, solver = random_graph(seed, 14), random_graph(seed + 100, 14), OnlineCirculation()
    for key in range(14):
        add(solver, graph, key)
    for key in np.random.default_rng(seed).permutation(14)[:6].tolist():
        for own, new in zip(graph[:3], other[:3], strict=True):
            own[key] = new[key]
        kept, taken = graph.links[1] != key, other.links[1] == key
        links = (
            np.concatenate([a[kept], b[taken]])
            for a, b in zip(graph.links, other.links, strict=True)
        )
        graph = graph._replace(links=tuple(links))
        costs = {name: getattr(graph, name)[key] for name in ("enter", "exit", "include")}
        solver.update(key, **costs, links=graph.links_into(key))
        assert solver.cost == pytest.approx(optimal_cost(graph), abs=1e-7)
        assert graph.cost_of(solver.paths()) == pytest.approx(solver.cost, abs=1e-9)


def test_a_new_fragment_can_undo_an_earlier_link():
    solver = OnlineCirculation()
    for key, links in enumerate([{}, {}, {0: -5, 1: -4}, {0: -4}]):
        solver.add(key, enter=0, exit=0, include=-1e-3, links=links)
    assert solver.paths() == [[0, 3], [1, 2]]
    assert solver.cost == pytest.approx(-8.004)


def test_a_false_fragment_is_left_out_until_a_link_pays_for_it():
    solver = OnlineCirculation()
    solver.add("faint", enter=2, exit=2, include=-1)
    assert (solver.paths(), solver.cost) == ([], 0)
    solver.add("clear", enter=2, exit=2, include=-9, links={"faint": 0.5})
    assert (solver.paths(), solver.cost) == ([["faint", "clear"]], -5.5)


def test_releasing_old_fragments_bounds_an_endless_trajectory_and_keeps_its_cost():
    solver = OnlineCirculation()
    for key in range(200):
        solver.add(key, enter=2, exit=2, include=-1, links={key - 1: 0.25} if key else {})
        if key >= 10:
            solver.release(key - 10)
    assert solver.paths() == [list(range(190, 200))]
    assert solver.cost == pytest.approx(4 - 200 + 199 * 0.25)


def test_reaches_the_optimum_of_the_cinda_graph(shared):
    graph, solver = cinda_graph(shared), OnlineCirculation()
    for key in range(len(graph.enter)):
        add(solver, graph, key)
    assert solver.cost == pytest.approx(-21275.422672, abs=1e-5)
    assert len(solver.paths()) == 357


@pytest.mark.parametrize(
    ("key", "include", "links", "message"),
    [
        ("a", -5, {}, "already in the graph"),
        ("b", -5, {"c": 1}, "no earlier fragment"),
        ("b", np.nan, {}, "must be finite"),
        ("b", -5, {"a": np.inf}, "must be finite"),
    ],
)
def test_a_wrong_call_is_refused_and_changes_nothing(key, include, links, message):
    solver = OnlineCirculation()
    solver.add("a", 1, 1, -5)
    with pytest.raises(InputError, match=message):
        solver.add(key, 1, 1, include, links)
    assert (solver.paths(), solver.cost) == ([["a"]], -3)
