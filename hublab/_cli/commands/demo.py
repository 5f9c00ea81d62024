import time

import click
import numpy as np

from hublab._building.build import build
from hublab._cli.common import json_option, print_facts, print_json
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.graph import record_of
from hublab._runtime.memory import format_bytes
from hublab.generators import road_network

_PAIRS = 1_000_000
_SEARCHES = 10


@click.command("demo")
@click.option("--nodes", type=click.IntRange(2), default=800, show_default=True, help="The size of the network.")
@click.option("--seed", type=int, default=0, show_default=True)
@json_option
def command(nodes: int, seed: int, as_json: bool) -> None:
    """Label a generated road network, check it against Dijkstra, and show sizes and speeds."""
    graph = road_network(nodes, seed=seed)
    start = time.perf_counter()
    labels = build(graph, seed=seed)
    built = time.perf_counter() - start
    checked = labels.verify()
    sources, targets = np.random.default_rng(seed).integers(nodes, size=(2, _PAIRS))
    start = time.perf_counter()
    labels.distances(sources, targets, workers=1)
    query = (time.perf_counter() - start) / _PAIRS
    start = time.perf_counter()
    for source in sources[:_SEARCHES]:
        shortest_path_tree(record_of(graph).network.forward, source)
    search = (time.perf_counter() - start) / _SEARCHES
    report = labels.report()
    if as_json:
        times = {"build_seconds": built, "query_seconds": query, "dijkstra_seconds": search}
        print_json({"nodes": nodes, "arcs": graph.num_arcs, "checked_pairs": checked} | times | report.to_dict())
        return
    print_facts(
        {
            "network": f"{nodes:,} nodes and {graph.num_arcs:,} arcs, generated",
            "build": f"{built:.2f} s, for {format_bytes(labels.nbytes)} of labels",
            "check": f"{checked:,} distances agree with Dijkstra",
            "query": f"{query * 1e9:,.0f} ns on one thread; a Dijkstra search takes {search * 1e9:,.0f} ns",
        }
    )
    click.echo(f"\n{report}")
