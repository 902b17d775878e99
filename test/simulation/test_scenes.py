import numpy as np
import pytest
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.simulation import concourse, corner, demo, highway
from trackflow_ros.simulation.floor import Floor, walls_along
from trackflow_ros.simulation.scanner import Scanner


@pytest.fixture(scope="module")
def station():
    return concourse(duration=3)


def test_ray_casting_equals_marching_along_each_ray():
    rng = np.random.default_rng(0)
    discs = np.column_stack([rng.uniform(-4, 4, (40, 2)), rng.uniform(0.05, 0.3, 40)])
    discs = discs[np.hypot(*discs[:, :2].T) > 0.6]
    floor = Floor(walls_along([(-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5)]), discs[:5])
    scan = Scanner("", floor, (0, 0, 2.5), beams=91, reach=20).scan(0, discs[5:], rng)

    angles = 2.5 + scan.angle_min + scan.angle_increment * np.arange(91)
    steps = np.arange(0, 7.5, 0.004)
    for angle, measured in zip(angles, scan.ranges, strict=True):
        points = steps[:, None] * [np.cos(angle), np.sin(angle)]
        in_disc = (np.linalg.norm(points[:, None] - discs[:, :2], axis=2) < discs[:, 2]).any(axis=1)
        blocked = in_disc | (np.abs(points).max(axis=1) > 5)
        assert measured == pytest.approx(steps[blocked.argmax()], abs=0.04)


def test_the_seed_decides_the_scans():
    first, again, other = (
        np.array([scan.ranges for _, scan in demo(duration=4, seed=seed).scans()])
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_demo_has_groups_and_hides_people_behind_pillars():
    fragments = demo().fragments()
    assert len(set(fragments.truth.ids)) == 10
    assert len(set(fragments.truth.groups) - {0}) == 2
    assert len(fragments.owners) >= 20


def test_the_concourse_holds_the_station_load(station):
    scans = list(station.scans())
    assert len({topic for topic, _ in scans}) == len(station.transforms()) == 8
    assert len(scans) == pytest.approx(8 * 37.5 * 3, abs=8)
    assert {len(scan.ranges) for _, scan in scans} == {361}
    assert np.all(np.diff([scan.stamp for _, scan in scans]) > 0)
    assert len(station.truth()) / len(station.stamps) == pytest.approx(200, abs=5)


def test_people_walk_through_neither_each_other_nor_pillars(station):
    for people in station.moments:
        assert not cKDTree(people.positions).query_pairs(0.25)
        assert station.floor.clearances(people.positions)[0].min() > 0.1


def test_detections_scatter_round_the_truth(station):
    truth, found = station.truth(), next(station.detections(noise=0.07, clutter=0))
    errors, _ = cKDTree(truth.positions[truth.stamps == found.stamp]).query(found.positions)
    assert len(found) == pytest.approx(190, abs=10)
    assert np.median(errors) == pytest.approx(0.07 * 1.177, rel=0.2)


def test_a_scaled_concourse_keeps_its_density(station):
    larger = concourse(800, duration=0.1, keep_density=True)
    assert len(larger.moments[0].ids) == pytest.approx(800, abs=5)
    assert larger.floor.walls.max() == 2 * station.floor.walls.max()


def test_people_turn_the_corner_unseen():
    fragments = corner(duration=40).fragments(noise=0)
    assert not np.all(fragments.table.positions > -0.9, axis=1).any()
    assert np.median(np.bincount(list(fragments.owners.values()))[1:]) == 2


def test_the_highway_is_cut_at_two_overlaps_and_an_overpass():
    fragments = highway()
    assert len(set(fragments.owners.values())) == 137
    own = [number for number, owner in fragments.owners.items() if owner == 1]
    stamps = [fragments.table.stamps[fragments.table.ids == number] for number in own]
    gaps = [(stamps[index + 1][0] - stamps[index][-1]) / SECOND for index in range(3)]
    feet_a_second = 10 * np.diff(fragments.truth.positions[fragments.truth.ids == 1, 0]) / 0.3048
    assert np.array(gaps) * feet_a_second.mean() == pytest.approx([-100, -100, 150], abs=20)
