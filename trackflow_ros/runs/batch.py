"""Many recordings side by side, each into its own folder. One that fails does not stop the rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import joblib

from trackflow_ros.base.errors import InputError, describe_failure
from trackflow_ros.pipeline import Settings
from trackflow_ros.recordings import split_topics, whole_folder
from trackflow_ros.runs.extras import Extras
from trackflow_ros.runs.results import RESULT_NAMES
from trackflow_ros.runs.single import Outcome, track_recording
from trackflow_ros.runs.source import Recording

# Before 1.3, as on Ubuntu 22.04, joblib hands over the results only when all are there.
_AS_THEY_COME = {"return_as": "generator"} if hasattr(joblib, "parallel_config") else {}


class Finished(NamedTuple):
    name: str  # of its folder
    outcome: Outcome | None
    failure: str = ""


def track_many(
    recordings: Sequence[Recording],
    settings: Settings,
    folder: Path,
    extras: Extras,
    overwrite: bool = False,
) -> Iterator[Finished]:
    """Each run, in the order given. Call it within `workers`."""
    inputs = [split_topics(recording.path)[0] for recording in recordings]
    # The folders are staged here, as a worker that is killed cannot clean up after itself.
    with ExitStack() as all_stagings:
        stagings, jobs = {}, []
        for name, recording in zip(_folder_names(inputs), recordings, strict=True):
            stagings[name] = all_stagings.enter_context(ExitStack())
            try:
                staged = whole_folder(folder / name, RESULT_NAMES, overwrite, inputs)
                staging = stagings[name].enter_context(staged).absolute()
            except InputError as refusal:
                yield Finished(name, None, str(refusal))
                continue
            anywhere = replace(recording, path=recording.path.absolute(), scratch_in=staging)
            jobs.append(joblib.delayed(_attempt)(name, anywhere, settings, staging, extras))
        for finished in joblib.Parallel(batch_size=1, **_AS_THEY_COME)(jobs):
            try:
                with stagings[finished.name]:
                    if finished.failure:
                        raise InputError(finished.failure)
            except (InputError, OSError) as error:
                finished = Finished(finished.name, None, describe_failure(error))
            yield finished


def _attempt(
    name: str, recording: Recording, settings: Settings, folder: Path, extras: Extras
) -> Finished:
    if not folder.is_dir():
        return Finished(name, None, f"the worker does not see {folder.parents[1]}; share that disk")
    try:
        return Finished(name, track_recording(recording, settings, folder, extras=extras))
    except (InputError, OSError) as error:
        return Finished(name, None, describe_failure(error))
    except Exception as error:
        return Finished(name, None, f"{error!r}; run this input alone to see where")


def _folder_names(paths: list[Path]) -> list[str]:
    """Each input's name; where names clash, with that of its folder, and then with a number."""
    paths = [path.resolve() for path in paths]
    stems = [path.name if path.is_dir() else path.stem.removesuffix(".bag") for path in paths]
    uses = Counter(stems)
    names: list[str] = []
    for path, stem in zip(paths, stems, strict=True):
        name = f"{path.parent.name}-{stem}" if uses[stem] > 1 else stem
        while name in names:
            name += f"-{len(names) + 1}"
        names.append(name)
    return names
