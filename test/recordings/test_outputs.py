import errno
from pathlib import Path

import pytest

from trackflow_ros.base.errors import InputError
from trackflow_ros.recordings import check_output, whole_file, whole_folder


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")])
def test_a_failure_leaves_nothing_and_keeps_the_earlier_result(tmp_path, failure):
    (tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(type(failure)), whole_file(tmp_path / "a.csv", overwrite=True) as path:
        path.write_text("half")
        raise failure
    with pytest.raises(type(failure)), whole_folder(tmp_path / "new/deep", ["a.csv"]) as folder:
        (folder / "a.csv").write_text("half")
        raise failure
    assert contents(tmp_path) == {"a.csv": "earlier"}


def test_an_earlier_result_is_refused_before_any_work(tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(InputError, match="--overwrite"):
        whole_file(tmp_path / "a.csv").__enter__()
    with pytest.raises(InputError, match="--overwrite"):
        whole_folder(tmp_path, ["a.csv"]).__enter__()


def test_a_result_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="exists"), whole_folder(tmp_path, ["a.csv"]) as folder:
        (folder / "a.csv").write_text("mine")
        (tmp_path / "a.csv").write_text("another run's")
    assert contents(tmp_path) == {"a.csv": "another run's"}


def test_overwriting_removes_stale_results_and_keeps_other_files(tmp_path):
    for name in ("a.csv", "stale.gif", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    with whole_folder(tmp_path, ["a.csv", "stale.gif"], overwrite=True) as folder:
        (folder / "a.csv").write_text("new")
    assert contents(tmp_path) == {"a.csv": "new", "notes.txt": "earlier"}


def test_an_interruption_while_moving_into_place_restores_the_earlier_run(tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).write_text("earlier")
    rename = Path.rename

    def interrupted(source, target):
        if source.match("new/b"):
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), whole_folder(tmp_path, "ab", overwrite=True) as folder:
        for name in "ab":
            (folder / name).write_text("new")
    assert contents(tmp_path) == {"a": "earlier", "b": "earlier"}


def test_an_input_is_never_replaced_even_when_asked(tmp_path):
    source = tmp_path / "a.csv"
    source.write_text("input")
    (tmp_path / "link.csv").symlink_to(source)
    with pytest.raises(InputError, match="would replace the input"):
        check_output(tmp_path / "link.csv", overwrite=True, inputs=[source])
    with pytest.raises(InputError, match="would replace the input"):
        whole_folder(tmp_path, ["a.csv"], overwrite=True, inputs=[source]).__enter__()
