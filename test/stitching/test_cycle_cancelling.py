import numpy as np
import pytest

from test.support.graphs import cinda_graph, optimal_cost, random_graph
from trackflow_ros.base.errors import InputError
from trackflow_ros.stitching.solver.cycle_cancelling import batch_circulation


def test_cost_equals_a_linear_programme():
    for seed in range(200):
        graph = random_graph(seed, count=1 + seed % 30, density=0.3)
        paths, cost = batch_circulation(*graph)
        assert cost == pytest.approx(optimal_cost(graph)), seed
        assert cost == pytest.approx(graph.cost_of(paths)), seed


def test_the_best_single_link_is_given_up_for_two_others():
    links = ([0, 1, 0], [2, 2, 3], [-5.0, -4.0, -4.0])
    assert batch_circulation([0] * 4, [0] * 4, [0] * 4, links) == ([[0, 3], [1, 2]], -8.0)


def test_public_graph_reaches_its_optimum(shared):
    paths, cost = batch_circulation(*cinda_graph(shared))
    assert (len(paths), cost) == (357, pytest.approx(-21275.422672, abs=1e-5))


def test_empty_graph_has_no_paths():
    assert batch_circulation([], [], [], ([], [], [])) == ([], 0.0)


def test_link_given_twice_counts_at_its_cheaper_cost():
    links = ([0, 0], [1, 1], [1.0, 0.5])
    assert batch_circulation([1, 1], [1, 1], [-3, -3], links) == ([[0, 1]], -3.5)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (([1], [0], [0.0]), "1 -> 0"),
        (([0], [2], [0.0]), "0 -> 2"),
        (([0], [1], [np.nan]), "finite"),
        (([0], [1], []), "equally long"),
    ],
)
def test_bad_links_are_refused(links, message):
    with pytest.raises(InputError, match=message):
        batch_circulation([0, 0], [0, 0], [0, 0], links)
