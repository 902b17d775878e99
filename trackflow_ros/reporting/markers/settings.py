"""What the visualizer draws."""

from dataclasses import dataclass

from trackflow_ros.base.settings import StageSettings, setting


@dataclass(frozen=True)
class DisplaySettings(StageSettings):
    max_rate: float = setting(
        10.0, "Most MarkerArrays to publish a second.", unit="Hz", within=(0.1, 60.0), live=True
    )
    body: str = setting(
        "auto",
        "Shape of a track. auto draws a person as one and any other class as a box; with no class, "
        "a box for anything over 1.2 m long.",
        choices=("auto", "person", "box"),
        live=True,
    )
    label_height: float = setting(
        0.4, "Height of the ids' letters.", unit="m", within=(0.01, 10.0), live=True
    )
    trail_time: float = setting(
        6.0, "How far back a trail reaches.", unit="s", within=(0.0, 120.0), live=True
    )
    prediction_time: float = setting(
        2.0, "How far ahead the predicted path reaches.", unit="s", within=(0.0, 10.0), live=True
    )
