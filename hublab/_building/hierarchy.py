"""`method="hierarchy"`: labels for graphs of any size, in memory proportional to the labels."""

import math
from dataclasses import replace

import numpy as np

from hublab._building.options import Options
from hublab._building.workbench import Workbench
from hublab._construction import ranking
from hublab._construction.hierarchy import Contractor, Core, descend
from hublab._entries import Entries
from hublab._graph.locality import by_locality, inverse
from hublab._graph.network import Network
from hublab._improvement.handover import shrink_large_labels
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

# Contraction ranks the bottom well and the top badly: it stops at this share of the vertices.
_CORE_SHARE = 0.25
_SMALLEST_CORE = 2000
_TREES = 96
# Vertices contracted in a known order may have this many arcs: more where that lets the top be labelled anew.
_ORDERED_DEGREE, _TOP_DEGREE = 16, 96
# The top has this many times sqrt(vertices * effort), so that its table grows like the labels do.
_TOP_FACTOR = 4
_MOST_TOP = 8000
_TOP_SEARCH = 10  # each such step of effort beyond 1 gives the top a whole local search


def build_hierarchy(
    network: Network, p: float, order: np.ndarray | None, options: Options, runner: Runner, enough: int = 1
) -> tuple[Entries, np.ndarray]:
    """Return the labels and the order of the nodes, most important first.

    For p > 1 large labels are shrunk, until the largest is small `enough`.
    """
    require_memory(200 * (network.size + len(network.forward.head)), f"a hierarchy of {network.size:,} vertices")
    rng = np.random.default_rng(options.seed)
    local, old = runner.run("numbering", 1, lambda _: by_locality(network))
    if order is not None:
        # An arrival vertex ranks just below its zone.
        rank = np.argsort(inverse(order)[network.node_of], kind="stable")
        vertices = inverse(old)[rank]
        core, labels = _label_in_order(local, vertices, runner)
        ranked = True
    elif ranking.is_shallow(local, rng):
        vertices = ranking.by_branching(local, rng, runner)
        core, labels = _label_in_order(local, vertices, runner)
        ranked = True
    else:
        core, labels, ranked, vertices = _contract_and_rank(local, options, rng, runner)
    del local
    return_freed_memory()
    entries = descend(core, labels, ranked, old, runner)
    del core, labels
    return_freed_memory()
    if p > 1 and options.effort:
        entries = shrink_large_labels(network, entries, p, options.effort, runner, enough)
    nodes = old[vertices]
    return _without_round_trips(network, entries), nodes[nodes < network.num_nodes]


def _label_in_order(network: Network, vertices: np.ndarray, runner: Runner) -> tuple[Core, Entries]:
    contractor = Contractor(network, runner)
    gone = contractor.in_order(vertices[:0:-1], _ORDERED_DEGREE)
    core = contractor.core()
    order = np.searchsorted(core.members, vertices[: len(vertices) - gone]).astype(np.int32)
    return core, ranking.label_in_order(core.network, order, runner).entries()


def _contract_and_rank(
    network: Network, options: Options, rng: np.random.Generator, runner: Runner
) -> tuple[Core, Entries, bool, np.ndarray]:
    """The core, its labels, whether those are hierarchical, and the order of all vertices."""
    contractor = Contractor(network, runner)
    contractor.down_to(max(int(_CORE_SHARE * network.size), _SMALLEST_CORE))
    core = contractor.core()
    hierarchical = ranking.by_path_cover(core.network, core.mass, _TREES, rng, runner)
    order = core.members[hierarchical.order]
    vertices = np.concatenate([order, contractor.contracted[::-1]])
    # The paper's greedy gives the top, where most entries are, far smaller labels than any order does.
    top_size = int(min(_TOP_FACTOR * math.sqrt(network.size * options.effort), network.size / 4, _MOST_TOP))
    if top_size > 1:
        contractor.in_order(order[top_size:][::-1], _TOP_DEGREE)
        top = contractor.core()
        if top.network.size <= 1.5 * top_size:
            del contractor, core, hierarchical
            return_freed_memory()
            # For the total under any norm: a large label is made by its several ways up, not by one top label.
            bench = Workbench(top.network, replace(options, effort=max(options.effort - 1, 0) / _TOP_SEARCH), runner)
            return top, bench.entries(bench.for_norm(1)[0]), False, vertices
    return core, hierarchical.entries(), True, vertices


def _without_round_trips(network: Network, entries: Entries) -> Entries:
    """Drop a zone's arrival vertex from its forward label, and the reverse: they serve only round trips."""
    if not len(network.zones):
        return entries
    twin = np.full(network.num_rows, -1, np.int32)
    arrivals = network.arrival[network.zones]
    twin[network.zones], twin[network.size + arrivals] = arrivals, network.zones
    dropped = np.flatnonzero(entries.hub == np.repeat(twin, entries.sizes))
    first = entries.first - np.searchsorted(dropped, entries.first)
    return Entries(first, np.delete(entries.hub, dropped), np.delete(entries.distance, dropped))
