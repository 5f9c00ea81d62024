import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import json_option, print_json, workers_option
from hublab._cli.paths import labels_argument, read_labels
from hublab._formats.pairs import read_pairs
from hublab._labeling.batches import pair_distances
from hublab._labeling.contents import Contents
from hublab._labeling.labeling import Labeling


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
    for word in ends:
        if word.startswith("--"):
            raise click.NoSuchOption(word)
    if len(ends) != (2 if pairs is None else 0):
        raise click.UsageError("give either two nodes, S and T, or --pairs FILE")
    if pairs is not None and with_path:
        raise click.UsageError("--path goes with S and T, not with --pairs")
    contents = read_labels(file)
    if pairs is None:
        _print_one(contents, ends, with_path, as_json)
    else:
        _print_many(contents, pairs, encoding, workers, as_json)


def _print_one(contents: Contents, ends: tuple[str, ...], with_path: bool, as_json: bool) -> None:
    labels = Labeling(contents)
    index = contents.index
    source, target = index.ids[index.parse(ends)].tolist()
    distance = labels.distance(source, target)
    if as_json:
        answer = {"source": source, "target": target, "distance": distance, "hub": labels.hub(source, target)}
        if with_path:
            answer["path"] = labels.path(source, target)
        print_json(answer)
        return
    click.echo(tables.distance_cells(np.array([distance]))[0])
    if with_path:
        route = index.ids[index.numbers(labels.path(source, target))]
        click.echo(",".join(tables.id_cells(route)))


def _print_many(contents: Contents, pairs: str, encoding: str | None, workers: int | None, as_json: bool) -> None:
    index = contents.graph.index
    # It waits for the first answers, so that a file that cannot be read prints nothing.
    unprinted_header = "" if as_json else "source,target,distance\n"
    for source_numbers, target_numbers in read_pairs(pairs, index, encoding):
        sources = index.ids[source_numbers]
        targets = index.ids[target_numbers]
        distances = pair_distances(contents, sources, targets, workers)
        if as_json:
            for source, target, distance in zip(sources.tolist(), targets.tolist(), distances.tolist(), strict=True):
                print_json({"source": source, "target": target, "distance": distance})
        else:
            click.echo(unprinted_header + tables.pair_lines(sources, targets, distances), nl=False)
            unprinted_header = ""
    click.echo(unprinted_header, nl=False)
