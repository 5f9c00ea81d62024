import click

from hublab._cli.common import json_option, labels_argument, print_json, workers_option
from hublab._labeling.labeling import load


@click.command("verify")
@labels_argument
@click.option("--samples", type=int, help="Sources to check.  [default: all, up to 10,000 nodes]")
@workers_option
@json_option
def command(file: str, samples: int | None, workers: int | None, as_json: bool) -> None:
    """Check a label file's checksums, and its distances against Dijkstra."""
    labels = load(file)
    pairs = labels.verify(samples, workers=workers)
    whole = pairs == labels.graph.num_nodes**2
    if as_json:
        print_json({"ok": True, "pairs": pairs, "all_pairs": whole})
    else:
        click.echo(f"ok: {'all ' if whole else 'a sample of '}{pairs:,} pairs agree with Dijkstra")
