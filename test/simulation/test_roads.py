import numpy as np
import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.simulation.roads import RoadMap, road_traffic


def read_map(tmp_path, nodes, edges):
    (tmp_path / "nodes").write_text(nodes)
    (tmp_path / "edges").write_text(edges)
    return RoadMap.read(tmp_path / "nodes", tmp_path / "edges")


def test_traffic_is_seeded_and_keeps_to_the_top_speed():
    truth = road_traffic(objects=5, steps=200, max_speed=80, seed=3)
    paths = truth.positions[np.argsort(truth.ids, kind="stable")].reshape(5, 200, 2)
    assert 70 < np.linalg.norm(np.diff(paths, axis=1), axis=2).max() <= 80 + 1e-9
    again = road_traffic(objects=5, steps=200, max_speed=80, seed=3)
    assert np.array_equal(truth.positions, again.positions)
    assert len({tuple(ids) for ids in truth.ids.reshape(200, 5)}) > 1, "order gives ids away"


def test_traffic_stays_on_the_connected_roads_of_a_given_map(tmp_path):
    nodes = "id,x,y\n30,100,100\n10,0,0\n20,100,0\n99,500,500\n"
    road_map = read_map(tmp_path, nodes, "0 10 20 100\n1 30 20 100\n2 20 10 100\n")
    x, y = road_traffic(road_map, objects=4, steps=100, max_speed=20).positions.T
    assert ((y == 0) | (x == 100)).all()
    assert (x < 50).any() and (y > 50).any()


@pytest.mark.parametrize(
    ("nodes", "edges", "cause"),
    [
        ("0 0 0\n1 5 5\n", "0 0 7\n", "junction 7"),
        ("0 0 0\n1 five 5\n", "0 0 1\n", "line 2"),
        ("0 0 0\n1 5 5\n", "\n", "no lines"),
        ("0 0 0\n1 0 0\n", "0 0 1\n", "whole map"),
    ],
)
def test_bad_map_is_refused(tmp_path, nodes, edges, cause):
    with pytest.raises(InputError, match=cause):
        road_traffic(read_map(tmp_path, nodes, edges))
