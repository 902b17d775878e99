import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow

TIMES = [f"{1700000000 + step}.123456789" for step in range(8)]
CROSSING = [
    (t, repr(step / 3), repr(sign * (step - 3.4) / 7))
    for step, t in enumerate(TIMES)
    for sign in (1, -1)
]


def run(tmp_path, source, *options):
    out = tmp_path / "tracks.csv"
    result = CliRunner().invoke(trackflow, ["link", str(source), "--out", str(out), *options])
    lines = out.read_text().splitlines() if out.exists() else []
    return result, [tuple(line.split(",")) for line in lines]


def table(tmp_path, header, rows):
    (tmp_path / "points.csv").write_text("\n".join([header, *map(",".join, rows)]))
    return tmp_path / "points.csv"


def test_every_point_comes_out_once_and_unchanged_even_a_repeated_or_stray_one(tmp_path):
    points = [*CROSSING, CROSSING[4], (TIMES[2], "1e-05", "99.5")]
    result, rows = run(tmp_path, table(tmp_path, "t,x,y", points[::-1]), "--max-speed", "1")
    assert result.exit_code == 0
    assert rows[0] == ("t", "id", "x", "y")
    assert sorted((t, x, y) for t, _, x, y in rows[1:]) == sorted(points)
    assert "4 trajectories, of which 2 are a single point" in result.output
    ids = {(t, x, y): number for t, number, x, y in rows[1:]}
    assert len({ids[point] for point in CROSSING[1::2]}) == 1


def test_bag_of_poses_is_linked(tmp_path):
    from trackflow_ros.recordings import BagWriter

    with BagWriter(tmp_path / "bag") as bag:
        poses, pose, point, turn = (
            bag.types[f"geometry_msgs/msg/{name}"]
            for name in ("PoseArray", "Pose", "Point", "Quaternion")
        )
        for second in range(1, 7):
            stamp = bag.types["builtin_interfaces/msg/Time"](second, 0)
            header = bag.types["std_msgs/msg/Header"](stamp, "map")
            both = [pose(point(second * way, way, 0), turn(0, 0, 0, 1)) for way in (1.0, -1.0)]
            bag.write("/people", second * 10**9, poses(header, both))
    _, rows = run(tmp_path, tmp_path / "bag", "--max-speed", "5")
    assert {(number, y) for _, number, _, y in rows[1:]} == {("1", "-1.0"), ("2", "1.0")}


def test_degrees_are_linked_at_a_speed_in_metres_and_come_out_as_they_were(tmp_path):
    points = [
        (str(60.0 * n), lat, repr(8.2 + n / 100)) for n in range(6) for lat in ("53.1", "53.11")
    ]
    _, rows = run(tmp_path, table(tmp_path, "t,lat,lon", points), "--max-speed", "12")
    assert rows[0] == ("t", "id", "latitude", "longitude")
    assert sorted((t, lat, lon) for t, _, lat, lon in rows[1:]) == sorted(points)
    assert len({(number, lat) for _, number, lat, _ in rows[1:]}) == 2


def test_low_top_speed_gets_a_warning_and_still_a_result(tmp_path):
    result, rows = run(tmp_path, table(tmp_path, "t,x,y", CROSSING), "--max-speed", "0.01")
    assert (result.exit_code, len(rows)) == (0, 17)
    assert "warning: only 0% of the points could be linked" in result.output


@pytest.mark.parametrize("speed", ["0", "nan"])
def test_impossible_top_speed_is_a_mistake(tmp_path, speed):
    result, rows = run(tmp_path, table(tmp_path, "t,x,y", CROSSING), "--max-speed", speed)
    assert (result.exit_code, rows) == (2, [])
    assert "top speed" in result.output
