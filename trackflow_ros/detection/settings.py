"""The detector's settings."""

from dataclasses import dataclass

from trackflow_ros.base.errors import InputError
from trackflow_ros.base.settings import StageSettings, setting
from trackflow_ros.detection.inputs.regions import parse_polygon
from trackflow_ros.detection.shapes.classifier import CLASSES


@dataclass(frozen=True)
class DetectorSettings(StageSettings):
    """How scans, clouds and other detectors' output become detections."""

    shape: str = setting(
        "people",
        "What to look for: people (legs or torsos), vehicles (boxes of a car's size or more), "
        "or objects (anything that moves). With people, another "
        "detector's cars and cyclists are dropped.",
        choices=("people", "vehicles", "objects"),
    )
    min_range: float = setting(
        0.05, "Nearer returns are ignored.", unit="m", within=(0.0, 1000.0), live=True
    )
    max_range: float = setting(
        200.0, "Farther returns are ignored.", unit="m", within=(0.1, 1000.0), live=True
    )
    min_height: float = setting(
        0.2,
        "What lies wholly lower in a cloud is ignored. Counts from the ground; if negative, both "
        "heights are z in the tracking frame.",
        unit="m",
        within=(-1000.0, 1000.0),
        live=True,
    )
    max_height: float = setting(
        1.6,
        "What lies wholly higher in a cloud is ignored. Counts as `min_height` does.",
        unit="m",
        within=(-1000.0, 1000.0),
        live=True,
    )
    background_margin: float = setting(
        0.1,
        "How far from a surface of the background a return must be to be something else.",
        unit="m",
        within=(0.01, 5.0),
        live=True,
    )
    absorb_time: float = setting(
        120.0,
        "Whatever stays perfectly still for this long becomes background. Someone whom a scanner "
        "saw walk in gets five times as long.",
        unit="s",
        within=(1.0, 86400.0),
        live=True,
    )
    cluster_gap: float = setting(
        0.08,
        "Returns this close are one surface. The spacing of the beams at their range is added.",
        unit="m",
        within=(0.01, 10.0),
        live=True,
    )
    max_size: float = setting(
        0.85,
        "Longest object. For people: the widest outline that may be someone who stands.",
        unit="m",
        within=(0.1, 100.0),
        live=True,
    )
    standing_people: bool = setting(
        True,
        "Also report those whom a scanner has never seen move, by their shape. Some furniture "
        "looks the same.",
        live=True,
    )
    notice_motion: bool = setting(
        True,
        "Match scans to notice motion that the transforms do not report. "
        "May be turned off for a scanner that is bolted down.",
        live=True,
    )
    min_confidence: float = setting(
        0.1, "Less likely detections are not sent.", within=(0.0, 1.0), live=True
    )
    include: tuple[str, ...] = setting(
        (),
        "If any is given, detect only inside these polygons of the tracking frame, "
        "each written 'x y, x y, x y'.",
        unit="m",
        live=True,
    )
    exclude: tuple[str, ...] = setting(
        (), "Detect nothing inside these polygons, written like `include`.", unit="m", live=True
    )
    map_margin: float = setting(
        0.15,
        "Returns this close to an occupied cell of the map are background.",
        unit="m",
        within=(0.0, 5.0),
    )
    transform_wait: float = setting(
        1.0,
        "How long a message waits for its transform, by the stamps of the messages behind it.",
        unit="s",
        within=(0.0, 20.0),
        live=True,
    )
    max_beams: int = setting(
        20_000, "A scan with more beams is refused and counted.", within=(1, 1_000_000), live=True
    )
    max_points: int = setting(
        3_000_000,
        "A cloud with more points is refused and counted.",
        within=(1, 100_000_000),
        live=True,
    )
    max_detections: int = setting(
        5000,
        "Another detector's message with more objects is refused and counted.",
        within=(1, 1_000_000),
        live=True,
    )
    model: str = setting("", "A laser model from `trackflow adapt`. Empty: the shipped one.")
    cloud_classes: tuple[str, ...] = setting(
        (),
        "Which of person, cyclist, car and other (anything else that moves) to report from a "
        "cloud. Empty: person for the shape people, car for vehicles, all for objects.",
        live=True,
    )
    learn_scores: bool = setting(
        True,
        "Learn what another detector's scores mean from how often its detections are confirmed. "
        "Off, a score is taken for a probability.",
        live=True,
    )
    learn_view: bool = setting(
        True, "Learn the field of view of another detector from where it detects.", live=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for low, high in (("min_range", "max_range"), ("min_height", "max_height")):
            if getattr(self, low) >= getattr(self, high):
                raise InputError(
                    f"{low} ({getattr(self, low):g}) must be below {high} ({getattr(self, high):g})"
                )
        if unknown := set(self.cloud_classes) - set(CLASSES):
            raise InputError(f"cloud_classes may hold {', '.join(CLASSES)}, not {min(unknown)!r}")
        for polygon in self.include + self.exclude:
            parse_polygon(polygon)
