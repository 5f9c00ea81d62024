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
from hublab._runtime.runner import Runner

# A sum and its flags.
_BYTES_FOR_ENTRY = 9
# Its value as a float, and the order and the values of the arcs back.
_BYTES_FOR_ARC = 32
_BYTES_FOR_LABEL = 24


def route_sums(contents: Contents, along: Any, workers: int | None) -> RouteSums:
    """The first call for an attribute computes them, and the contents keep them."""
    name = numeric_attribute(contents.graph.topology.attributes, along)
    if contents.origin.paths == "custom":
        raise OptionError(
            "along needs labels that know all shortest routes, and these were built for custom paths; "
            "labels.route gives the arcs of each route"
        )
    return computed_once(contents.sums_by_attribute, name, lambda: _compute(contents, name, Runner(workers)))


def _compute(contents: Contents, name: str, runner: Runner) -> RouteSums:
    graph = contents.graph
    network = graph.network
    task = f"summing {name!r}"
    require_memory(len(network.forward.head) * _BYTES_FOR_ARC + 2 * network.num_nodes * _BYTES_FOR_LABEL, task)
    values = graph.topology.attributes[name].at(graph.arc_numbers()).astype(np.float64)
    values[np.isnan(values)] = np.nan
    sizes = contents.store.sizes()
    if not network.directed and not _is_symmetric(network, values):
        sizes = np.tile(sizes, 2)
    first = np.concatenate([[0], np.cumsum(sizes)])
    require_memory(int(first[-1]) * _BYTES_FOR_ENTRY, f"{task} for {first[-1]:,} label entries", "use labels.route")
    sums = RouteSums(contents.route_finder, values, first)
    runner.run_all(task, len(sizes), sums.fill)
    sums.finish()
    return sums


def _is_symmetric(network: Network, values: np.ndarray) -> bool:
    """Whether each arc of an undirected network has the value of the arc back."""
    arcs_back = np.argsort(network.forward.head, kind="stable")
    return np.array_equal(values, values[arcs_back], equal_nan=True)
