"""Recordings whose people were counted."""

import pytest

from trackflow_ros.pipeline import Pipeline
from trackflow_ros.runs.source import Recording, feed, open_source


@pytest.mark.parametrize(
    ("bag", "people"),
    [
        ("walkers_counted/example1", 1),
        ("walkers_counted/example2", 3),
        ("walkers_counted/example3", 2),
        ("walkers_counted/example5", 2),
        ("walkers_2024/03", 0),
    ],
)
def test_the_count_is_exact(shared, bag, people):
    with open_source(Recording(shared / "data" / bag)) as source:
        pipeline = Pipeline(frame=source.frame)
        outputs = [*(feed(pipeline, *event) for event in source.events), pipeline.finish()]
    assert len({path.id for output in outputs for path in output.trajectories}) == people
