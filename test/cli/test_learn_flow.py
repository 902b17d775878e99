import numpy as np
import pytest
from click.testing import CliRunner

from trackflow_ros.cli.main import trackflow
from trackflow_ros.stitching.costs.flow import FlowField


def learn(tmp_path, speed, *options, out="hall.npz"):
    rows = [f"{t / 10},{i},{speed * t / 10},{i / 4}" for t in range(60) for i in range(1, 6)]
    (tmp_path / "tracks.csv").write_text("\n".join(["t,id,x,y", *rows]))
    arguments = ["learn-flow", str(tmp_path / "tracks.csv"), "--out", str(tmp_path / out)]
    return CliRunner().invoke(trackflow, [*arguments, *options])


@pytest.mark.parametrize(("speed", "cell_size"), [(1.3, 0.5), (25.0, 10.0)])
def test_writes_a_field_with_cells_that_suit_the_speed_and_its_picture(tmp_path, speed, cell_size):
    assert learn(tmp_path, speed).exit_code == 0
    field = FlowField.load(tmp_path / "hall.npz")
    assert field.cell_size == cell_size
    assert np.allclose(field.arrows().velocities, (speed, 0), atol=0.01)
    assert (tmp_path / "hall.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in learn(tmp_path, speed).output


@pytest.mark.parametrize(
    ("speed", "options", "out", "cause"),
    [
        (0.0, [], "hall.npz", "no track moves"),
        (1.0, ["--cell-size", "0"], "hall.npz", "cell size"),
        (1.0, [], "hall.png", "try hall.npz"),
        (1.0, ["--overwrite"], "tracks.csv", "replace the input"),
    ],
)
def test_mistake_is_named_and_leaves_nothing(tmp_path, speed, options, out, cause):
    result = learn(tmp_path, speed, *options, out=out)
    assert (result.exit_code, cause in result.output) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["tracks.csv"]
