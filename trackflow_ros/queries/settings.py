"""Named zones, as they stand in the settings."""

from dataclasses import dataclass

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.queries.query import Rectangle


@dataclass(frozen=True)
class ZoneSettings(StageSettings):
    """Named zones, and how predictions for them and for range queries are made."""

    areas: tuple[str, ...] = setting(
        (),
        'The zones, each as "name: x_min y_min x_max y_max" in the tracking frame.',
        unit="m",
        live=True,
    )
    horizon: float = setting(
        2.0, "How far ahead to look for who will be inside.", unit="s", within=(0, 60), live=True
    )
    threshold: float = setting(
        0.5,
        "The least probability of being inside, now or within the horizon, that is reported.",
        within=(0.001, 1),
        live=True,
    )
    margin: float = setting(
        0.15,
        "How far past a zone's edge an object must be for its entry or exit to count.",
        unit="m",
        within=(0, 100),
        live=True,
    )
    acceleration_noise: float = setting(
        0.05,
        "How quickly a prediction grows uncertain: the density of white acceleration.",
        unit="m^2/s^3",
        within=(0, 1e3),
        live=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rectangles()

    def rectangles(self) -> dict[str, Rectangle]:
        """The zones by name."""
        zones: dict[str, Rectangle] = {}
        for area in self.areas:
            name, _, corners = (part.strip() for part in area.rpartition(":"))
            if not name:
                raise InputError(
                    f'areas must each read "name: x_min y_min x_max y_max", not {area!r}'
                )
            if name in zones:
                raise InputError(f"areas has two zones named {name!r}")
            try:
                zones[name] = Rectangle.parse(corners)
            except InputError as error:
                raise InputError(f"areas has a wrong zone {name!r}: {error}") from None
        return zones
