"""Searches for the settings that score best against truth, with Optuna."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import joblib

from trackflow_ros.base.errors import InputError, suggestion
from trackflow_ros.configuration import declarations_by_name, parameters_of, with_values
from trackflow_ros.evaluation import Scores
from trackflow_ros.evaluation.rules import Rules
from trackflow_ros.pipeline import Settings
from trackflow_ros.runs.cases import Case

# Limits, waits, the rig's own measures, and what the score of tracks.csv may be blind to, so that
# a search would end on an arbitrary value. Naming a stage leaves these alone.
_NOT_A_MATTER_OF_SCORE = {
    *("detector.min_range", "detector.max_range", "detector.min_height", "detector.max_height"),
    *("detector.transform_wait", "detector.map_margin", "tracker.max_wait"),
    *("tracker.min_separation", "associator.position_noise", "associator.occluded_radius"),
    *("associator.hindsight", "associator.piece_duration"),
}
_REACH = 3.0  # a setting is searched up to this factor beyond its starting values
_RANDOM_TRIALS = 8
_LEAST_GAIN = 0.5  # points; a smaller one is luck, and tends to be a loss on other data


class Trial(NamedTuple):
    settings: Settings
    value: float  # the metric's mean over the cases
    is_given: bool  # the start or the preset, not the search's own idea


@dataclass(frozen=True)
class Search:
    """What to vary, and what to raise."""

    names: Sequence[str] = ("tracker", "associator")  # stages, or single settings
    metric: str = "hota"  # a field of Scores
    trials: int = 60
    seed: int = 0
    try_preset: bool = True


def search_settings(
    cases: Sequence[Case],
    start: Settings,
    preset: Settings,
    search: Search,
    rules: Rules,
    at_once: int = 1,
) -> Iterator[Trial]:
    """Every trial as it ends, `start` first. What is not searched stays as it is there.

    Each setting's range spans its values in `start` and `preset`. Call this within `workers`.
    The same seed and `at_once` give the same trials.
    """
    try:
        import optuna
    except ImportError:
        raise InputError("tuning needs Optuna: pip install optuna") from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    start_values = [parameters_of(start), parameters_of(preset)]
    space = {
        name: _distribution(optuna.distributions, name, [each[name] for each in start_values])
        for name in _searched(search.names)
    }
    sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=search.seed)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    first = start_values if search.try_preset else start_values[:1]
    given = dict.fromkeys(tuple(each[name] for name in space) for each in first)
    for values in given:
        study.enqueue_trial(dict(zip(space, values, strict=True)))
    for done in range(0, search.trials, at_once):
        asked = [study.ask(space) for _ in range(min(at_once, search.trials - done))]
        candidates = [with_values(start, _rounded(trial.params)) for trial in asked]
        results = score_all(cases, candidates, rules)
        for trial, settings, scores in zip(asked, candidates, results, strict=True):
            value = fmean(getattr(each, search.metric) for each in scores)
            study.tell(trial, value)
            yield Trial(settings, value, trial.number < len(given))


def best_of(trials: Sequence[Trial]) -> Trial:
    """The highest score, but the start or the preset unless the search clearly beats them."""
    return max(trials, key=lambda trial: trial.value + _LEAST_GAIN * trial.is_given)


def score_all(
    cases: Sequence[Case], candidates: Sequence[Settings], rules: Rules
) -> list[list[Scores]]:
    """For each candidate, its scores on each case."""
    jobs = (joblib.delayed(case.score)(each, rules) for each in candidates for case in cases)
    scores = joblib.Parallel(batch_size=1)(jobs)
    return [scores[start : start + len(cases)] for start in range(0, len(scores), len(cases))]


def _searched(names: Sequence[str]) -> list[str]:
    declarations = declarations_by_name()
    chosen = []
    for name in names:
        of_stage = [
            known
            for known, declaration in declarations.items()
            if known.startswith(f"{name}.")
            and isinstance(declaration.default, float)
            and known not in _NOT_A_MATTER_OF_SCORE
        ]
        if not of_stage and name not in declarations:
            known = [*declarations, *(each.split(".")[0] for each in declarations)]
            raise InputError(f"there is no stage or setting {name!r}; {suggestion(name, {*known})}")
        chosen += of_stage or [name]
    return list(dict.fromkeys(chosen))


def _distribution(distributions: Any, name: str, starts: list[Any]) -> Any:
    declaration = declarations_by_name()[name]
    if isinstance(declaration.default, bool) or declaration.choices:
        return distributions.CategoricalDistribution(declaration.choices or (False, True))
    if not isinstance(declaration.default, int | float):
        raise InputError(f"{name} cannot be searched, as it is neither a number nor a choice")
    floor, ceiling = declaration.within or (-float("inf"), float("inf"))
    least, most = min(starts), max(starts)
    if least > 0:
        low, high = least / _REACH, most * _REACH
    else:
        width = max(-least, abs(most), abs(declaration.default)) or 1.0
        low, high = least - width, most + width
    low, high = max(low, floor), min(high, ceiling)
    if isinstance(declaration.default, int):
        return distributions.IntDistribution(int(max(low, min(least, 1))), int(high))
    return distributions.FloatDistribution(low, high, log=low > 0)


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    """To four digits, so that the file that is written holds just what was scored."""
    return {
        name: float(f"{value:.4g}") if isinstance(value, float) else value
        for name, value in values.items()
    }
