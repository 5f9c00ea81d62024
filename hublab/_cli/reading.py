"""The GRAPH argument and the options for reading it, for every command that starts from a graph."""

import functools
import re
import warnings
from collections.abc import Callable
from typing import Any

import click
import numpy as np

from hublab._errors import HublabError
from hublab._formats.pairs import read_nodes
from hublab._formats.read import FORMATS, read_arcs
from hublab._formats.reading import Reading, ReadOptions
from hublab._graph.graph import Graph, counted

_PARAMETERS = (
    click.argument("graph", type=click.Path(allow_dash=True)),
    click.option(
        "--format",
        "graph_format",
        type=click.Choice(list(FORMATS), case_sensitive=False),
        metavar="NAME",
        help=f"The format of GRAPH: {', '.join(FORMATS)}.  [default: detected]",
    ),
    click.option("--weight", metavar="COLUMN", help="The column or attribute that holds the weights."),
    click.option("--hops", is_flag=True, help="Ignore weights and count arcs."),
    click.option("--directed/--undirected", default=None, help="Override what the file says."),
    click.option("--source", metavar="COLUMN", help="The column at which arcs start: a name, or a position from 0."),
    click.option("--target", metavar="COLUMN", help="The column at which arcs end."),
    click.option("--oneway", metavar="COLUMN", help="The column of directions: false is both ways, -1 backward."),
    click.option("--reverse-weight", metavar="COLUMN", help="The weights of the arcs back; negative is no arc."),
    click.option("--node-id", metavar="NAME", help="The attribute of GraphML nodes that holds their ids."),
    click.option("--no-through", type=click.Path(dir_okay=False), help="A list of nodes that routes may not cross."),
    click.option("--encoding", metavar="NAME", help="The code page of GRAPH, such as cp1252."),
    click.option("--separator", metavar="CHAR", help="What parts the cells of a table: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table."),
    click.option("--header/--no-header", default=None, help="Whether a table starts with its column names."),
)
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_FLAGS = {
    "weight=False": "--hops",
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "header=True": "--header",
    "header=False": "--no-header",
}
_ARGUMENT = re.compile(
    r"(?<!\S)\(?(format|weight|directed|source|target|oneway|reverse_weight|node_id|encoding|separator|decimal|header)"
    r"=(True|False)?"
)


def graph_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add GRAPH and its options to a command, which is then called with the keyword `graph`."""

    @functools.wraps(command)
    def with_graph(
        *,
        graph: str,
        graph_format: str | None,
        weight: str | None,
        hops: bool,
        directed: bool | None,
        source: str | None,
        target: str | None,
        oneway: str | None,
        reverse_weight: str | None,
        node_id: str | None,
        no_through: str | None,
        encoding: str | None,
        separator: str | None,
        decimal: str | None,
        header: bool | None,
        **others: Any,
    ) -> Any:
        if hops and weight is not None:
            raise click.UsageError("give either --weight or --hops")
        separator = separator and _SEPARATORS.get(separator, separator)
        options = ReadOptions(
            source=source,
            target=target,
            weight=weight,
            reverse_weight=reverse_weight,
            oneway=oneway,
            hops=hops,
            directed=directed,
            node_id=node_id,
            separator=separator,
            decimal=decimal,
            header=header,
        )
        return command(graph=_read(graph, graph_format, options, encoding, no_through), **others)

    decorated: Callable[..., Any] = with_graph
    for parameter in reversed(_PARAMETERS):
        decorated = parameter(decorated)
    return decorated


def _read(path: str, format: str | None, options: ReadOptions, encoding: str | None, no_through: str | None) -> Graph:
    try:
        with warnings.catch_warnings(record=True) as caught:
            reading = read_arcs(path, format, options, encoding)
    except HublabError as error:
        raise type(error)(_in_flags(str(error))) from None
    for warning in caught:
        warnings.warn(_in_flags(str(warning.message)), warning.category, stacklevel=1)
    index = reading.arcs.index
    zones = [] if no_through is None else list(read_nodes(no_through, index, encoding))
    graph = Graph(reading.arcs.assemble(index.ids[np.concatenate(zones)] if zones else None))
    click.echo(f"read {'standard input' if path == '-' else path}: {_summary(reading, graph)}", err=True)
    return graph


def _in_flags(message: str) -> str:
    """Name options as the command line spells them."""

    def flag(match: re.Match[str]) -> str:
        opening = "(" * match[0].startswith("(")
        has_value = match.string[match.end() : match.end() + 1] not in ("", " ", ",")
        own_flag = "--" + match[1].replace("_", "-") + (" " if has_value else "")
        return opening + _FLAGS.get(match[0].lstrip("("), own_flag)

    return _ARGUMENT.sub(flag, message)


def _summary(reading: Reading, graph: Graph) -> str:
    arcs = reading.arcs
    loops = arcs.tails == arcs.heads
    closed = 0 if arcs.weights is None else int(np.count_nonzero(np.isinf(arcs.weights) & ~loops))
    kept = graph.num_arcs if arcs.directed else graph.num_arcs // 2
    merged = len(loops) - int(loops.sum()) - closed - kept
    if arcs.weights is None:
        weights = "no weights (counting hops)"
    else:
        weights = f"weights from {reading.weight_origin}" if reading.weight_origin else "weighted"
    facts = [reading.format, counted(graph.num_nodes, "node"), counted(graph.num_arcs, "arc")]
    facts += ["directed" if graph.directed else "undirected", weights, *reading.notes]
    for count, noun, fate in (
        (len(arcs.zones), "zone", "that routes may not cross"),
        (int(loops.sum()), "loop", "dropped"),
        (closed, "closed arc", "dropped"),
        (merged, "parallel arc", "merged"),
    ):
        if count:
            facts.append(f"{counted(count, noun)} {fate}")
    return ", ".join(facts)
