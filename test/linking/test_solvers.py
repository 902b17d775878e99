import numpy as np
import pytest
import scipy.optimize

from test.support.linking import crowd, optimal_cost, whole_graph
from trackflow_ros.linking.beliefs import propagate
from trackflow_ros.linking.blocks import successive_paths
from trackflow_ros.linking.graph import Roles
from trackflow_ros.linking.learned import LearnedMethod
from trackflow_ros.linking.paper import PaperMethod, distance_costs
from trackflow_ros.linking.reassign import reassigned

needs_milp = pytest.mark.skipif(
    not hasattr(scipy.optimize, "milp"), reason="the integer programme needs SciPy 1.9"
)


def crowd_graph(seed, **options):
    return whole_graph(*crowd(seed, **options)[:2], 1.0)


def is_linking(graph, chosen):
    return len(set(graph.sources[chosen])) == len(set(graph.targets[chosen])) == len(chosen)


def test_bend_costs_the_distance_from_the_constant_velocity_prediction():
    graph = whole_graph(np.array([0, 1, 3, 4.0]), np.array([[0, 0], [1, 0], [3, 0.5], [4, 0.5]]), 2)
    assert 2 * distance_costs(graph).bend == pytest.approx([0.5, 0.25])


def test_beliefs_are_the_exact_marginals_where_the_graph_has_no_loop():
    positions = np.array([[0, 0.5], [0, -0.5], [0.5, 0], [1, 0.5], [1, -0.5]])
    graph = whole_graph(np.array([0, 0, 1, 2, 2.0]), positions, 1.0)
    weights = Roles(*np.split(np.random.default_rng(0).uniform(0.1, 2, 17), [5, 9, 13]))
    marginals, total = np.zeros(4), 0.0
    for chosen in ([*a, *b] for a in ([], [0], [1]) for b in ([], [2], [3])):
        weight = np.exp(-weights.costs().total(graph, np.array(chosen, dtype=int)))
        marginals[chosen] += weight
        total += weight
    assert propagate(graph, weights).moves == pytest.approx(marginals / total)


def test_reassigning_repairs_a_poor_start_and_never_raises_the_cost():
    for seed in range(10):
        graph = crowd_graph(seed, side=2)
        costs, start = distance_costs(graph), np.zeros(0, dtype=int)
        assert len(reassigned(graph, costs, start)) == 12 * 7
        paths = successive_paths(graph, costs)
        better = reassigned(graph, costs, paths)
        assert is_linking(graph, paths) and is_linking(graph, better)
        assert costs.total(graph, better) <= costs.total(graph, paths) + 1e-9


@needs_milp
def test_paper_cost_comes_near_the_integer_programme():
    gaps = []
    for seed in range(12):
        graph = crowd_graph(seed)
        costs = distance_costs(graph)
        found = (successive_paths(graph, costs), PaperMethod().solve(graph)[1])
        gaps.append(np.array([costs.total(graph, each) for each in found]))
        gaps[-1] -= optimal_cost(graph, costs)
    assert np.min(gaps) > -1e-6
    assert np.median(gaps, axis=0)[0] < 0.1
    assert np.max(gaps, axis=0)[1] < 0.1


@needs_milp
def test_learned_cost_reaches_the_integer_programme():
    for seed in range(8):
        graph, costs, beliefs = LearnedMethod(max_missed=2).fit(crowd_graph(seed))
        chosen = reassigned(graph, costs, beliefs.likeliest_moves(graph))
        assert costs.total(graph, chosen) == pytest.approx(optimal_cost(graph, costs), abs=1e-6)
