from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from hublab._cli import geojson, tables
from hublab._cli.common import along_option, json_option, print_json, workers_option
from hublab._cli.parquet_output import asks_for_parquet, write_parquet
from hublab._cli.paths import DASH, OutputFile, labels_argument, output_stream, read_labels
from hublab._cli.stops import Pairs, StopFinder, StopOptions, stop_options, stops_file
from hublab._labeling.batches import pair_distances
from hublab._labeling.contents import Contents
from hublab._labeling.routes import find_route, meeting_vertex

_PLAIN_COLUMNS = ("source", "target", "distance")


# Unknown options pass as arguments, so that an id or a longitude may be negative.
@click.command("query", context_settings={"ignore_unknown_options": True})
@labels_argument
@click.argument("ends", metavar="[S T]", nargs=-1)
@click.option("--pairs", type=stops_file, help="A table of pairs of nodes or of points, or a .p2p file; prints CSV.")
@click.option("--path", "with_path", is_flag=True, help="Also print the route from S to T.")
@click.option(
    "--geojson",
    "geojson_file",
    type=OutputFile(),
    is_flag=False,
    flag_value=DASH,
    metavar="[OUTPUT]",
    help="Write the routes for a map viewer, to this file or to standard output.",
)
@click.option("-o", "--output", type=OutputFile(), help="Write the table here; a .parquet name gives Parquet.")
@along_option
@stop_options
@workers_option
@json_option
def command(
    file: str,
    ends: tuple[str, ...],
    pairs: str | None,
    with_path: bool,
    geojson_file: str | None,
    output: str | None,
    along: str | None,
    stops: StopOptions,
    workers: int | None,
    as_json: bool,
) -> None:
    """Print the distance from S to T, or of many pairs.

    S and T are nodes, or points that are written LONGITUDE,LATITUDE.
    """
    for word in ends:
        if word.startswith("--"):
            raise click.NoSuchOption(word)
    if len(ends) != (2 if pairs is None else 0):
        hint = "" if geojson_file is None else "; put --geojson after S and T"
        raise click.UsageError(f"give either two nodes, S and T, or --pairs FILE{hint}")
    if pairs is not None and with_path:
        raise click.UsageError("--path goes with S and T, not with --pairs")
    if geojson_file is not None and (with_path or as_json):
        raise click.UsageError("--geojson goes with neither --path nor --json")
    if output is not None and (pairs is None or geojson_file is not None):
        raise click.UsageError("--output goes with --pairs, and not with --geojson")
    as_parquet = asks_for_parquet(output, as_json)
    contents = read_labels(file)
    finder = StopFinder(contents, stops)
    parts = iter([Pairs(finder.of_word(ends[0]), finder.of_word(ends[1]))]) if pairs is None else finder.pairs(pairs)
    if geojson_file is not None:
        geojson.require_degrees(contents)
    tidiers = {has_places: tables.tidier(contents, along, has_places) for has_places in (False, True)}

    def answer(part: Pairs) -> tables.Columns:
        sources, targets = part.sources.ends, part.targets.ends
        tidy = tidiers[sources.are_places or targets.are_places]
        return _columns(part, tidy(pair_distances(contents, sources, targets, workers, along)))

    if geojson_file is not None:
        features = (feature for part in parts for feature in _features(contents, part, answer(part)))
        with output_stream(geojson_file) as stream:
            geojson.write_features(stream, features)
    elif pairs is None:
        pair = next(parts)
        _print_one(contents, pair, answer(pair), with_path, as_json)
    else:
        with output_stream(output) as stream:
            if as_parquet:
                write_parquet(stream, map(answer, parts))
            else:
                tables.write_table(stream, map(answer, parts), as_json, names_if_empty=_PLAIN_COLUMNS)


def _print_one(contents: Contents, pair: Pairs, columns: tables.Columns, with_path: bool, as_json: bool) -> None:
    source, target = pair.sources.ends, pair.targets.ends
    route = find_route(contents, source, target) if with_path else None
    path = contents.ids_of([] if route is None else route.vertices)
    if as_json:
        (answer,) = tables.records(columns)
        hub = meeting_vertex(contents, source, target)
        answer["hub"] = None if hub is None else contents.ids_of([hub]).tolist()[0]
        print_json(answer | ({"path": path.tolist()} if with_path else {}))
        return
    click.echo(tables.distance_cells(columns["distance"])[0])
    if with_path:
        click.echo(",".join(tables.id_cells(path)))


def _columns(pairs: Pairs, distances: np.ndarray) -> tables.Columns:
    return {
        **({} if pairs.names is None else {"name": pairs.names}),
        "source": pairs.sources.names,
        "target": pairs.targets.names,
        "distance": distances,
        **pairs.sources.details("source"),
        **pairs.targets.details("target"),
    }


def _features(contents: Contents, pairs: Pairs, columns: tables.Columns) -> Iterator[dict[str, Any]]:
    for row, record in enumerate(tables.records(columns)):
        yield geojson.route_feature(contents, pairs, row, record)
