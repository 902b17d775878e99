"""A clip's truth, as labels for what the detector makes of the clip."""

from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from trackflow_ros.detection.background.occupancy import Occupancy
from trackflow_ros.detection.laser import BodyFinder, LaserModel
from trackflow_ros.detection.shapes import people
from trackflow_ros.detection.shapes.learning import Examples
from trackflow_ros.detection.shapes.persistence import ERROR_UNIT, walked
from training.laser.clips import RECORDED, SETTINGS, UNKNOWN, UNPLACED, Frame


def _majority(owners: IntArray, groups: IntArray) -> IntArray:
    """The commonest of `owners` in each group."""
    tally = np.zeros((groups.max() + 1, owners.max() - RECORDED + 1), dtype=int)
    np.add.at(tally, (groups, owners - RECORDED), 1)
    return tally.argmax(axis=1) + RECORDED


def _truth(frame: Frame, owners: IntArray, places: ComplexArray) -> tuple[BoolArray, ComplexArray]:
    """Whether each is wanted, and the way from its place to its owner's centre."""
    rows = np.maximum(owners, -1)
    labels = np.append(frame.wanted, False)[rows] | (owners == UNPLACED)
    return labels, np.append(frame.centres, np.nan)[rows] - places


def _mirrored(frame: Frame) -> Frame:
    look, fan = frame.look, frame.look.sweep.fan
    sweep = replace(look.sweep, ranges=look.sweep.ranges[::-1].copy())
    look = look._replace(
        sweep=sweep, occupancy=Occupancy(*(each[::-1].copy() for each in look.occupancy))
    )
    centres = frame.centres.conj() * fan.directions[0] * fan.directions[-1]
    return frame._replace(look=look, owners=frame.owners[::-1], centres=centres)


def _frozen(frame: Frame, history: float) -> Frame:
    """As if the scanner and all who stand had always been there: a new room for each sweep."""
    look = frame.look
    known = Occupancy.unknown(look.sweep.fan.count)
    known.hit[look.sweep.ranges < np.inf] = history > 0
    walking = frame.owners[look.occupancy.foreground() & (frame.owners >= 0)]
    owners = np.where(np.isin(frame.owners, walking), UNKNOWN, frame.owners)
    owners[(owners == RECORDED) & (look.occupancy.through > 0.4)] = UNKNOWN
    return frame._replace(
        look=look._replace(occupancy=known, history=history, moving=False), owners=owners
    )


def of_segments(frames: list[Frame]) -> list[Examples]:
    """Of every third sweep, or every second in motion, where the view changes faster."""
    chosen = [each for k, each in enumerate(frames[::-1]) if not k % (2 if each.look.moving else 3)]
    chosen += [_frozen(each, k % 7 / 2) for k, each in enumerate(frames[1::2]) if each.look.moving]
    found = []
    for number, frame in enumerate(chosen):
        frame = _mirrored(frame) if number % 2 else frame
        look = frame.look
        beams = np.flatnonzero(look.sweep.ranges < np.inf)
        if (segments := people.candidates(look, beams, SETTINGS["people"])) is None:
            continue
        inputs, fronts = people.shape_inputs(look, segments)
        groups = np.arange(len(fronts)).repeat(segments.counts)
        owners = _majority(frame.owners[segments.beams], groups)
        labels, offsets = _truth(frame, owners, fronts)
        # The drives have no labels, and a few passers-by.
        passing = (owners == RECORDED) & (
            segments.means(look.occupancy.through[segments.beams]) > 0.4
        )
        offsets *= np.abs(fronts) / fronts / people.VOTE_UNIT
        found.append(Examples.of(inputs, labels, offsets).select((owners != UNKNOWN) & ~passing))
    return found


def of_bodies(frames: list[Frame], shape: str, model: LaserModel) -> list[Examples]:
    finder, found = BodyFinder(shape, model), []
    for frame in frames:
        bodies, inputs = finder.describe(frame.look, SETTINGS[shape])
        if not len(bodies.centres):
            continue
        owners = _majority(frame.owners[bodies.beams], bodies.owners)
        labels, offsets = _truth(frame, owners, bodies.centres)
        passing = (owners == RECORDED) & (
            (walked(inputs.records) > 0.3) | (bodies.mean(frame.look.occupancy.through) > 0.6)
        )
        unsure = (owners == UNKNOWN) | passing
        if shape == "people":
            labels &= ~_second_best(owners, np.abs(offsets))
            unsure |= (owners == UNPLACED) & _beside_a_surer(bodies.centres, bodies.log_odds)
        else:
            offsets += np.nan
        found.append(Examples.of(inputs.records, labels, offsets / ERROR_UNIT).select(~unsure))
    return found


def _second_best(owners: IntArray, errors: FloatArray) -> BoolArray:
    """One person is one detection, however many bodies their parts have made."""
    return np.asarray(((owners[:, None] == owners) & (errors[:, None] > errors)).any(axis=1))


def _beside_a_surer(centres: ComplexArray, log_odds: FloatArray) -> BoolArray:
    near = np.abs(centres[:, None] - centres) < 0.8
    return np.asarray((near & (log_odds[:, None] < log_odds)).any(axis=1))
