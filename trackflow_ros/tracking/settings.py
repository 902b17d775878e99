"""Settings of the tracker."""

from dataclasses import dataclass

from trackflow_ros.base.settings import StageSettings, setting


@dataclass(frozen=True)
class TrackerSettings(StageSettings):
    """How detections become fragments."""

    position_noise: float = setting(
        0.07,
        "First guess of the error of a detection that states none; the tracker refines it.",
        unit="m",
        within=(0.001, 100),
        live=True,
    )
    acceleration_noise: float = setting(
        0.2,
        "How freely objects change velocity (spectral density of the acceleration).",
        unit="m^2/s^3",
        within=(1e-4, 1000),
    )
    typical_speed: float = setting(
        1.2,
        "Spread of a new object's unknown velocity, per axis.",
        unit="m/s",
        within=(0.01, 500),
        live=True,
    )
    gate: float = setting(
        3.5,
        "Farthest a detection may lie from a prediction, in standard deviations.",
        within=(1, 20),
        live=True,
    )
    ambiguity: float = setting(
        3.0,
        "Cut fragments where another assignment is within this log-likelihood; 0 never cuts.",
        within=(0, 20),
        live=True,
    )
    max_unseen: float = setting(
        0.25,
        "A fragment ends after this long without a detection; the associator takes over.",
        unit="s",
        within=(0.01, 60),
        live=True,
    )
    min_separation: float = setting(
        0.45,
        "Two objects' centres are never this close, so detections that are make one track.",
        unit="m",
        within=(0, 50),
        live=True,
    )
    max_wait: float = setting(
        0.3,
        "Longest wait for a late sensor, in data time.",
        unit="s",
        within=(0, 10),
        live=True,
    )
    max_detections: int = setting(
        10_000,
        "A message with more detections is refused and counted.",
        within=(1, 1_000_000),
        live=True,
    )
    max_tracks: int = setting(
        10_000,
        "No fragment starts while this many are running; each refusal is counted.",
        within=(1, 1_000_000),
        live=True,
    )
    use_classes: bool = setting(
        False,
        "People, cyclists and cars take noise, speed and separation from their class.",
        live=True,
    )
