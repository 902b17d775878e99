import importlib
import os
import sys
from typing import NamedTuple

import pytest

from trackflow_ros.numerics.cache_folder import read_cached, write_cached
from trackflow_ros.numerics.preloading import compile_once

CALLEE = """
from trackflow_ros.numerics.compiling import compiled
{comment}
STEP = {step}
SCALE = {scale}
@compiled
def offset():
    return STEP
"""
CALLER = """
import callee
from callee import offset
from trackflow_ros.numerics.compiling import compiled
@compiled
def answer():
    return callee.SCALE * offset() + 1
@compiled
def low_of(pair):
    return pair.low
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the two modules anew, as another process would."""

    def imported(step=1, scale=1, comment=""):
        (tmp_path / "callee.py").write_text(CALLEE.format(step=step, scale=scale, comment=comment))
        importlib.invalidate_caches()
        for name in ("caller", "callee"):
            sys.modules.pop(name, None)
        return importlib.import_module("caller")

    (tmp_path / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return imported


def outcome(module):
    """The answer, and whether its code came from the cache."""
    return module.answer(), bool(module.answer.dispatcher.stats.cache_hits)


def test_code_is_reused_until_something_that_it_names_changes(fresh):
    assert outcome(fresh()) == (2, False)
    assert outcome(fresh(comment="# only a remark")) == (2, True)
    assert outcome(fresh(step=20)) == (21, False)
    assert outcome(fresh(scale=3)) == (4, False)
    assert outcome(fresh()) == (2, True)


def test_code_is_not_reused_for_a_tuple_whose_fields_have_changed(fresh):
    for fields in (["low", "high"], ["high", "low"]):
        pair = NamedTuple("Pair", [(name, float) for name in fields])
        assert fresh().low_of(pair(low=1.0, high=2.0)) == 1.0


def test_a_damaged_file_is_compiled_again(fresh, tmp_path):
    outcome(fresh())
    for file in (tmp_path / "cache" / "trackflow").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert [outcome(fresh()), outcome(fresh())] == [(2, False), (2, True)]


def test_nothing_is_written_beside_the_source(fresh, tmp_path):
    outcome(fresh())
    assert {each.name for each in tmp_path.iterdir()} == {"callee.py", "caller.py", "cache"}


def test_a_user_without_a_cache_folder_gets_a_temporary_one(fresh, tmp_path):
    (tmp_path / "cache").write_text("a file, so that not even root can write into it")
    assert [outcome(fresh()), outcome(fresh())] == [(2, False), (2, True)]


def test_code_runs_where_nothing_is_writable_and_says_so(fresh, tmp_path, monkeypatch, caplog):
    (tmp_path / "cache").write_text("")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "cache"))
    assert [outcome(fresh()), outcome(fresh())] == [(2, False), (2, False)]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_the_warm_up_is_done_once_and_said_to_be(fresh, caplog, monkeypatch):
    monkeypatch.setattr("trackflow_ros.numerics.preloading.KERNELS", {})
    calls = []
    for _ in range(2):
        compile_once(lambda: calls.append(caplog.text))
    assert len(calls) == 1 and "compiling" in calls[0]


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a folder away")
def test_another_users_folder_is_not_read(fresh, tmp_path):
    assert write_cached("code", b"1") and read_cached("code") == b"1"
    os.chown(tmp_path / "cache" / "trackflow", 4321, 4321)
    assert read_cached("code") is None
