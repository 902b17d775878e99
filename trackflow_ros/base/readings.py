"""What sensors deliver, free of ROS types. Frames carry no leading slash."""

from dataclasses import dataclass

from trackflow_ros.base.arrays import FloatArray, IntArray, TextArray


@dataclass(frozen=True, eq=False)
class Scan:
    """A LaserScan as it was sent: ranges may hold any form of no-return."""

    stamp: int
    frame: str
    angle_min: float
    angle_increment: float
    time_increment: float
    range_min: float
    range_max: float
    ranges: FloatArray


@dataclass(frozen=True, eq=False)
class Cloud:
    """The points of a PointCloud2, or of Livox's CustomMsg."""

    stamp: int
    frame: str
    points: FloatArray  # (n, 3)
    times: FloatArray | None = None  # (n,) s from the stamp to each point; may be negative


@dataclass(frozen=True, eq=False)
class Objects:
    """Another detector's output: a PoseArray or a vision_msgs array."""

    stamp: int
    frame: str
    points: FloatArray  # (n, 3)
    covariances: FloatArray | None = None  # (n, 3, 3), all zero where unknown
    sizes: FloatArray | None = None  # (n, 2) length and width
    confidences: FloatArray | None = None
    tags: TextArray | None = None
    classes: TextArray | None = None  # (n,) "" where unknown
    yaws: FloatArray | None = None  # (n,) rad, of the length about the frame's z; NaN where unknown
    heights: FloatArray | None = None  # (n,) m, 0 where unknown


Reading = Scan | Cloud | Objects


@dataclass(frozen=True)
class Transform:
    """The pose of `child` in `parent`."""

    stamp: int
    parent: str
    child: str
    translation: tuple[float, float, float]
    rotation: tuple[float, float, float, float]  # x, y, z, w
    static: bool = False


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """An OccupancyGrid."""

    frame: str
    resolution: float
    origin: tuple[float, float, float]  # x, y and yaw of cell (0, 0)'s corner
    cells: IntArray  # (rows, columns), 0 free to 100 occupied, -1 unknown
