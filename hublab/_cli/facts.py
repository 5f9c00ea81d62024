"""What `build` and `info` say about a labeling."""

from typing import Any

from hublab._cli.common import print_facts, print_json
from hublab._entries import Origin
from hublab._graph.graph import Graph, record_of
from hublab._labeling.labeling import Labeling, contents_of
from hublab._norms import norm_name
from hublab._runtime.memory import format_bytes


def describe(labels: Labeling, as_json: bool, **more_facts: Any) -> None:
    origin = contents_of(labels).origin
    if as_json:
        print_json(_for_programs(labels, origin) | more_facts)
    else:
        print_facts(_for_people(labels, origin) | more_facts)


def _for_programs(labels: Labeling, origin: Origin) -> dict[str, Any]:
    graph = labels.graph
    return {
        "nodes": graph.num_nodes,
        "arcs": graph.num_arcs,
        "directed": graph.directed,
        "resolution": graph.resolution,
        "kept": list(record_of(graph).topology.attributes),
        "coordinates": _kind_of_coordinates(graph),
        "method": origin.method,
        "norm": norm_name(origin.norm),
        "effort": origin.effort,
        "seed": origin.seed,
        "alpha": origin.alpha,
        "paths": origin.paths,
        "guarantee": origin.guarantee,
        "total": labels.norm("total"),
        "average": average_size(labels),
        "max": labels.norm("max"),
        "nbytes": labels.nbytes,
    }


def _for_people(labels: Labeling, origin: Origin) -> dict[str, Any]:
    graph = labels.graph
    direction = "directed" if graph.directed else "undirected"
    paths = "" if origin.paths == "any" else f", {origin.paths} paths"
    additions = {"kept": ", ".join(record_of(graph).topology.attributes), "coordinates": _kind_of_coordinates(graph)}
    return {
        "graph": f"{graph.num_nodes:,} nodes, {graph.num_arcs:,} arcs, {direction}",
        **{name: text for name, text in additions.items() if text},
        "method": f"{origin.method}, norm {norm_name(origin.norm)}, effort {origin.effort:g}{paths}",
        "guarantee": origin.guarantee_text,
        "labels": f"average {average_size(labels):.2f}, largest {labels.norm('max')}, total {labels.norm('total'):,}",
        "memory": format_bytes(labels.nbytes),
    }


def _kind_of_coordinates(graph: Graph) -> str | None:
    coordinates = record_of(graph).coordinates
    if coordinates is None:
        return None
    return "geographic" if coordinates.geographic else "planar"


def average_size(labels: Labeling) -> float:
    return labels.norm("total") / max(len(labels.sizes), 1)
