"""`trackflow tune`: search settings against truth, and write the best as a parameter file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trackflow_ros.cli.options import (
    chosen_preset,
    input_options,
    overwrite_option,
    scoring_options,
    settings_options,
    worker_options,
)
from trackflow_ros.cli.progress import notes_withheld, progress_bar

if TYPE_CHECKING:
    from trackflow_ros.evaluation import Scores
    from trackflow_ros.evaluation.rules import Rules
    from trackflow_ros.pipeline import Settings
    from trackflow_ros.runs import Recording
    from trackflow_ros.runs.cases import Case
    from trackflow_ros.runs.tuning import Search, Trial

_PATH = click.Path(path_type=Path, readable=False)
Pairs = tuple[tuple[Path, Path], ...]


@click.command("tune")
@click.option(
    "--on",
    "tuned_on",
    required=True,
    multiple=True,
    type=(_PATH, _PATH),
    metavar="INPUT TRUTH",
    help="A bag or table to tune on, and its truth. May be repeated.",
)
@click.option(
    "--check",
    "checked_on",
    multiple=True,
    type=(_PATH, _PATH),
    metavar="INPUT TRUTH",
    help="One to judge the result on.  [default: the last third of each --on]",
)
@click.option("--out", required=True, type=_PATH, metavar="FILE", help="The ROS parameter file.")
@click.option(
    "--search",
    "names",
    multiple=True,
    metavar="NAME",
    help="A stage or a stage.key to vary. May be repeated.  [default: tracker, associator]",
)
@click.option("--trials", default=60, show_default=True, type=click.IntRange(min=1), metavar="N")
@click.option(
    "--metric",
    default="hota",
    show_default=True,
    type=click.Choice(["hota", "idf1", "mota"], case_sensitive=False),
)
@click.option(
    "--seed", default=0, show_default=True, type=click.IntRange(0, 2**32 - 1), metavar="N"
)
@settings_options
@input_options
@scoring_options
@worker_options
@overwrite_option
def command(
    tuned_on: Pairs,
    checked_on: Pairs,
    out: Path,
    names: tuple[str, ...],
    trials: int,
    metric: str,
    seed: int,
    settings: "Settings",
    recording_at: Callable[[Path], "Recording"],
    rules: "Rules",
    jobs: int | None,
    cluster: str | None,
    overwrite: bool,
) -> None:
    """Search for the settings under which tracks.csv scores best.

    The search starts from your settings and from the plain preset. Its result is judged on data
    that it has not seen. Use the file with --config, or as a launch file's params_file.
    """
    from trackflow_ros.configuration import format_parameter_file, load_settings, parameters_of
    from trackflow_ros.recordings import check_output, whole_file
    from trackflow_ros.runs.tuning import Search, score_all, search_settings
    from trackflow_ros.runs.workers import workers

    given = click.get_current_context().params
    inputs = [path for pair in tuned_on + checked_on for path in pair]
    check_output(out, overwrite, [*inputs, *given["files"]])
    tuning, checking = _cases(tuned_on, recording_at), _cases(checked_on, recording_at)
    if not checking:
        tuning, checking = map(list, zip(*(case.split() for case in tuning), strict=True))
    search = Search(names or Search.names, metric, trials, seed)
    preset = load_settings(chosen_preset(given["preset"], given["rig"]))
    with workers(jobs, cluster) as at_once, notes_withheld():
        # First, so that truth which does not fit is refused before the search.
        (before,) = score_all(tuning + checking, [settings], rules)
        best = _best(search_settings(tuning, settings, preset, search, rules, at_once), search)
        (after,) = score_all(tuning + checking, [best], rules)
    verdict = _verdict(tuning, checking, before, after, metric)
    remarks = "".join(f"# {line}\n" for line in ["Written by `trackflow tune`.", *verdict])
    old, new = parameters_of(settings), parameters_of(best)
    with whole_file(out, overwrite) as path:
        path.write_text(remarks + format_parameter_file(new), encoding="utf-8")
    changes = [f"{name}: {old[name]} -> {new[name]}" for name in new if new[name] != old[name]]
    click.echo("\n".join([*changes, "", *verdict, "", f"The settings are in {out}"]))


def _best(trials: Iterable["Trial"], search: "Search") -> "Settings":
    from trackflow_ros.runs.tuning import best_of

    ended = []
    with progress_bar(search.trials, "trials") as bar:
        for trial in trials:
            ended.append(trial)
            best = best_of(ended)
            bar.set_postfix_str(f"best {search.metric.upper()} {best.value:.1f}")
            bar.update()
    return best.settings


def _cases(pairs: Pairs, recording_at: Callable[[Path], "Recording"]) -> list["Case"]:
    """Each input is opened once here, so that a bad one is refused before the search."""
    from trackflow_ros.recordings import read_table
    from trackflow_ros.runs.cases import Case
    from trackflow_ros.runs.source import open_source

    cases = []
    for path, truth in pairs:
        with open_source(recording_at(path)):
            anywhere = replace(recording_at(path), path=path.absolute())
            cases.append(Case(str(path), anywhere, read_table(truth, need_ids=True)))
    return cases


def _verdict(
    tuning: Sequence["Case"],
    checking: Sequence["Case"],
    before: Sequence["Scores"],
    after: Sequence["Scores"],
    metric: str,
) -> list[str]:
    old, new = ([getattr(scores, metric) for scores in each] for each in (before, after))
    labels = [f"tuned on {case.name}" for case in tuning]
    labels += [f"not tuned on {case.name}" for case in checking]
    lines = [
        f"{metric.upper()} {was:5.1f} -> {now:5.1f}  {label}"
        for label, was, now in zip(labels, old, new, strict=True)
    ]
    if sum(new[len(tuning) :]) <= sum(old[len(tuning) :]):
        lines.append("No gain on the data not tuned on: keep your settings, or tune on more data.")
    return lines
