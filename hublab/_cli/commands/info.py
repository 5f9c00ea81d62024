import click

from hublab._cli.common import json_option, labels_argument
from hublab._cli.facts import describe
from hublab._labeling.labeling import load


@click.command("info")
@labels_argument
@json_option
def command(file: str, as_json: bool) -> None:
    """Show what a label file holds and how it was made."""
    describe(load(file), as_json)
