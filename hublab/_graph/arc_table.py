"""Show a graph's arcs and points as tables, and take a new weight for each row."""

from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import require_room, weight_vector
from hublab._graph.attributes import attribute_columns, numeric_attribute
from hublab._graph.record import GraphRecord
from hublab._graph.topology import WeightedArcs, arc_name
from hublab._places.coordinates import Coordinates
from hublab._runtime.extras import imported
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.numbers import as_weights


def arc_table(graph: GraphRecord) -> Any:
    pd = imported("pandas")
    topology, weights = graph.arcs()
    ids = graph.index.ids
    columns = {"source": ids[topology.tails], "target": ids[topology.heads], "weight": weights.astype(np.float64)}
    return pd.DataFrame(columns | attribute_columns(topology.attributes, np.arange(len(weights))), copy=False)


def point_table(graph: GraphRecord) -> Any:
    pd = imported("pandas")
    x, y = coordinates_of(graph).points.T
    return pd.DataFrame({"node": graph.index.ids, "x": x, "y": y}, copy=True)


def coordinates_of(graph: GraphRecord) -> Coordinates:
    if graph.coordinates is None:
        raise GraphError(f"the graph has no coordinates; make it from a map, or with {option('coordinates')}")
    return graph.coordinates


def reweighted(graph: GraphRecord, given: Any) -> GraphRecord:
    """`given` is a weight for each arc, or the name of a kept attribute."""
    topology = graph.topology
    require_room(len(graph.index), len(topology.tails))
    if isinstance(given, str):
        given = topology.attributes[numeric_attribute(topology.attributes, given, "weights")].values
    vector = weight_vector(given)
    if len(vector) != len(topology.tails):
        raise GraphError(
            f"there are {len(vector):,} weights, but graph.arcs() has {len(topology.tails):,} rows, "
            "each of which needs one"
        )
    if _is_reordered(given):
        warn(
            "the weights are taken in their order, although their index has the rows in another; "
            "give weights.sort_index() to go by the index, or weights.to_numpy() to go by the order"
        )
    weights = as_weights(vector, lambda arc: arc_name(graph.index, topology.tails[arc], topology.heads[arc]))
    return GraphRecord.of(graph.index, graph.coordinates, WeightedArcs(topology, weights))


def _is_reordered(column: Any) -> bool:
    """Whether this looks like a column of the table of arcs, after that was sorted."""
    if not hasattr(column, "iloc") or column.index.dtype.kind != "i" or column.index.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(column.index), np.arange(len(column)))
