"""The replay node's parameters."""

from dataclasses import dataclass

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.nodes.transforms import MOUNTS_MEANING


@dataclass(frozen=True)
class Playback(StageSettings):
    """What the replay node and replay.launch.py both take."""

    bag: str = setting("", "A ROS 2 bag's folder, a lone .db3 or .mcap, or a ROS 1 .bag.")
    truth: str = setting("", "A table t,id,x,y to score against.")
    out: str = setting("", "The folder for the results. Empty: a new one under ./out.")
    overwrite: bool = setting(False, "Replace earlier results in `out`.")
    rate: float = setting(
        1.0, "Speed, as a multiple of real time. 0: as fast as the nodes go.", within=(0.0, 1000.0)
    )
    hold_back: bool = setting(
        True, "Wait for the nodes where they lag, so that nothing is dropped."
    )
    loop: bool = setting(False, "Play again and again, and write no results.")

    def check(self) -> None:
        if not self.bag:
            raise InputError("name the recording to play: bag:=PATH")
        if not (self.rate or self.hold_back):
            raise InputError("rate 0 means as fast as the nodes go, which needs hold_back")
        if self.loop and (self.out or self.truth):
            raise InputError("a loop writes no results; leave out `out` and `truth`, or `loop`")


@dataclass(frozen=True)
class ReplayOptions(Playback):
    """The replay node's own parameters."""

    topics: tuple[str, ...] = setting(
        (), "Sensor and map topics to play. Empty: chosen and logged."
    )
    frame: str = setting("", "The tracking frame; sensors not connected to it are left out.")
    mounts: tuple[str, ...] = setting((), MOUNTS_MEANING)
    chain: tuple[str, ...] = setting(
        ("detector", "tracker", "associator"),
        "The nodes to wait for, upstream first. Empty: any subscriber to the sensors.",
    )
