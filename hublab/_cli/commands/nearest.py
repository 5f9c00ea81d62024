import math
import re

import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import json_option, workers_option
from hublab._cli.parquet_output import asks_for_parquet, write_parquet
from hublab._cli.paths import OutputFile, labels_argument, output_stream, read_labels
from hublab._cli.stops import StopFinder, StopOptions, stop_options, stops_file
from hublab._graph.graph import counted
from hublab._labeling.nearest import check_radius, nearest_table

_ALL = "all"


def _read_k(context: click.Context, parameter: click.Parameter, text: str) -> int | None:
    if text.lower() == _ALL:
        return None
    if not re.fullmatch("[0-9]{1,18}", text):
        raise click.BadParameter(f"{text!r} is neither a count nor {_ALL!r}")
    return int(text)


@click.command("nearest")
@labels_argument
@click.option("--sources", type=stops_file, help="A table of points, or a list of nodes.  [default: all nodes]")
@click.option("--targets", type=stops_file, required=True, help="Likewise.")
@click.option("-k", default="1", metavar="N|all", callback=_read_k, help="Targets for each source.  [default: 1]")
@click.option("--radius", type=float, default=math.inf, help="The greatest distance that counts.")
@click.option("--reverse", is_flag=True, help="Measure from the target to the source.")
@click.option("-o", "--output", type=OutputFile(), help="Write here; a .parquet name gives Parquet.")
@stop_options
@workers_option
@json_option
def command(
    file: str,
    sources: str | None,
    targets: str,
    k: int | None,
    radius: float,
    reverse: bool,
    output: str | None,
    stops: StopOptions,
    workers: int | None,
    as_json: bool,
) -> None:
    """Print the nearest targets of every source, as CSV."""
    as_parquet = asks_for_parquet(output, as_json)
    radius = check_radius(radius)
    contents = read_labels(file)
    finder = StopFinder(contents, stops)
    source_stops = finder.all_nodes() if sources is None else finder.of_file(sources)
    target_stops = finder.of_file(targets)
    num_targets = len(target_stops.ends)
    found = nearest_table(
        contents,
        source_stops.ends,
        target_stops.ends,
        limit=num_targets if k is None else min(k, num_targets),
        radius=radius,
        reverse=reverse,
        workers=workers,
    )
    source_index, target_index = found["source_index"].to_numpy(), found["target_index"].to_numpy()
    tidy = tables.tidier(contents, None, source_stops.ends.are_places or target_stops.ends.are_places)
    columns = {
        "source": source_stops.names[source_index],
        "target": target_stops.names[target_index],
        "distance": tidy(found["distance"].to_numpy()),
        "source_index": source_index,
        "target_index": target_index,
        **source_stops.details("source", source_index),
        **target_stops.details("target", target_index),
    }
    with output_stream(output) as stream:
        if as_parquet:
            write_parquet(stream, [columns])
        else:
            tables.write_table(stream, [columns], as_json)
    if unserved := len(source_stops.ends) - len(np.unique(source_index)):
        click.echo(f"no target was found for {counted(unserved, 'source')}", err=True)
