"""Places one scanner after another against those already placed, or says why it cannot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from trackflow_ros.base.arrays import ComplexArray, as_rows
from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.calibration.adjustment import GATE, Mount, Uncertainty, adjust
from trackflow_ros.calibration.registration import CLOCK_SEARCH, Candidate, mostly_in, register
from trackflow_ros.calibration.walkers import TICK, Survey, Walkers
from trackflow_ros.configuration.rig import Rig, Sensor

# A mount must explain this much that a rival does not: several times the converse, and more.
_LEAD_FACTOR = 3
_LEAD_TICKS = 8
_LEAD_SHARE = 0.05
# Of the walking on floor that both sides use. Crowds hide up to half; chance matches a tenth.
_LEAST_AGREEMENT = 0.25
# The most that the walkers alone may leave open; beyond it, the wrong walls would be paired.
_MOST_OPEN = Uncertainty(position=0.1, yaw=math.radians(2), clock_offset=0.06)
_STRAIGHT = 0.15  # m; a walk that strays less than this from a line, as a root mean square
_ALIKE_VELOCITY = 0.15  # m/s; about twice the noise of a smoothed velocity
_OPEN_SCALE = 0.003  # of the distance between scanners, which walkers fix no better
_RANGE_ACCURACY = 0.01  # m; a scanner's ranges may all be off by this, which no fit can see


@dataclass(frozen=True)
class Calibration:
    """The outcome, by frame. Every scanner is in `mounts` or in `refusals`."""

    reference: str
    surveys: dict[str, Survey]
    mounts: dict[str, Mount] = field(default_factory=dict)
    uncertainties: dict[str, Uncertainty] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)  # the cause and the remedy

    def pose(self, frame: str) -> list[float]:
        """x, y, z, roll, pitch and yaw in the reference's frame. Walkers tell nothing of z."""
        mount = self.mounts[frame]
        x, y, yaw = mount.position.real, mount.position.imag, math.remainder(mount.yaw, math.tau)
        roll = math.pi if mount.upside_down else 0.0
        return [round(x, 4), round(y, 4), 0.0, round(roll, 6), 0.0, round(yaw, 6)]

    def rig(self) -> Rig:
        """The placed scanners, tracked in the reference's frame."""
        sensors = []
        for frame, mount in self.mounts.items():
            pose = " ".join(f"{number:f}".rstrip("0").rstrip(".") for number in self.pose(frame))
            text = "" if frame == self.reference else f"{self.reference} {frame} {pose}"
            sensors.append(Sensor(self.surveys[frame].topic, text, {}, mount.clock_offset))
        return Rig(tuple(sensors), self.reference)


def calibrate(surveys: Sequence[Survey], reference: str | None = None) -> Calibration:
    """Each scanner's mount and clock relative to the frame `reference`, or else the first's.

    Raises `InputError` if no scanner has that frame.
    """
    by_frame = {survey.frame: survey for survey in surveys}
    reference = reference.lstrip("/") if reference else surveys[0].frame
    if reference not in by_frame:
        raise InputError(
            f"no scanner has the frame {reference!r}; {suggestion(reference, by_frame)}"
        )
    base = by_frame[reference]
    mounts, known = {reference: Mount()}, base.walkers
    refusals: dict[str, str] = {}
    waiting = [frame for frame in by_frame if frame != reference]
    while waiting:
        survey = by_frame[waiting.pop(0)]
        candidates = _candidates(known, survey, base)
        if doubt := _doubt(candidates, known, survey.walkers, ", ".join(mounts)):
            refusals[survey.frame] = doubt
            continue
        mount = mounts[survey.frame] = candidates[0].mount
        placed = mount.place(survey.walkers.select(~candidates[0].support))
        known = known.joined(replace(placed, paths=placed.paths + known.paths.max() + 1))
        waiting += refusals  # they may share walkers with this one
        refusals = {}
    frames = [reference, *sorted(set(mounts) - {reference})]
    result = Calibration(reference, by_frame, {reference: Mount()}, {reference: Uncertainty()})
    result.refusals.update(sorted(refusals.items()))
    if len(frames) > 1:
        refined, spreads = adjust([by_frame[f] for f in frames], [mounts[f] for f in frames])
        for frame, mount, spread in [*zip(frames, refined, spreads, strict=True)][1:]:
            result.mounts[frame] = mount
            position = math.hypot(spread.position, _RANGE_ACCURACY)
            result.uncertainties[frame] = spread._replace(position=position)
    return result


def _candidates(known: Walkers, survey: Survey, reference: Survey) -> list[Candidate]:
    """The recorder's clock hints at offsets too large to search for, but may itself mislead."""
    hint = survey.lag - reference.lag
    guesses = [0.0, hint] if abs(hint) > CLOCK_SEARCH / 2 else [0.0]
    found = [each for guess in guesses for each in register(known, survey.walkers, guess)]
    return sorted(found, key=lambda each: -int(each.support.sum()))


def _doubt(candidates: list[Candidate], known: Walkers, new: Walkers, others: str) -> str:
    """Why the best candidate cannot be trusted, with the remedy; empty if it can."""
    if not len(new):
        return "it saw nobody walk. Record again while someone walks about in its view"
    if not len(known):
        return (
            f"the reference {others} saw nobody walk. Record again, or choose another --reference"
        )
    walk = f"Record a minute of walking loops, both ways round, where it and {others} both see"
    no_overlap = (
        f"too little overlap: its walkers cannot be matched with those of {others}. {walk}. "
        "If there is no such place, turn a scanner, add one between, or measure the mount by hand. "
        f"Clocks over {CLOCK_SEARCH:g} s apart can also be the cause"
    )
    if not candidates or _agreement(candidates[0], known, new) < _LEAST_AGREEMENT:
        return no_overlap
    best = candidates[0]
    rivals = [each for each in candidates[1:] if _is_rival(each, best)]
    mirrors = [each for each in rivals if mostly_in(each.support, best.support)]
    if len(mirrors) < len(rivals):
        return no_overlap
    shared = f"the {TICK * best.support.sum():.0f} s of walking that it shares with {others}"
    if mirrors and _is_straight(new.points[best.support]):
        return (
            f"{shared} run along one straight line, which leaves a mirror image open: "
            f"it may be upright or upside down. {walk}"
        )
    if _moves_rigidly(new.select(best.support)):
        return f"{shared} all go one way at one speed, so its clock and its place trade off. {walk}"
    position, yaw, clock = best.uncertainty
    allowed = _MOST_OPEN.position + _OPEN_SCALE * abs(best.mount.position)
    if position > allowed or yaw > _MOST_OPEN.yaw or clock > _MOST_OPEN.clock_offset:
        return (
            f"too little overlap: {shared} fix it only to {100 * position:.0f} cm, "
            f"{math.degrees(yaw):.1f} degrees and {1000 * clock:.0f} ms. {walk}"
        )
    if mirrors:
        return f"too little overlap: {shared} fit its mirror image nearly as well. {walk}"
    return ""


def _is_straight(points: ComplexArray) -> bool:
    across = np.linalg.svd(as_rows(points - points.mean()), compute_uv=False)[-1]
    return bool(across / math.sqrt(len(points)) < _STRAIGHT)


def _moves_rigidly(walkers: Walkers) -> bool:
    """Whether one shift and one rotation give all velocities, as on a belt or a roundabout."""
    arms = walkers.points - walkers.points.mean()
    rest = walkers.velocities - walkers.velocities.mean()
    rate = np.vdot(arms, rest).imag / max(np.vdot(arms, arms).real, 1e-9)
    return bool(np.mean(np.abs(rest - 1j * rate * arms) ** 2) < _ALIKE_VELOCITY**2)


def _is_rival(other: Candidate, best: Candidate) -> bool:
    """Whether `other` is a different answer that `best` does not clearly beat."""
    same_way_up = other.mount.upside_down == best.mount.upside_down
    if same_way_up and mostly_in(other.support, best.support):
        return False
    gained, lost = (best.support & ~other.support).sum(), (other.support & ~best.support).sum()
    return bool(gained < _LEAD_FACTOR * lost + _LEAD_TICKS + _LEAD_SHARE * best.support.sum())


def _agreement(candidate: Candidate, known: Walkers, new: Walkers) -> float:
    """The share that is matched, of the new walkers on floor that the known ones use too."""
    floor = cKDTree(as_rows(known.points), balanced_tree=False)
    distances, _ = floor.query(
        as_rows(candidate.mount.place(new).points), distance_upper_bound=GATE
    )
    return float(candidate.support.sum() / max(np.isfinite(distances).sum(), 1))
