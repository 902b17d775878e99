"""What sensors deliver, free of ROS types. Frames carry no leading slash."""

from dataclasses import dataclass

from trackflow_ros.base.arrays import FloatArray, IntArray, TextArray


@dataclass(frozen=True, eq=False)
class Scan:
    """A LaserScan as it was sent.

    Attributes:
        stamp: Of the first ray, in ns.
        frame: The scanner's frame.
        angle_min: The first ray's direction, in rad.
        angle_increment: From one ray to the next, in rad; may be negative.
        time_increment: From one ray to the next, in s; 0 if unknown.
        range_min: The shortest valid range, in m.
        range_max: The longest valid range, in m.
        ranges: (n,) m, with no-return in any form: 0, NaN, infinite or out of range.
    """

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
    """The points of a PointCloud2, or of Livox's CustomMsg.

    Attributes:
        stamp: In ns.
        frame: The frame of the points.
        points: (n, 3) m.
        times: (n,) s from the stamp to each point; may be negative.
    """

    stamp: int
    frame: str
    points: FloatArray
    times: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Objects:
    """Another detector's output: a PoseArray or a vision_msgs array. What it lacks is None.

    Attributes:
        stamp: In ns.
        frame: The frame of the points.
        points: (n, 3) centres in m.
        covariances: (n, 3, 3) m^2; all zero where unknown.
        sizes: (n, 2) length and width in m.
        confidences: (n,) the detector's scores.
        tags: (n,) a badge, marker or number plate; "" for none.
        classes: (n,) such as "person"; "" where unknown.
        yaws: (n,) rad, of the length about the frame's z; NaN where unknown.
        heights: (n,) m; 0 where unknown.
    """

    stamp: int
    frame: str
    points: FloatArray
    covariances: FloatArray | None = None
    sizes: FloatArray | None = None
    confidences: FloatArray | None = None
    tags: TextArray | None = None
    classes: TextArray | None = None
    yaws: FloatArray | None = None
    heights: FloatArray | None = None


Reading = Scan | Cloud | Objects


@dataclass(frozen=True)
class Transform:
    """The pose of one frame in another.

    Attributes:
        stamp: In ns.
        parent: The frame in which the pose is given.
        child: The frame that has this pose.
        translation: x, y and z in m.
        rotation: A quaternion x, y, z, w.
        static: Whether it holds at all times, as on `/tf_static`.
    """

    stamp: int
    parent: str
    child: str
    translation: tuple[float, float, float]
    rotation: tuple[float, float, float, float]
    static: bool = False


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """An OccupancyGrid.

    Attributes:
        frame: The map's frame.
        resolution: A cell's side in m.
        origin: x and y (m) and yaw (rad) of the corner of cell (0, 0).
        cells: (rows, columns), from 0 for free to 100 for occupied; -1 is unknown.
    """

    frame: str
    resolution: float
    origin: tuple[float, float, float]
    cells: IntArray
