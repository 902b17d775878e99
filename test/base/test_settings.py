from dataclasses import dataclass

import pytest

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.base.settings import StageSettings, setting


@dataclass(frozen=True)
class Example(StageSettings):
    reach: float = setting(2.0, "How far.", unit="m", within=(0.5, 10))
    count: int = setting(3, "How many.", within=(1, 9))
    shape: str = setting("legs", "What kind.", choices=("legs", "box"))
    enabled: bool = setting(True, "Whether.")
    zones: tuple[str, ...] = setting((), "Where.")


def test_numbers_take_the_declared_type():
    example = Example(reach=1, count=4.0, zones=["door", ""])
    assert (repr(example.reach), repr(example.count), example.zones) == ("1.0", "4", ("door",))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"reach": 11}, "from 0.5 to 10 m, not 11"),
        ({"reach": float("nan")}, "finite number"),
        ({"reach": True}, "finite number"),
        ({"count": 2.5}, "whole number"),
        ({"shape": "torso"}, "one of legs, box"),
        ({"enabled": 1}, "true or false"),
        ({"zones": "door"}, "list of texts"),
    ],
)
def test_a_wrong_value_is_refused_with_what_is_allowed(values, message):
    with pytest.raises(InputError, match=message):
        Example(**values)


def test_a_misspelt_name_gets_the_nearest_one():
    assert suggestion("raech", Example.declarations()) == "did you mean 'reach'?"
    assert suggestion("xyz", ["b", "a"]) == "known: a, b"


def test_a_retired_setting_loads_and_says_so_once(caplog):
    @dataclass(frozen=True)
    class Old(StageSettings):
        margin: float = setting(1.0, "How near.", retired="it is learned")

    assert Old().margin == 1.0 and not caplog.messages
    assert Old(margin=2).margin == Old(margin=3).margin - 1
    assert caplog.messages == ["the setting margin no longer acts: it is learned"]
