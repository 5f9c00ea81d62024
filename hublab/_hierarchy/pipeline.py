"""`method="hierarchy"`: labels for graphs of any size, in memory proportional to the labels."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from hublab._entries import Entries
from hublab._graph.locality import by_locality, inverse
from hublab._graph.network import Network
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import GreedyPipeline
from hublab._hierarchy import ranking
from hublab._hierarchy.contraction import Contractor, Core, Derivation, without_round_trips
from hublab._hierarchy.rebalance import shrink_large_labels
from hublab._norms import norm_value
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

# Contraction ranks the bottom well and the top badly: it stops at this share of the vertices.
_CORE_SHARE = 0.25
_SMALLEST_CORE = 2000
# Vertices contracted in a known order may have this many arcs: more where that lets the top be labelled anew.
_ORDERED_DEGREE, _TOP_DEGREE = 16, 96
# The top has this many times sqrt(vertices * effort), so that its table grows like the labels do.
_TOP_FACTOR = 4
_MOST_TOP = 8000
_TOP_SEARCH = 10  # each such step of effort beyond 1 gives the top a whole local search
_BYTES_FOR_ARC = 100


def build_hierarchy(
    network: Network, p: float, order: np.ndarray | None, options: BuildOptions, runner: Runner, enough: int = 1
) -> tuple[Entries, np.ndarray]:
    """Return the labels and the order of the nodes, most important first.

    For p > 1 large labels are shrunk, until the largest is small `enough`.
    """
    needed = _BYTES_FOR_ARC * (2 * network.size + len(network.forward.head))
    require_memory(needed, f"a hierarchy of {network.size:,} vertices")
    rng = np.random.default_rng(options.seed)
    local, old = by_locality(network)
    top = None
    if order is None and not ranking.is_shallow(local, rng):
        core, labels, vertices, top = _contract_and_rank(local, options, rng, runner)
    else:
        if order is None:
            vertices = ranking.by_branching(local, rng, runner)
        else:  # an arrival vertex ranks just below its zone
            vertices = inverse(old)[np.argsort(inverse(order)[network.node_of], kind="stable")]
        contractor = Contractor(local, runner)
        contractor.in_order(vertices[:0:-1], _ORDERED_DEGREE)
        core = contractor.core()
        labels = _label_core(core, vertices, runner)
        del contractor
    del local
    return_freed_memory()

    def finish(entries: Entries) -> Entries:
        return_freed_memory()
        if p > 1 and options.effort:
            entries = shrink_large_labels(network, entries, p, options.effort, runner, enough)
        return without_round_trips(network, entries)

    derive = partial(Derivation, core, old, runner)
    nodes = old[vertices][old[vertices] < network.num_nodes]
    if top is not None:
        # The union of a vertex's several ways up can lose what the greedy gained, so the order competes.
        plain_sizes = derive(labels, ranked=True).sizes()
        return_freed_memory()
        entries = derive(top, ranked=False).entries()
        if len(entries.hub) < plain_sizes.sum():
            entries = finish(entries)
            if norm_value(entries.sizes, p) <= norm_value(plain_sizes, p):
                return entries, nodes
        del entries
    return finish(derive(labels, ranked=True).entries()), nodes


def _label_core(core: Core, vertices: np.ndarray, runner: Runner) -> Entries:
    order = np.searchsorted(core.members, vertices[: len(core.members)]).astype(np.int32)
    return ranking.label_in_order(core.network, order, runner).entries()


def _contract_and_rank(
    network: Network, options: BuildOptions, rng: np.random.Generator, runner: Runner
) -> tuple[Core, Entries, np.ndarray, Entries | None]:
    """A core, its hierarchical labels, the order of all vertices and, if the core is small, the greedy's labels."""
    contractor = Contractor(network, runner)
    contractor.down_to(max(int(_CORE_SHARE * network.size), _SMALLEST_CORE))
    core = contractor.core()
    hierarchical = ranking.by_path_cover(core.network, core.mass, rng, runner)
    order = core.members[hierarchical.order]
    vertices = np.concatenate([order, contractor.contracted[::-1]])
    # Most entries are hubs of the top, and there the paper's greedy can do far better than any order.
    top_size = int(min(_TOP_FACTOR * math.sqrt(network.size * options.effort), network.size / 4, _MOST_TOP))
    if top_size < 2 or len(order) - contractor.in_order(order[top_size:][::-1], _TOP_DEGREE) > 1.5 * top_size:
        return core, hierarchical.entries(), vertices, None
    core = contractor.core()
    del contractor, hierarchical
    return_freed_memory()
    # For the total under any norm: a large label is made by its several ways up, not by one label of the top.
    bench = GreedyPipeline(core.network, replace(options, effort=max(options.effort - 1, 0) / _TOP_SEARCH), runner)
    return core, _label_core(core, vertices, runner), vertices, bench.entries(bench.for_norm(1)[0])
