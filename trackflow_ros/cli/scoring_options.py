"""The options that say how tracks are scored."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click


def scoring_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --match, --region and --labelled-only; the command receives them as `rules`."""

    @click.option(
        "--match",
        default=0.5,
        show_default=True,
        metavar="METRES",
        help="A track this close to a true object has found it.",
    )
    @click.option(
        "--region",
        metavar="X,Y,X,Y...",
        help="Score only here: two opposite corners of a rectangle, or the corners of a polygon.",
    )
    @click.option(
        "--labelled-only",
        is_flag=True,
        help="Score only at the times the truth lists. Otherwise a track at another time is false.",
    )
    @wraps(command)
    def with_rules(*, match: float, region: str | None, labelled_only: bool, **others: Any) -> None:
        from trackflow_ros.evaluation import Region
        from trackflow_ros.evaluation.rules import Rules

        area = None if region is None else Region.parse(region)
        command(rules=Rules(match, area, labelled_only), **others)

    return with_rules
