import importlib
import sys

CALLEE = """
from trackflow_ros.numerics.compiling import compiled
@compiled
def offset():
    return {}
"""
CALLER = """
from callee import offset
from trackflow_ros.numerics.compiling import compiled
@compiled
def answer():
    return offset() + 1
"""


def test_cached_code_is_reused_until_a_function_that_it_imports_changes(tmp_path, monkeypatch):
    def run(value):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        answer = importlib.import_module("caller").answer
        result = answer(), sum(answer.stats.cache_hits.values())
        del sys.modules["caller"], sys.modules["callee"]
        return result

    (tmp_path / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    assert [run(1), run(1), run(20)] == [(2, 0), (2, 1), (21, 0)]
