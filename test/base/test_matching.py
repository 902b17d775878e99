import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from trackflow_ros.base.matching import best_matching, component_labels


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
