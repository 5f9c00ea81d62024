"""Options and output that several subcommands share."""

import json
import math
from collections.abc import Mapping
from typing import Any

import click

from hublab._errors import OptionError
from hublab._labeling.hub_file import LATEST_VERSION
from hublab._norms import parse_norm


def read_norm(text: str) -> float:
    """The exponent that a word of the command line stands for."""
    try:
        return parse_norm(float(text))
    except ValueError:
        return parse_norm(text.lower())


class NormType(click.ParamType):
    name = "total|max|P"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return read_norm(str(value))
        except OptionError as error:
            self.fail(str(error), param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
version_option = click.option(
    "--version",
    type=click.IntRange(1, LATEST_VERSION),
    help="The label file's format; release 1.0 reads only 1.  [default: 2, or 3 with turns]",
)
along_option = click.option(
    "--along", metavar="NAME", help="Give the sum of this kept attribute along the route, in place of the distance."
)
workers_option = click.option("--workers", type=int, help="Threads to use.  [default: one for each core]")


def json_line(value: Any) -> str:
    """A line of strict JSON, in which an infinite number is null."""
    return json.dumps(_finite(value), default=str, allow_nan=False) + "\n"


def print_json(value: Any) -> None:
    click.echo(json_line(value), nl=False)


def print_facts(facts: Mapping[str, object]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"{name:<{width}}  {value}")


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
