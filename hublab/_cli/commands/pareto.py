from pathlib import Path
from typing import Any

import click

from hublab._building.pareto import pareto
from hublab._cli.building import building_options
from hublab._cli.common import json_option, print_json, version_option
from hublab._cli.facts import average_size
from hublab._cli.paths import OutputFile, OutputFolder
from hublab._cli.reading import graph_options
from hublab._graph.graph import Graph
from hublab._labeling.labeling import contents_of
from hublab._proof import plots
from hublab._proof.frontier import Frontier
from hublab._runtime.runner import Runner

# For each figure of a row: its column's title, and its digits after the point.
_COLUMNS = {"max": ("largest", 0), "total": ("total", 0), "average": ("average", 2), "least_total": ("proven least", 0)}
_COLUMN_WIDTH = 14


@click.command("pareto")
@click.option("-o", "--output", type=OutputFolder(), help="A folder for the labels, as max-N.hub.")
@click.option("--bounds", is_flag=True, help="Also prove a least total for each largest label.")
@click.option("--plot", type=OutputFile(), help="Draw the curve and the impossible region in this picture file.")
@version_option
@building_options
@graph_options
@json_option
def command(
    graph: Graph, output: str | None, bounds: bool, plot: str | None, version: int | None, as_json: bool, **options: Any
) -> None:
    """Show how the total size trades against the largest label."""
    if plot is not None:
        plots.picture_format(plot)
    if output is not None:
        Path(output).mkdir(parents=True, exist_ok=True)
    curve = pareto(graph, **options)
    if output is not None:
        for labels in curve:
            labels.save(Path(output, f"max-{labels.norm('max')}.hub"), version=version)
    rows = [
        {"max": labels.norm("max"), "total": labels.norm("total"), "average": average_size(labels)} for labels in curve
    ]
    if bounds or plot is not None:
        points = [(int(row["total"]), int(row["max"])) for row in rows]
        least_in_total = contents_of(curve[-1])
        network = least_in_total.graph.network
        with Runner(options["workers"], options["progress"]) as runner:
            frontier = Frontier(network, least_in_total.entries(), points, options["effort"], runner)
        for row in rows:
            row["least_total"] = frontier.least_total(int(row["max"]))
        if plot is not None:
            plots.pareto_curve(points, frontier, plot)
    if as_json:
        print_json(rows)
    else:
        _print_table(rows)


def _print_table(rows: list[dict[str, float]]) -> None:
    columns = {name: _COLUMNS[name] for name in rows[0]}
    click.echo("".join(title.rjust(_COLUMN_WIDTH) for title, _ in columns.values()))
    for row in rows:
        cells = [f"{row[name]:,.{digits}f}" for name, (_, digits) in columns.items()]
        click.echo("".join(cell.rjust(_COLUMN_WIDTH) for cell in cells))
