import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import json_option, labels_argument, print_json, workers_option
from hublab._formats.pairs import read_pairs
from hublab._graph.graph import record_of
from hublab._labeling.labeling import Labeling, contents_of, load


# Unknown options pass as arguments, so that an id may be negative.
@click.command("query", context_settings={"ignore_unknown_options": True})
@labels_argument
@click.argument("ends", metavar="[S T]", nargs=-1)
@click.option("--pairs", type=click.Path(allow_dash=True), help="A table or .p2p file of pairs; prints CSV.")
@click.option("--path", "with_path", is_flag=True, help="Also print the route from S to T.")
@click.option("--encoding", metavar="NAME", help="The code page of the pairs, such as cp1252.")
@workers_option
@json_option
def command(
    file: str,
    ends: tuple[str, ...],
    pairs: str | None,
    with_path: bool,
    encoding: str | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Print the distance from S to T, or of many pairs."""
    if unknown := [word for word in ends if word.startswith("--")]:
        raise click.NoSuchOption(unknown[0])
    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two nodes, S and T, or --pairs FILE")
    if pairs is not None and with_path:
        raise click.UsageError("--path goes with S and T, not with --pairs")
    labels = load(file)
    if pairs is not None:
        _stream(labels, pairs, encoding, workers, as_json)
        return
    index = contents_of(labels).index
    s, t = index.ids[index.parse(ends)].tolist()
    distance = labels.distance(s, t)
    if as_json:
        route = {"path": labels.path(s, t)} if with_path else {}
        print_json({"source": s, "target": t, "distance": distance, "hub": labels.hub(s, t)} | route)
        return
    click.echo(tables.distance_cells(np.array([distance]))[0])
    if with_path:
        click.echo(",".join(tables.id_cells(index.ids[index.numbers(labels.path(s, t))])))


def _stream(labels: Labeling, pairs: str, encoding: str | None, workers: int | None, as_json: bool) -> None:
    index = record_of(labels.graph).index
    header = "" if as_json else "source,target,distance\n"
    for numbers in read_pairs(pairs, index, encoding):
        sources, targets = (index.ids[column] for column in numbers)
        distances = labels.distances(sources, targets, workers=workers)
        if as_json:
            for s, t, distance in zip(sources.tolist(), targets.tolist(), distances.tolist(), strict=True):
                print_json({"source": s, "target": t, "distance": distance})
        else:
            click.echo(header + tables.pair_lines(sources, targets, distances), nl=False)
            header = ""
    click.echo(header, nl=False)
