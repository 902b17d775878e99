"""The settings of grouping, and the live filter that they describe."""

from dataclasses import dataclass

from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.filtering import ApproximateFilter, ExactFilter, GroupModel, LiveFilter


@dataclass(frozen=True)
class GroupSettings(StageSettings):
    enabled: bool = setting(True, "Whether to look for objects that move together.", live=True)
    distance: float = setting(
        2.0,
        "Neighbours further apart than this are not companions; at rest, about half of it. "
        "A group may be longer.",
        unit="m",
        within=(0.01, 1e6),
        live=True,
    )
    velocity_difference: float = setting(
        0.8,
        "Neighbours whose velocities differ by more than this are not companions.",
        unit="m/s",
        within=(0.001, 1e3),
        live=True,
    )
    join_time: float = setting(
        0.3,
        "How long two objects must move perfectly alike to become companions. Less alike takes "
        "longer, and parting takes several times as long.",
        unit="s",
        within=(0.05, 1e6),
        live=True,
    )
    inference: str = setting(
        "approximate",
        "The group filter: approximate is linear in a group's size, exact is cubic.",
        choices=("approximate", "exact"),
    )
    coupling_time: float = setting(
        0.5,
        "How quickly a member's velocity follows its group's.",
        unit="s",
        within=(0.01, 1e6),
    )
    group_noise: float = setting(
        0.8,
        "How much a group's velocity wanders, as a multiple of a lone object's acceleration noise.",
        within=(0.001, 100),
    )
    member_noise: float = setting(
        0.4,
        "How much a member strays from its group, as a multiple of the same noise.",
        within=(0.001, 100),
    )


def live_filter(settings: GroupSettings, acceleration_noise: float) -> LiveFilter:
    """An empty group filter. `acceleration_noise` is a lone object's, in m^2/s^3."""
    model = GroupModel(
        lone_noise=acceleration_noise,
        member_noise=settings.member_noise * acceleration_noise,
        group_noise=settings.group_noise * acceleration_noise,
        coupling_rate=1 / settings.coupling_time,
    )
    return ExactFilter(model) if settings.inference == "exact" else ApproximateFilter(model)
