"""Show a route as a table of its arcs."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from hublab._graph.attributes import attribute_columns
from hublab._labeling.contents import Contents
from hublab._labeling.routes import Route
from hublab._runtime.extras import imported

# Numbers under these names describe an arc, and do not add up along it.
_NOT_SUMMED = re.compile(
    r"(?:.*[\W_])?(?:(?:osm|way|edge|link|arc|object|f|g)?id|key|index|ref|code|class|type|layer|level|lanes|width|"
    r"capacity|(?:max)?speed|kph|kmh|mph|grade|slope|bearing|oneway)(?:[\W_].*)?",
    re.IGNORECASE,
)


def route_table(contents: Contents, route: Route | None) -> Any:
    """A DataFrame. The row of a part of an arc has that share of each attribute that adds up."""
    pd = imported("pandas")
    graph = contents.graph
    first_part, vertices, last_part = route or Route(None, np.empty(0, np.int32), None)
    in_network = contents.route_finder.arcs(vertices)
    arcs = graph.arc_numbers().take(in_network)
    weights = graph.network.forward.weight.take(in_network) / graph.scale
    before, after = ([] if part is None else [part] for part in (first_part, last_part))
    if before or after:
        arcs = np.concatenate([[part.arc for part in before], arcs, [part.arc for part in after]]).astype(np.intp)
        weights = np.concatenate([[part.weight for part in before], weights, [part.weight for part in after]])

    topology, ids = graph.topology, graph.index.ids
    kept = attribute_columns(topology.attributes, arcs)
    for name, values in kept.items():
        if (before or after) and values.dtype.kind in "if" and _adds_up(name):
            kept[name] = shares = values.astype(np.float64)
            shares[0] *= before[0].share if before else 1
            shares[-1] *= after[0].share if after else 1
    ends = {"source": ids.take(topology.tails.take(arcs)), "target": ids.take(topology.heads.take(arcs))}
    return pd.DataFrame(ends | {"weight": weights} | kept, copy=False)


@lru_cache
def _adds_up(name: str) -> bool:
    return _NOT_SUMMED.fullmatch(name) is None
