"""The options of the commands that build labels."""

from collections.abc import Callable
from typing import Any

import click

from hublab._cli.common import workers_option

_OPTIONS = (
    click.option("--effort", type=float, default=1, help="Scales the improvement; 0 skips it.  [default: 1]"),
    click.option("--alpha", type=float, help="How eager the greedy is; at least 1.  [default: 1.05]"),
    click.option("--paths", type=click.Choice(["any", "single"]), help="Which shortest paths may cover a pair."),
    click.option("--oracle", type=click.Choice(["peeling", "exact"]), help="How the greedy finds dense subgraphs."),
    click.option("--seed", type=int, default=0, help="Of all random choices.  [default: 0]"),
    workers_option,
    click.option("--progress/--no-progress", default=None, help="Show a bar.  [default: on a terminal]"),
)


def building_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
