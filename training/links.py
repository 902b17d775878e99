"""Fit the associator's coefficients to real walks: `python -m training.links`.

The walks are those of ../shared/scenes (ETH: Pellegrini and others, 2009; UCY: Lerner and others,
2007). Writes stitching/costs/fitted.py from all three scenes, and benchmarks/left_out.json with the
coefficients for each scene from the other two.

Presence and nearness are logistic regressions. The links' weights maximise the likelihood of the
true matching among all matchings, whose marginals come from belief propagation.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import expit

from benchmarks._scenes import OWNED, SCENES, fragments_of, scene
from benchmarks.identity import LEFT_OUT
from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.table import Table
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.filtering.kalman import states_of
from trackflow_ros.pipeline import Settings
from trackflow_ros.stitching import Associator
from trackflow_ros.stitching.costs import fitted
from trackflow_ros.stitching.costs.fitted import Coefficients
from trackflow_ros.stitching.costs.links import LINGERING, LINK_TERMS
from trackflow_ros.stitching.costs.presence import NEAR_TERMS, PRESENCE_TERMS
from trackflow_ros.stitching.solver.marginals import marginals
from trackflow_ros.stitching.window_graph import ENTRY_COST

VOTES = 3  # sightings that decide whose a fragment's start or end is
ROUNDS = 2  # the examples depend on the links that were made, so fit, run and fit again
RIDGE = 3.0  # pull towards `UNFITTED`, in examples
UNFITTED = Coefficients(
    link=tuple(float(name == "motion") for name in LINK_TERMS),
    presence=tuple(float(name == "return") for name in PRESENCE_TERMS),
    near=tuple(-float(name == "spread") for name in NEAR_TERMS),
)


class Examples(NamedTuple):
    """One scene's candidate links, and moments at which an object was hidden."""

    sources: IntArray
    targets: IntArray
    terms: FloatArray
    true: BoolArray
    costs: FloatArray  # of each fragment: entering, leaving, including
    presence_terms: FloatArray
    present: BoolArray
    near_terms: FloatArray
    near: BoolArray


def truth_by_stamp(truth: Table) -> dict[int, dict[int, FloatArray]]:
    assert truth.ids is not None
    moments: dict[int, dict[int, FloatArray]] = defaultdict(dict)
    for stamp, person, place in zip(
        truth.stamps.tolist(), truth.ids.tolist(), truth.positions, strict=True
    ):
        moments[stamp][person] = place
    return moments


def owners(fragments: list[Tracks], truth: Table) -> dict[int, list[tuple[int, int]]]:
    """Stamp and person of each fragment's sightings; person 0 for a false one."""
    moments, sightings = truth_by_stamp(truth), defaultdict(list)
    for cycle in fragments:
        seen, people = cycle.measured_variances > 0, moments[cycle.stamp]
        tree = cKDTree(np.reshape(list(people.values()), (-1, 2)))
        nearest = tree.query(cycle.measured[seen], distance_upper_bound=OWNED)[1]
        for fragment, person in zip(
            cycle.ids[seen].tolist(), np.array([*people, 0])[nearest], strict=True
        ):
            sightings[fragment].append((cycle.stamp, int(person)))
    return sightings


def _majority(sightings: list[tuple[int, int]]) -> int:
    return Counter(person for _, person in sightings).most_common(1)[0][0]


def true_links(sightings: dict[int, list[tuple[int, int]]]) -> set[tuple[int, int]]:
    """Each fragment follows the last one to end on the person on whom it starts."""
    links = set()
    ends: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for fragment, rows in sightings.items():
        waiting = ends[person := _majority(rows[:VOTES])]
        ended = [
            each for each in waiting if each[0] < min(rows[0][0] + LINGERING * SECOND, rows[-1][0])
        ]
        if person and ended:
            waiting.remove(last := max(ended))
            links.add((last[1], fragment))
        ends[_majority(rows[-VOTES:])].append((rows[-1][0], fragment))
    return links


def examples(
    fragments: list[Tracks], truth: Table, settings: Settings, coefficients: Coefficients
) -> Examples:
    """Run the associator, and note what it knew of each link and of each hidden object."""
    sightings, moments = owners(fragments, truth), truth_by_stamp(truth)
    associator = Associator(settings.associator, settings.groups, coefficients=coefficients)
    links: dict[tuple[int, int], FloatArray] = {}
    costs, hidden = np.zeros((max(sightings) + 1, 3)), []
    noted = 0.0
    for cycle in fragments:
        associator.step(cycle)
        now = (cycle.stamp - fragments[0].stamp) / SECOND
        if now != associator._reviewed:
            continue
        ids, presence = associator._window.rows["id"], associator._presence.rows
        if now >= noted + 1:
            noted, nodes = now, associator._graph.nodes
            offered = np.isfinite(associator._links.rows["ratio"])
            pairs = associator._links.rows[offered]
            names = zip(ids[pairs["source"]].tolist(), ids[pairs["target"]].tolist(), strict=True)
            links.update(zip(names, associator._links.terms[offered], strict=True))
            costs[ids] = np.transpose([nodes["enter"], presence["return_odds"], nodes["include"]])
        lost = (associator._live.rows["shown"] > 0) & np.isfinite(presence["log_odds"])
        if lost.any():
            people = [_majority(sightings[each][-VOTES:]) for each in ids[lost].tolist()]
            places = np.array([moments[cycle.stamp].get(each, (np.inf, 0)) for each in people])
            errors = np.hypot(*(places - states_of(associator._estimates.present[lost])[:, :2]).T)
            rows, near = presence[lost], errors < settings.associator.occluded_radius
            terms = [np.transpose([rows[n] for n in of]) for of in (PRESENCE_TERMS, NEAR_TERMS)]
            hidden.append((terms[0], np.isfinite(errors), terms[1], near))
    right = true_links(sightings)
    sources, targets = np.array(list(links)).T.copy()
    return Examples(
        sources,
        targets,
        np.array(list(links.values())),
        np.array([link in right for link in links]),
        costs,
        *map(np.concatenate, zip(*hidden, strict=True)),
    )


def _newton_step(
    terms: FloatArray, labels: BoolArray, chances: FloatArray, off_prior: FloatArray
) -> FloatArray:
    curvature = (terms.T * (chances * (1 - chances))) @ terms + RIDGE * np.eye(len(off_prior))
    return np.linalg.solve(curvature, terms.T @ (labels - chances) - RIDGE * off_prior)


def logistic(terms: FloatArray, labels: BoolArray, prior: Sequence[float]) -> FloatArray:
    weights = np.zeros(len(prior))
    for _ in range(20):
        weights += _newton_step(terms, labels, expit(terms @ weights), weights - prior)
    return weights


def link_chances(each: Examples, weights: FloatArray) -> FloatArray:
    own, (enter, leave, _) = np.arange(len(each.costs)), each.costs.T
    gains = each.terms @ weights + leave[each.sources] + enter[each.targets] - ENTRY_COST
    left, right = np.append(each.sources, own), np.append(each.targets, own)
    return marginals(left, right, np.append(gains, each.costs.sum(axis=1)), 20)[: len(gains)]


def fit(scenes: Sequence[Examples]) -> Coefficients:
    whole = Examples(*map(np.concatenate, zip(*scenes, strict=True)))
    link = np.array(UNFITTED.link)
    for _ in range(40):
        chances = np.concatenate([link_chances(each, link) for each in scenes])
        link += 0.7 * _newton_step(whole.terms, whole.true, chances, link - UNFITTED.link)
    presence = logistic(whole.presence_terms, whole.present, UNFITTED.presence)
    near = logistic(whole.near_terms[whole.present], whole.near[whole.present], UNFITTED.near)
    return Coefficients(*(tuple(each.round(2).tolist()) for each in (link, presence, near)))


def main() -> None:
    settings = Settings()
    data = {name: scene(name) for name in SCENES}
    runs = {name: (fragments_of(cycles, settings), truth) for name, (cycles, truth) in data.items()}
    results = {}
    for left_out in (*SCENES, None):
        coefficients = UNFITTED
        for _ in range(ROUNDS):
            used = [run for name, run in runs.items() if name != left_out]
            coefficients = fit([examples(*run, settings, coefficients) for run in used])
        results[left_out] = coefficients._asdict()
        print(left_out or "all", coefficients, flush=True)
    source = Path(fitted.__file__)
    lines = "".join(f"    {name}={values},\n" for name, values in results.pop(None).items())
    source.write_text(
        f"{source.read_text().partition('FITTED = ')[0]}FITTED = Coefficients(\n{lines})\n"
    )
    rows = ",\n".join(f'"{name}": {json.dumps(values)}' for name, values in results.items())
    LEFT_OUT.write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    main()
