"""What `build` and `info` say about a labeling."""

from typing import Any

from hublab._cli.common import print_facts, print_json
from hublab._labeling.labeling import Labeling, contents_of
from hublab._norms import norm_name
from hublab._runtime.memory import format_bytes


def describe(labels: Labeling, as_json: bool, **more: Any) -> None:
    graph, origin, sizes = labels.graph, contents_of(labels).origin, labels.sizes
    average = float(sizes.mean()) if len(sizes) else 0.0
    if as_json:
        facts = {"nodes": graph.num_nodes, "arcs": graph.num_arcs, "directed": graph.directed}
        made = {"method": origin.method, "norm": norm_name(origin.norm), "effort": origin.effort}
        how = {"seed": origin.seed, "alpha": origin.alpha, "paths": origin.paths, "guarantee": origin.guarantee}
        size = {"total": labels.norm(1), "average": average, "max": labels.norm("max"), "nbytes": labels.nbytes}
        print_json(facts | {"resolution": graph.resolution} | made | how | size | more)
        return
    direction = "directed" if graph.directed else "undirected"
    paths = "" if origin.paths == "any" else f", {origin.paths} paths"
    print_facts(
        {
            "graph": f"{graph.num_nodes:,} nodes, {graph.num_arcs:,} arcs, {direction}",
            "method": f"{origin.method}, norm {norm_name(origin.norm)}, effort {origin.effort:g}{paths}",
            "guarantee": origin.guarantee_text,
            "labels": f"average {average:.2f}, largest {labels.norm('max')}, total {labels.norm(1):,}",
            "memory": format_bytes(labels.nbytes),
            **more,
        }
    )
