import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from trackflow_ros.numerics.assignment import ARC, VERTEX, best_matching, rematch
from trackflow_ros.numerics.components import component_labels
from trackflow_ros.numerics.lookup import rows_of
from trackflow_ros.numerics.record_arrays import NONE


@pytest.mark.parametrize(("size", "pairs"), [(1, 0), (1, 1), (6, 15), (600, 900), (2300, 12000)])
def test_gain_equals_one_dense_assignment(size, pairs):
    random = np.random.default_rng(size)
    rows, columns = np.divmod(random.choice(size * size, pairs, replace=False), size)
    gains = random.uniform(-0.2, 1, pairs)
    dense = np.zeros((size, size))
    dense[rows, columns] = np.maximum(gains, 0)

    chosen = best_matching(rows, columns, gains)

    assert len(set(rows[chosen])) == len(set(columns[chosen])) == len(chosen)
    assert gains[chosen].sum() == pytest.approx(dense[linear_sum_assignment(-dense)].sum())


@pytest.mark.parametrize("seed", range(20))
def test_components_of_a_small_graph_equal_scipys(seed):
    sources, targets = np.random.default_rng(seed).integers(0, 60, (2, 3 * seed))
    arcs = coo_matrix((np.ones(len(sources)), (sources, targets)), (60, 60))
    expected = connected_components(arcs, directed=False)[1]
    assert component_labels(60, sources, targets).tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_matching_stays_optimal_as_edges_come_go_and_change(seed):
    random, vertices = np.random.default_rng(seed), np.zeros(40, VERTEX)
    vertices["partner"], dense = NONE, np.zeros((20, 20))
    for _ in range(30):
        changed = random.random(dense.shape) < 0.2
        dense[changed] = (random.normal(1, 2, (20, 20)) * (random.random((20, 20)) < 0.3))[changed]
        rows, columns = dense.nonzero()
        edges = 2 * rows, 2 * columns + 1, dense[rows, columns]
        rematch(vertices, np.empty(2 * len(rows), ARC), *edges)
        chosen, useful = vertices["partner"][edges[0]] == edges[1], np.maximum(dense, 0)
        assert chosen.sum() == (vertices["partner"] != NONE).sum() / 2
        assert edges[2][chosen].sum() == pytest.approx(useful[linear_sum_assignment(-useful)].sum())


@pytest.mark.parametrize("count", [0, 1, 300])
def test_ids_are_found_where_they_first_stand(count):
    ids, wanted = np.random.default_rng(count).integers(-100, 100, (2, count)) * 2**40
    expected = [ids.tolist().index(each) if each in ids else NONE for each in [*wanted, 7]]
    assert rows_of(np.append(wanted, 7), ids).tolist() == expected
