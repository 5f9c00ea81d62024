"""Prepare the sums of a kept attribute, for `along=`."""

from typing import Any

import numpy as np

from hublab._core.labeling.route_sums import RouteSums
from hublab._errors import OptionError
from hublab._graph.attributes import numeric_attribute
from hublab._graph.network import Network
from hublab._labeling.contents import Contents
from hublab._runtime.memory import require_memory
from hublab._runtime.once import computed_once

# A sum and its flags.
_BYTES_FOR_ENTRY = 9
# Its value as a float, and the order and the values of the arcs back.
_BYTES_FOR_ARC = 40
_BYTES_FOR_LABEL = 24
# The most used hubs are the landmarks. With more of them, keeping the sums costs more than the walks that it saves.
_VERTICES_FOR_LANDMARK = 16


def route_sums(contents: Contents, along: Any) -> RouteSums:
    """The contents keep them. Each sum is worked out when a query first needs it."""
    if type(along) is str and along in contents.sums_by_attribute:
        return contents.sums_by_attribute[along]
    name = numeric_attribute(contents.graph.topology.attributes, along)
    if contents.origin.paths == "custom":
        raise OptionError(
            "along needs labels that know all shortest routes, and these were built for custom paths; "
            "labels.route gives the arcs of each route"
        )
    return computed_once(contents.sums_by_attribute, name, lambda: _prepare(contents, name))


def _prepare(contents: Contents, name: str) -> RouteSums:
    graph = contents.graph
    network = graph.network
    task = f"summing {name!r}"
    require_memory(len(graph.topology.tails) * _BYTES_FOR_ARC + 2 * network.size * _BYTES_FOR_LABEL, task)
    arc_values = graph.topology.attributes[name].values.astype(np.float64)
    arc_values[np.isnan(arc_values)] = np.nan
    values = arc_values.take(graph.arc_numbers())
    sizes = contents.store.sizes()
    first_backward_label = contents.store.first_backward_row
    if not network.directed and not _is_symmetric(network, values):
        first_backward_label = len(sizes)
        sizes = np.tile(sizes, 2)
    first = np.concatenate([[0], np.cumsum(sizes)])
    require_memory(int(first[-1]) * _BYTES_FOR_ENTRY, f"{task} for {first[-1]:,} label entries", "use labels.route")
    is_landmark = np.zeros(network.size, bool)

    is_landmark[contents.details().hub_vertex[: network.size // _VERTICES_FOR_LANDMARK]] = True
    return RouteSums(contents.route_finder, arc_values, values, first, first_backward_label, is_landmark)


def _is_symmetric(network: Network, values: np.ndarray) -> bool:
    """Whether each arc of an undirected network has the value of the arc back."""
    arcs_back = np.argsort(network.forward.head, kind="stable")
    return np.array_equal(values, values[arcs_back], equal_nan=True)
