"""Improve the laser model from a rig's own recordings, which hindsight labels."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import OccupancyMap, Scan, Transform
from trackflow_ros.base.table import Table
from trackflow_ros.base.track_rows import final_table
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.detector import RigDetectors
from trackflow_ros.detection.laser import LaserModel, NetworkInputs, load_model
from trackflow_ros.detection.plane import on_ground
from trackflow_ros.detection.shapes.bodies import Bodies
from trackflow_ros.detection.shapes.learning import Examples, fitted, log_loss, rehearsal
from trackflow_ros.detection.shapes.network import Network, expit, save_networks
from trackflow_ros.detection.shapes.people import as_background
from trackflow_ros.detection.shapes.persistence import stands
from trackflow_ros.frames import Pose
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.pipeline import Pipeline, Settings
from trackflow_ros.runs.source import Recording, open_source

_WALK = 2.0  # m across which a track must range to be a person for sure
_ROAM, _PATH = 0.7, 6.0  # m across and in all, for someone whom a scanner without odometry follows
_OWN_PART, _OWN_CENTRE = 0.35, 0.3  # m from a walker's track
_CLEAR = 0.8  # m from every track
_FIXTURE = 0.9  # of the recording for which a place must be occupied
_SAME_PLACE = 0.2  # m
_LEFT_OUT = 0.25  # of each recording, at its end
_FEWEST_LOOKS = 150  # at walkers, or at a ghost: 15 s of one, for a scanner at 10 Hz
_SURE = 2.0  # log-odds at which a thing that stands is published
_EVERY = SECOND // 11  # a faster scanner only repeats itself
_MOST_LOOKS = 400_000  # kept of a recording, which bounds the memory
_STEPS, _RATE = 600, 4e-4  # little and slowly: the labels are few, and some are wrong


class Adapted(NamedTuple):
    """The model, and what it learned from."""

    model: LaserModel
    seconds: float
    walkers: int
    people: int  # looks at them
    things: int  # looks at what is nobody
    losses: tuple[float, float]  # on the part left out, before and after

    @property
    def improved(self) -> bool:
        return self.losses[1] < self.losses[0]


@dataclass(frozen=True, eq=False)
class _Seen(Columns):
    """Segments or bodies, as a network was told of them."""

    stamps: IntArray
    places: FloatArray  # in the tracking frame
    still: BoolArray  # it lay on the background
    moving: BoolArray  # the scanner did
    inputs: FloatArray


class _Witness:
    """Keeps an even sample of what the detectors see."""

    def __init__(self) -> None:
        self.seen: dict[str, list[_Seen]] = {"shape": [], "person": []}
        self._kept: dict[Any, int] = {}
        self._every, self._count = _EVERY, 0

    def __call__(self, look: Look, pose: Pose, bodies: Bodies, inputs: NetworkInputs) -> None:
        stamp, fan = look.sweep.stamp, look.sweep.fan
        scanner = fan if look.moving else (fan, np.round(pose.translation, 1).tobytes())
        if abs(stamp - self._kept.get(scanner, 0)) < self._every or not len(inputs.fronts):
            return
        self._kept[scanner] = stamp
        still = np.append(look.occupancy.hit > 0.5, False)
        for name, places, values, on_background in (
            ("shape", inputs.fronts, inputs.shapes, still[fan.beams_at(np.angle(inputs.fronts))]),
            ("person", bodies.centres, inputs.records, bodies.mean(still) > 0.5),
        ):
            stamps, moving = np.full(len(places), stamp), np.full(len(places), look.moving)
            self.seen[name].append(
                _Seen(
                    stamps,
                    on_ground(places, pose),
                    on_background,
                    moving,
                    values.astype(np.float16),
                )
            )
        self._count += len(inputs.fronts)
        if self._count > _MOST_LOOKS:
            self.seen = {name: parts[::2] for name, parts in self.seen.items()}
            self._every, self._count = 2 * self._every, self._count // 2


def adapt(
    recordings: Sequence[Recording],
    settings: Settings,
    progress: Callable[[], object] = lambda: None,
) -> Adapted:
    """Train on the start of each recording, and keep the result if it does better on the ends.

    `progress` is called for each scan, twice over. Raises `InputError` if there is too little.
    """
    if settings.detector.shape != "people":
        raise InputError("only the person model can be adapted; use the preset people")
    start, rng = load_model(settings.detector.model), np.random.default_rng(0)
    first = [_watch(recording, settings, progress) for recording in recordings]
    tracks = [final for _, final in first]
    labelled = [_labelled(seen["shape"], final, _OWN_PART) for seen, final in first]
    walkers = sum(len(np.unique(np.asarray(final.ids)[_have_walked(final)])) for final in tracks)
    before = [_labelled(seen["person"], final, _OWN_CENTRE) for seen, final in first]
    learned, left_out = (Examples.together(part) for part in zip(*before, strict=True))
    _check_enough(walkers, learned, left_out)
    share = _step_share(start.person, learned)

    segments = [part for part, _ in labelled]
    # Without walkers who seem to have always stood there, all that stands would be furniture.
    seen_walking = [part.select(part.labels) for part in segments]
    segments += [replace(part, inputs=as_background(part.inputs)) for part in seen_walking]
    model = start._replace(shape=_tuned(start.shape, segments, "shape", share, rng))
    # The second network reads the first one's answers, so the recordings are watched again.
    with tempfile.TemporaryDirectory() as folder:
        save_networks(path := Path(folder, "model.npz"), model._asdict())
        again = replace(settings, detector=replace(settings.detector, model=str(path)))
        second = [_watch(recording, again, progress, track=False)[0] for recording in recordings]
    after = [
        _labelled(seen["person"], final, _OWN_CENTRE)
        for seen, final in zip(second, tracks, strict=True)
    ]
    # Shown all fixtures, the second network would learn that nobody stands. It gets the hard ones.
    records = [
        part.select(part.labels | ~stands(part.inputs) | (start.person(part.inputs)[:, 0] > 0))
        for part, _ in after
    ]
    model = model._replace(person=_tuned(start.person, records, "person", share, rng))
    # The two models find different bodies, so their total losses are compared, not their means.
    now_left_out = Examples.together([part for _, part in after])
    loss = log_loss(model.person, now_left_out) * len(now_left_out) / len(left_out)
    loss += _lost(left_out, now_left_out)
    result = Adapted(
        model=model,
        seconds=sum(float(np.ptp(seen["shape"].stamps)) for seen, _ in first) / SECOND,
        walkers=walkers,
        people=int(learned.labels.sum()),
        things=sum(int((~part.labels).sum()) for part, _ in labelled),
        losses=(log_loss(start.person, left_out), loss),
    )
    return result if result.improved else result._replace(model=start)


def _lost(before: Examples, after: Examples) -> float:
    """The mean loss of the people who no longer make a body, at odds of 30 to 1 against each."""
    return float(max(before.labels.sum() - after.labels.sum(), 0) * np.log(30) / len(before))


def _watch(
    recording: Recording, settings: Settings, progress: Callable[[], object], track: bool = True
) -> tuple[dict[str, _Seen], Table]:
    """What the networks saw of a recording, and its final tracks."""
    witness, paths = _Witness(), []
    # Furniture must stay in sight to the end, to be known for furniture.
    patient = replace(settings.detector, absorb_time=86400.0)
    with open_source(recording) as source:
        own = {
            topic: replace(
                patient, **{key.removeprefix("detector."): value for key, value in values.items()}
            )
            for topic, values in source.sensor_settings.items()
        }
        detectors, pipeline = (
            RigDetectors(patient, source.frame, own),
            Pipeline(settings, source.frame),
        )
        detectors.observer = witness
        for topic, event in source.events:
            found = []
            if isinstance(event, Transform):
                found = detectors.add_transform(event)
            elif isinstance(event, OccupancyMap):
                detectors.set_map(event)
            elif isinstance(event, Scan):
                found = detectors.add_reading(topic, event)
                progress()
            for each in found if track else ():
                paths += pipeline.add_detections(each).trajectories
    if not witness.seen["shape"]:
        cause = "; ".join(detectors.problems.values()) or "it has no laser scan that shows anything"
        raise InputError(f"nothing can be learned from {recording.path}: {cause}")
    seen = {
        name: _Seen(
            *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
        )
        for name, parts in witness.seen.items()
    }
    return seen, final_table(paths + pipeline.finish().trajectories)


def _have_walked(tracks: Table) -> BoolArray:
    """The rows of the tracks that range over several metres, also those in which they stood."""
    walkers, ids = np.zeros(len(tracks), dtype=bool), np.asarray(tracks.ids)
    by_id = ids.argsort(kind="stable")
    for rows in np.split(by_id, np.flatnonzero(np.diff(ids[by_id])) + 1) if len(ids) else ():
        seconds = np.unique(tracks.stamps[rows] // SECOND, return_index=True)[1]
        path = np.hypot(*np.diff(tracks.positions[rows[seconds]], axis=0).T).sum()
        extent = np.hypot(*np.ptp(tracks.positions[rows], axis=0))
        walkers[rows] = extent > _WALK or (extent > _ROAM and path > _PATH)
    return walkers


def _labelled(seen: _Seen, tracks: Table, reach: float) -> tuple[Examples, Examples]:
    """The examples to learn from, and those left out. What hindsight cannot tell is in neither."""
    if not len(seen):
        return (Examples.of(seen.inputs, seen.still),) * 2
    first, span = seen.stamps.min(), np.ptp(seen.stamps)

    def events(stamps: IntArray, places: FloatArray) -> FloatArray:
        return np.column_stack((places, 2 * (stamps - first) / SECOND))  # as at 2 m/s

    def distances(rows: BoolArray | slice) -> FloatArray:
        tree = cKDTree(events(tracks.stamps[rows], tracks.positions[rows]))
        return np.asarray(tree.query(events(seen.stamps, seen.places), distance_upper_bound=2)[0])

    to_walker, to_track = distances(_have_walked(tracks)), distances(slice(None))
    fixture = seen.still & seen.moving
    ends = (
        seen.stamps - first < (1 - _FIXTURE) * span / 2,
        seen.stamps - first > (1 + _FIXTURE) * span / 2,
    )
    early, late = (
        cKDTree(seen.places[end & seen.still]).query(seen.places, distance_upper_bound=1)[0]
        for end in ends
    )
    fixture |= seen.still & (np.maximum(early, late) < _SAME_PLACE)
    people = (to_walker < reach) & ~(fixture & ~seen.moving)
    things = (fixture & (to_walker > _CLEAR)) | (~seen.still & (to_track > _CLEAR))
    examples, left_out = (
        Examples.of(seen.inputs, people),
        seen.stamps - first > (1 - _LEFT_OUT) * span,
    )
    return examples.select((people | things) & ~left_out), examples.select(
        (people | things) & left_out
    )


def _check_enough(walkers: int, learned: Examples, left_out: Examples) -> None:
    remedy = "record some minutes in which people walk about in view, from start to end"
    if not walkers:
        raise InputError(
            f"nobody in the recordings walks {_WALK:g} m, so nobody is known for sure; {remedy}"
        )
    if (looks := learned.labels.sum()) < _FEWEST_LOOKS:
        raise InputError(
            f"walkers are seen only {looks} times, and {_FEWEST_LOOKS} are needed; {remedy}"
        )
    if not len(left_out):
        raise InputError(f"the recordings' last quarter holds nothing to check on; {remedy}")


def _step_share(person: Network, learned: Examples) -> float:
    """How far to move towards the trained weights.

    Halfway keeps most of the gain, and loses little where the examples are silent. A lasting ghost
    needs the whole way.
    """
    ghosts = ~learned.labels & stands(learned.inputs) & (person(learned.inputs)[:, 0] > _SURE)
    return 1.0 if ghosts.sum() >= _FEWEST_LOOKS else 0.5


def _tuned(
    network: Network, own: list[Examples], name: str, share: float, rng: np.random.Generator
) -> Network:
    """Trained on the rig's examples and as many of the original ones."""
    new, old = Examples.together(own), rehearsal(name)
    # Its own answers hold the network where it is; so few true labels would be learned by heart.
    old = replace(old, labels=expit(network(old.inputs)[:, 0]))
    count = max(len(new), len(old))
    mixed = [part.select(rng.integers(len(part), size=count)) for part in (new, old)]
    return network.towards(fitted(network, Examples.together(mixed), rng, _STEPS, _RATE), share)
