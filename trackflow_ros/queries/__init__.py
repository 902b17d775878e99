"""Who is, or may soon be, inside a region."""

from trackflow_ros.queries.region import Rectangle
from trackflow_ros.queries.settings import ZoneSettings

__all__ = ["Rectangle", "ZoneSettings"]
