"""One scanner's sweeps to detections: background, then shape, then the evidence of time."""

import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, no_tags, repeated
from trackflow_ros.base.classes import PERSON
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.notices import Notices
from trackflow_ros.detection.background.fixed_or_moving import ScannerBackground
from trackflow_ros.detection.background.mirrors import Mirrors
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.inputs.placement import Placed
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import axes_of
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes import people
from trackflow_ros.detection.shapes.bodies import Bodies
from trackflow_ros.detection.shapes.boxes import BoxFinder, free_standing
from trackflow_ros.detection.shapes.flat_faces import on_flat_face
from trackflow_ros.detection.shapes.following import Following
from trackflow_ros.detection.shapes.network import SHIPPED, Network, expit, load_networks
from trackflow_ros.detection.shapes.persistence import ERROR_UNIT, RECORD_ENDS, Persistence, walked
from trackflow_ros.frames import Pose
from trackflow_ros.numerics.compiling import compiled

SHIPPED_MODEL = SHIPPED / "laser.npz"
VEHICLE_SCALE = 3.0  # of lengths, against those among people
# Log-odds that are enough to follow something, and never to publish it by themselves. A parked
# object that drives off then has its whole past, and someone who stands half hidden keeps their id.
_FOLLOWED = 0.1
_UNLIKELY = -2.0  # log-odds that start no track
# A young background has yet to learn what flickers, so what it takes for news is not sure.
_YOUNG, _MOST_WHILE_YOUNG = 0.7, 1.0  # s, log-odds
# Furniture stays for good and people seldom do, so the odds of what never moves fall by e in:
_STANDING_TIME = 40.0  # s
_HEAVY_TAILS = 2.0  # the variance of the Student's t that errors are fitted with, over its scale
_WALKED_IN = 0.3  # m
_IDENTITY, _NOBODY = np.eye(2), Bodies.none()

OnWalls = Callable[[ComplexArray], BoolArray]


class LaserModel(NamedTuple):
    """The networks of the laser front end."""

    shape: Network  # is this segment a part of someone, and where is their centre?
    person: Network  # is this body a person, given its record?
    mover: Network  # is this box something that moves, given its record?


def load_model(path: str = "") -> LaserModel:
    """The model in a file of `trackflow adapt`, or the shipped one. Raises `InputError`."""
    file = Path(path).expanduser() if path else SHIPPED_MODEL
    return _model_in(file, file.stat().st_mtime_ns if file.is_file() else 0)


@lru_cache(maxsize=4)
def _model_in(file: Path, changed: int) -> LaserModel:
    ends = {"shape": people.SHAPE_ENDS, "person": RECORD_ENDS, "mover": RECORD_ENDS}
    return LaserModel(**load_networks(file, ends))


class NetworkInputs(NamedTuple):
    """What the networks were told of one sweep, which is what they are trained on."""

    fronts: ComplexArray  # of the segments
    shapes: FloatArray
    records: FloatArray  # of the bodies


# Is shown each sweep's work, with the pose of its plane: how `trackflow adapt` gets its examples.
Observer = Callable[[Look, Pose, Bodies, NetworkInputs], None]


class BodyFinder:
    """Finds what `shape` names in a scanner's looks."""

    def __init__(self, shape: str, model: LaserModel) -> None:
        self._model = model
        self._boxes = None if shape == "people" else BoxFinder(shape)
        self._persistence = Persistence(VEHICLE_SCALE if shape == "vehicles" else 1.0)
        self._mirrors = Mirrors()

    def describe(
        self, look: Look, settings: DetectorSettings, on_walls: OnWalls | None = None
    ) -> tuple[Bodies, NetworkInputs]:
        """The bodies in a look, with the log-odds of their shape alone."""
        beams = (look.sweep.ranges < np.inf).nonzero()[0]
        if on_walls is not None:
            beams = beams[~on_walls(look.sweep.points(beams))]
        bodies = _NOBODY
        fronts = bodies.centres
        shapes: FloatArray = np.zeros((0, people.SHAPE_ENDS[0]))
        if self._boxes is not None:
            bodies = self._boxes.find(look, beams, settings)
        elif (segments := people.candidates(look, beams, settings)) is not None:
            shapes, fronts = people.shape_inputs(look, segments)
            bodies = people.find_people(self._model.shape, segments, shapes, fronts)
        if (images := self._mirrors.reflections(look, bodies.centres)).any():
            bodies = bodies.select(~images)
        return bodies, NetworkInputs(fronts, shapes, self._persistence.describe(look, bodies))

    def judge(
        self, look: Look, bodies: Bodies, records: FloatArray, settings: DetectorSettings
    ) -> Bodies:
        """`bodies` with calibrated log-odds."""
        if not len(records):
            return bodies
        if self._boxes is not None:
            log_odds = self._model.mover(records)[:, 0].astype(float)
            if settings.shape == "objects":
                if look.moving:  # then any small thing may seem new, until it has gone somewhere
                    np.minimum(
                        log_odds, _FOLLOWED, out=log_odds, where=walked(records) < _WALKED_IN
                    )
                parked = bodies.mean(free_standing(look.sweep, settings.max_size)) > 0.5
                log_odds[parked] = np.maximum(log_odds[parked], _FOLLOWED)
            return bodies._replace(log_odds=log_odds)
        log_odds, log_variances = self._model.person(records).astype(float).T
        unmoved = ~self._persistence.have_moved(len(records)) | (look.history == 0)
        log_odds[unmoved] -= look.history / _STANDING_TIME if settings.standing_people else np.inf
        if look.history < _YOUNG:
            np.minimum(log_odds, _MOST_WHILE_YOUNG, out=log_odds, where=~unmoved)
        log_odds[on_flat_face(look.sweep, bodies) & (log_odds > _UNLIKELY)] = _UNLIKELY
        variances = _HEAVY_TAILS * ERROR_UNIT**2 * np.exp(log_variances.clip(-2, 3))
        return bodies._replace(log_odds=log_odds, covariances=variances[:, None, None] * _IDENTITY)


class LaserDetector:
    """The front end of one scanner, for as long as its fan of beams stays the same."""

    def __init__(
        self,
        first: Sweep,
        pose: Pose,
        finder: BodyFinder,
        notices: Notices,
        observer: Observer | None,
    ) -> None:
        self.fan = first.fan
        self._background = ScannerBackground(first, pose, notices)
        self._finder, self._observer = finder, observer
        self._following: Following | None = None

    def detect(
        self,
        sweep: Sweep,
        placed: Placed,
        sensor: str,
        settings: DetectorSettings,
        on_walls: OnWalls | None,
    ) -> Detections:
        if self._following is not None and self._following.suffices(sweep):
            return self._following.follow(sweep, placed.pose)
        pose, self._following = placed.pose, None
        look = self._background.look(sweep, pose, placed.end_pose, settings)
        if look is None:
            return Detections.at(sweep.stamp, np.zeros((0, 2)), frame=placed.frame, sensor=sensor)
        if half := self._background.turn / 2:
            pose = pose @ Pose((0.0, 0.0, 0.0), (0.0, 0.0, math.sin(half), math.cos(half)))
        bodies, inputs = self._finder.describe(look, settings, on_walls)
        bodies = self._finder.judge(look, bodies, inputs.records, settings)
        if settings.shape == "people" and not look.moving and len(bodies.centres):
            self._hold_walkers(look, bodies, walked(inputs.records))
        if self._observer is not None:
            self._observer(look, pose, bodies, inputs)
        chances = expit(bodies.log_odds)
        bodies = bodies.select(likely := chances >= settings.min_confidence)
        count = len(bodies.centres)
        positions, covariances = np.empty((count, 2)), np.empty((count, 2, 2))
        _place(bodies.centres, bodies.covariances, *axes_of(pose), positions, covariances)
        are_people = settings.shape == "people"
        found = Detections(
            stamp=sweep.stamp,
            frame=placed.frame,
            sensor=sensor,
            positions=positions,
            covariances=covariances,
            sizes=bodies.sizes,
            confidences=chances[likely],
            tags=no_tags(count),
            view=look.sweep.view(pose),
            classes=repeated(PERSON if are_people else "", count),
        )
        if are_people:
            self._following = Following(look.sweep, pose, found, bodies.beams)
        return found

    def _hold_walkers(self, look: Look, bodies: Bodies, metres: FloatArray) -> None:
        """Whoever walked in stays a person while they stand, and does not become background."""
        background, ranges, log_odds = self._background.fixed, look.sweep.ranges, bodies.log_odds
        stayed = bodies.mean(background.on_people(ranges)) > 0.5
        log_odds[stayed] = np.maximum(log_odds[stayed], _FOLLOWED)
        beams = bodies.beams[(stayed | (metres > _WALKED_IN) & (log_odds > 0))[bodies.owners]]
        background.mark_people(ranges, beams[look.occupancy.foreground()[beams]])


@compiled
def _place(
    centres: ComplexArray,
    spreads: FloatArray,
    turn: FloatArray,
    origin_x: float,
    origin_y: float,
    positions: FloatArray,
    covariances: FloatArray,
) -> None:
    """From the scan plane into the tracking frame."""
    for row, centre in enumerate(centres):
        positions[row, 0] = turn[0, 0] * centre.real + turn[0, 1] * centre.imag + origin_x
        positions[row, 1] = turn[1, 0] * centre.real + turn[1, 1] * centre.imag + origin_y
        for one in range(2):
            along = turn[one, 0] * spreads[row, 0, 0] + turn[one, 1] * spreads[row, 1, 0]
            across = turn[one, 0] * spreads[row, 0, 1] + turn[one, 1] * spreads[row, 1, 1]
            for other in range(2):
                covariances[row, one, other] = along * turn[other, 0] + across * turn[other, 1]
