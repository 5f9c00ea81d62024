import click

from hublab._cli.common import json_option
from hublab._cli.facts import describe
from hublab._cli.paths import labels_argument, read_labels
from hublab._labeling.labeling import Labeling


@click.command("info")
@labels_argument
@json_option
def command(file: str, as_json: bool) -> None:
    """Show what a label file holds and how it was made."""
    describe(Labeling(read_labels(file)), as_json)
