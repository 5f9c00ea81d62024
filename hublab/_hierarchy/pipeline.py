"""`method="hierarchy"`: labels for graphs of any size, in memory proportional to the labels."""

from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._entries import Entries
from hublab._graph.locality import both_sides, by_locality, inverse
from hublab._graph.network import Network
from hublab._greedy.options import BuildOptions
from hublab._hierarchy.contraction import Contractor, Core
from hublab._hierarchy.label_list import collect_entries
from hublab._hierarchy.pruned_search import label_in_order, pruned_entries
from hublab._hierarchy.rebalance import effective_norm, shrink_large_labels
from hublab._hierarchy.sampled_ranking import rank_and_label
from hublab._hierarchy.shallow import is_shallow, order_by_branching
from hublab._hierarchy.top import contract_to_top, label_top, largest_top
from hublab._hierarchy.top_down_labels import derive_labels
from hublab._norms import norm_value
from hublab._runtime.memory import require_memory, return_freed_memory, skipped_if_short_of_memory
from hublab._runtime.runner import Runner

# Before there are any labels: copies of the network, and the contraction's lists.
_BYTES_PER_ARC = 100
_BYTES_PER_VERTEX = 200

# Contraction ranks the bottom well and the top badly: it stops at this share of the vertices.
_CORE_SHARE = 0.25
_SMALLEST_CORE = 2000
# In a known order, contraction ends at the first vertex with more arcs.
_MAX_DEGREE_IN_ORDER = 16

_WITHOUT_TOP = BuildOptions(0, 1, "any", None, False, 0, ())


class _Hierarchy(NamedTuple):
    """All that the labels of the contracted vertices are derived from."""

    order: np.ndarray  # of all vertices
    core: Core
    hierarchical_labels: Entries  # of the core
    greedy_labels: Entries | None = None  # of the core, if it is a top


def build_hierarchy(
    network: Network, p: float, order: np.ndarray | None, options: BuildOptions, runner: Runner, enough: int = 1
) -> tuple[Entries, np.ndarray]:
    """Return the labels and the order of the nodes, most important first.

    For p > 1 large labels are shrunk, until the largest is small `enough`.
    """
    _require_memory_to_start(network)
    renumbered, old_vertex = by_locality(network)
    if order is not None:
        vertex_order = inverse(old_vertex)[_with_arrivals(network, order)]
        hierarchy = _follow_order(renumbered, vertex_order, runner)
    else:
        hierarchy = _find_order(renumbered, options, runner)
    del renumbered
    return_freed_memory()

    vertex_order = old_vertex[hierarchy.order]
    node_order = vertex_order[vertex_order < network.num_nodes]

    def derive(core_labels: Entries, *, hierarchical: bool) -> Entries:
        labels = derive_labels(hierarchy.core, core_labels, runner, hierarchical=hierarchical)
        return collect_entries(labels, new_hubs=old_vertex, new_rows=both_sides(old_vertex, network.directed))

    def finish(entries: Entries) -> Entries:
        return_freed_memory()
        if p > 1 and options.effort:
            with skipped_if_short_of_memory("shrinking the largest labels"):
                entries = shrink_large_labels(network, entries, p, options.effort, runner, enough)
        return _without_round_trips(network, entries)

    if hierarchy.greedy_labels is not None:
        # A label merges its upward neighbours' labels, so smaller labels in the top can give larger ones below.
        # Derive both kinds and keep the smaller. To save memory, only the sizes of the first kind are held.
        sizes_to_beat = derive_labels(hierarchy.core, hierarchy.hierarchical_labels, runner, hierarchical=True).sizes()
        return_freed_memory()
        entries = derive(hierarchy.greedy_labels, hierarchical=False)
        if len(entries.hub) < sizes_to_beat.sum():
            entries = finish(entries)
            exponent = effective_norm(p, sizes_to_beat)
            if norm_value(entries.sizes, exponent) <= norm_value(sizes_to_beat, exponent):
                return entries, node_order
        del entries
    return finish(derive(hierarchy.hierarchical_labels, hierarchical=True)), node_order


def plain_hierarchy(network: Network, runner: Runner) -> tuple[LabelList, np.ndarray]:
    """Strictly hierarchical labels of a network that is numbered by locality, and the order of its vertices."""
    _require_memory_to_start(network)
    hierarchy = _find_order(network, _WITHOUT_TOP, runner)
    return derive_labels(hierarchy.core, hierarchy.hierarchical_labels, runner, hierarchical=True), hierarchy.order


def _require_memory_to_start(network: Network) -> None:
    needed = _BYTES_PER_VERTEX * network.size + _BYTES_PER_ARC * len(network.forward.head)
    require_memory(needed, f"a hierarchy of {network.size:,} vertices")


def _find_order(network: Network, options: BuildOptions, runner: Runner) -> _Hierarchy:
    rng = np.random.default_rng(options.seed)
    if is_shallow(network, rng):
        return _follow_order(network, order_by_branching(network, rng, runner), runner)
    return _contract_and_rank(network, options, rng, runner)


def _with_arrivals(network: Network, node_order: np.ndarray) -> np.ndarray:
    """An order of the vertices, in which each arrival vertex ranks just below its zone."""
    rank_of_node = inverse(node_order)
    return np.argsort(rank_of_node[network.node_of], kind="stable")


def _follow_order(network: Network, order: np.ndarray, runner: Runner) -> _Hierarchy:
    contractor = Contractor(network, runner)
    # The most important vertex stays, so that the core is never empty.
    contractor.contract_in_order(order[1:][::-1], _MAX_DEGREE_IN_ORDER)
    core = contractor.core()
    return _Hierarchy(order, core, _label_core(core, order, runner))


def _contract_and_rank(network: Network, options: BuildOptions, rng: np.random.Generator, runner: Runner) -> _Hierarchy:
    contractor = Contractor(network, runner)
    contractor.contract_down_to(max(int(_CORE_SHARE * network.size), _SMALLEST_CORE, largest_top(network, options)))
    core = contractor.core()
    core_labels = rank_and_label(core.network, core.mass, rng, runner)
    order = np.concatenate([core.members[core_labels.order], contractor.contracted[::-1]])

    contractor.use_labels(core, core_labels.label_list)
    top = contract_to_top(contractor, network, order, options)
    if top is None:
        return _Hierarchy(order, core, pruned_entries(core_labels))
    del contractor, core, core_labels
    return_freed_memory()
    hierarchical_labels = _label_core(top, order, runner)
    greedy_labels = None
    with skipped_if_short_of_memory("labelling the top by the greedy"):
        greedy_labels = label_top(top, options, runner)
    return _Hierarchy(order, top, hierarchical_labels, greedy_labels)


def _label_core(core: Core, order: np.ndarray, runner: Runner) -> Entries:
    """The hierarchical labels of a core whose members are the first vertices of `order`."""
    core_order = np.searchsorted(core.members, order[: len(core.members)]).astype(np.int32)
    return label_in_order(core.network, core_order, runner)


def _without_round_trips(network: Network, entries: Entries) -> Entries:
    """Drop a zone's arrival vertex from its forward label, and the reverse: they serve only round trips."""
    if not len(network.zones):
        return entries
    arrivals = network.arrival[network.zones]
    round_trip_hub = np.full(network.num_rows, -1, np.int32)
    round_trip_hub[network.zones] = arrivals
    round_trip_hub[network.size + arrivals] = network.zones
    dropped = np.flatnonzero(entries.hub == np.repeat(round_trip_hub, entries.sizes))
    first = entries.first - np.searchsorted(dropped, entries.first)
    return Entries(first, np.delete(entries.hub, dropped), np.delete(entries.distance, dropped))
