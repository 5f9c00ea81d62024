import time

import click
import numpy as np

from hublab._building.build import build
from hublab._cli.common import json_option, print_facts, print_json
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.graph import record_of
from hublab._graph.network import Network
from hublab._labeling.labeling import Labeling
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
    build_seconds = time.perf_counter() - start
    checked_pairs = labels.verify()
    sources, targets = np.random.default_rng(seed).integers(nodes, size=(2, _PAIRS))
    query_seconds = _time_query(labels, sources, targets)
    search_seconds = _time_search(record_of(graph).network, sources[:_SEARCHES])
    report = labels.report()
    if as_json:
        counts = {"nodes": nodes, "arcs": graph.num_arcs, "checked_pairs": checked_pairs}
        times = {"build_seconds": build_seconds, "query_seconds": query_seconds, "dijkstra_seconds": search_seconds}
        print_json(counts | times | report.to_dict())
        return
    print_facts(
        {
            "network": f"{nodes:,} nodes and {graph.num_arcs:,} arcs, generated",
            "build": f"{build_seconds:.2f} s, for {format_bytes(labels.nbytes)} of labels",
            "check": f"{checked_pairs:,} distances agree with Dijkstra",
            "query": f"{_in_ns(query_seconds)} on one thread; a Dijkstra search takes {_in_ns(search_seconds)}",
        }
    )
    click.echo(f"\n{report}")


def _time_query(labels: Labeling, sources: np.ndarray, targets: np.ndarray) -> float:
    start = time.perf_counter()
    labels.distances(sources, targets, workers=1)
    return (time.perf_counter() - start) / len(sources)


def _time_search(network: Network, sources: np.ndarray) -> float:
    start = time.perf_counter()
    for source in sources:
        shortest_path_tree(network.forward, source)
    return (time.perf_counter() - start) / len(sources)


def _in_ns(seconds: float) -> str:
    return f"{seconds * 1e9:,.0f} ns"
