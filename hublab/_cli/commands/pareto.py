from pathlib import Path
from typing import Any

import click

from hublab._building.pareto import pareto
from hublab._cli.building import building_options
from hublab._cli.common import OutputPath, json_option, print_json
from hublab._cli.reading import graph_options
from hublab._graph.graph import Graph, record_of
from hublab._labeling.labeling import contents_of
from hublab._proof import plots
from hublab._proof.bounds import Frontier
from hublab._runtime.runner import Runner


@click.command("pareto")
@click.option("-o", "--output", type=click.Path(file_okay=False), help="A folder for the labels, as max-N.hub.")
@click.option("--bounds", is_flag=True, help="Also prove a least total for each largest label.")
@click.option("--plot", type=OutputPath(), help="Draw the curve and the impossible region in this picture file.")
@building_options
@graph_options
@json_option
def command(graph: Graph, output: str | None, bounds: bool, plot: str | None, as_json: bool, **options: Any) -> None:
    """Show how the total size trades against the largest label."""
    if plot is not None:
        plots.picture_format(plot)
    if output is not None:
        Path(output).mkdir(parents=True, exist_ok=True)
    curve = pareto(graph, **options)
    points = [(int(labels.norm(1)), int(labels.norm("max"))) for labels in curve]
    count = max(len(curve[0].sizes), 1)
    rows: list[dict[str, float]] = [{"max": cap, "total": total, "average": total / count} for total, cap in points]
    if output is not None:
        for labels in curve:
            labels.save(Path(output, f"max-{labels.norm('max')}.hub"))
    if bounds or plot is not None:
        with Runner(options["workers"], options["progress"]) as runner:
            frontier = Frontier(
                record_of(graph).network, contents_of(curve[-1]).entries(), points, options["effort"], runner
            )
        for row, (_, cap) in zip(rows, points, strict=True):
            row["least_total"] = frontier.least_total(cap)
        if plot is not None:
            plots.pareto_curve(points, frontier, plot)
    if as_json:
        print_json(rows)
        return
    titles = {"max": "largest", "total": "total", "average": "average", "least_total": "proven least"}
    click.echo("".join(f"{titles[name]:>14}" for name in rows[0]))
    for row in rows:
        click.echo("".join(f"{value:>14,.{2 * (name == 'average')}f}" for name, value in row.items()))
