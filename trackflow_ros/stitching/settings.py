"""Settings of the associator."""

from dataclasses import dataclass

from trackflow_ros.base.settings import StageSettings, setting


@dataclass(frozen=True)
class AssociatorSettings(StageSettings):
    """How fragments become identities."""

    max_gap: float = setting(
        12.0, "Longest time hidden that a link may bridge.", unit="s", within=(0, 600)
    )
    hindsight: float = setting(
        4.0,
        "Time past max_gap in which a link may still change; then it is final.",
        unit="s",
        within=(0.5, 600),
    )
    acceleration_noise: float = setting(
        0.025,
        "How freely objects change velocity over seconds (spectral density of the acceleration).",
        unit="m^2/s^3",
        within=(1e-5, 1000),
    )
    typical_speed: float = setting(
        1.1,
        "Spread of a new object's velocity, per axis.",
        unit="m/s",
        within=(0.01, 500),
        live=True,
    )
    position_noise: float = setting(
        0.07,
        "Least error of an object's centre; also that of fragments that state none.",
        unit="m",
        within=(0.001, 100),
        live=True,
    )
    entry_density: float = setting(
        0.01,
        "How often new objects appear. Lower values link more boldly.",
        unit="1/(m^2 s)",
        within=(1e-12, 10),
        live=True,
    )
    min_evidence: float = setting(
        5.8,
        "Summed log-odds of its detections that an object needs to be reported.",
        within=(0, 200),
        live=True,
    )
    overlap_distance: float = setting(
        0.32,
        "Fragments that run closer together than this are one object.",
        unit="m",
        within=(0, 100),
        live=True,
    )
    occluded_radius: float = setting(
        0.5,
        "A hidden object is published while it is more likely than not this near its prediction.",
        unit="m",
        within=(0, 1000),
        live=True,
    )
    use_groups: bool = setting(True, "Hidden objects move on with their companions.", live=True)
    use_visibility: bool = setting(True, "Use what the scanners could see.", live=True)
    use_gateways: bool = setting(True, "Learn where objects enter and leave.", live=True)
    use_size: bool = setting(False, "Prefer links between fragments of one size.", live=True)
    flow_field: str = setting("", "A file from `trackflow learn-flow` to predict with.")
    learn_flow: bool = setting(False, "Learn a flow field from final trajectories while running.")
    tag_work_limit: int = setting(
        10_000,
        "Work allowed for honouring tags exactly, before the greedy method takes over.",
        within=(0, 1e9),
        live=True,
    )
    piece_duration: float = setting(
        60.0,
        "A longer trajectory is released in pieces of about this length.",
        unit="s",
        within=(1, 3600),
        live=True,
    )
    switch_cost: float = setting(
        2.0,
        "A wrong live id is as bad as no id for this long. Higher values wait until surer.",
        unit="s",
        within=(0, 60),
        live=True,
    )
    use_classes: bool = setting(
        False, "People, cyclists and cars take motion and distances from their class.", live=True
    )

    @property
    def window(self) -> float:
        return self.max_gap + self.hindsight
