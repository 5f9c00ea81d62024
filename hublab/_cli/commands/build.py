import time
from typing import Any

import click

from hublab._building.build import METHODS, build
from hublab._building.limits import Outcome, build_within
from hublab._cli.building import building_options
from hublab._cli.common import NormType, json_option, read_norm, version_option
from hublab._cli.facts import describe
from hublab._cli.orders import read_order
from hublab._cli.paths import OutputFile, is_same_file, read_labels
from hublab._cli.reading import graph_options
from hublab._graph.graph import Graph
from hublab._labeling.labeling import Labeling

_LIMITS_NOT_MET = 3


def _read_limits(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[float, float]:
    limits: dict[float, float] = {}
    for text in texts:
        name, _, value = text.partition("=")
        try:
            p = read_norm(name)
            limit = float(value)
        except ValueError:
            raise click.BadParameter(f"{text!r} is not NORM=VALUE, such as total=36000, max=40 or 2=950") from None
        limits[p] = min(limit, limits.get(p, limit))
    return limits


@click.command("build")
@click.option(
    "-o", "--output", required=True, type=OutputFile(), help="The label file to write; - for standard output."
)
@click.option("--norm", type=NormType(), help="What to make small.  [default: total]")
@click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NORM=VALUE",
    callback=_read_limits,
    help="Meet this limit; may be repeated.",
)
@click.option("--certificate", type=OutputFile(), help="Where to save a proof that the limits are infeasible.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option(
    "--order",
    type=click.Path(dir_okay=False, allow_dash=True),
    help="For the hierarchy: a node list, an hl order or a .hub file.",
)
@click.option(
    "--like",
    type=click.Path(dir_okay=False, allow_dash=True),
    help="A .hub file of the same nodes under other weights, for a quick build.",
)
@version_option
@building_options
@graph_options
@json_option
def command(
    graph: Graph,
    output: str,
    norm: float | None,
    limits: dict[float, float],
    certificate: str | None,
    order: str | None,
    like: str | None,
    version: int | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Label GRAPH and save the labels.

    If limits are not met, the nearest labels found are saved and the status is 3.
    """
    if limits and (norm is not None or order is not None or like is not None):
        raise click.UsageError("--limit goes with none of --norm, --order and --like")
    if order is not None and like is not None:
        raise click.UsageError("give either --order or --like")
    if certificate is not None and not limits:
        raise click.UsageError("--certificate goes with --limit; for a norm's bound, use hublab report")
    start = time.perf_counter()
    if not limits:
        order_ids = None if order is None else read_order(order, graph)
        # Read and not mapped where it is to be replaced, which Windows would refuse.
        earlier = None if like is None else Labeling(read_labels(like, mapped=not is_same_file(like, output)))
        labels = build(graph, norm or "total", order=order_ids, like=earlier, **options)
        seconds = _seconds_since(start)
        labels.save(output, version=version)
        describe(labels, as_json, seconds=seconds, file=output)
        return 0
    outcome = build_within(graph, limits, **options)
    seconds = _seconds_since(start)
    outcome.labeling.save(output, version=version)
    if outcome.certificate is not None and certificate is not None:
        outcome.certificate.save(certificate)
    describe(outcome.labeling, as_json, seconds=seconds, file=output, **_verdict(outcome, as_json))
    return 0 if outcome.met else _LIMITS_NOT_MET


def _seconds_since(start: float) -> float:
    return round(time.perf_counter() - start, 2)


def _verdict(outcome: Outcome, as_json: bool) -> dict[str, Any]:
    if as_json:
        return {"met": outcome.met, "factor": outcome.factor, "infeasible": outcome.certificate is not None}
    return {"limits": str(outcome)}
