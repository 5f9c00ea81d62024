import click

from hublab._cli.common import json_option, version_option
from hublab._cli.facts import describe
from hublab._cli.paths import OutputFile
from hublab._cli.reading import graph_options
from hublab._graph.graph import Graph
from hublab.interchange import read_hl_labels


@click.command("import")
@click.option(
    "-o", "--output", required=True, type=OutputFile(), help="The label file to write; - for standard output."
)
@version_option
@graph_options
@click.argument("labels", type=click.Path(dir_okay=False, allow_dash=True))
@json_option
def command(graph: Graph, labels: str, output: str, version: int | None, as_json: bool) -> None:
    """Check the LABELS that savrus/hl made for GRAPH, and save them as ours."""
    imported = read_hl_labels(labels, graph)
    imported.save(output, version=version)
    describe(imported, as_json, file=output)
