"""`method="hierarchy"`: labels for graphs of any size, in memory proportional to the labels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.locality import both_sides, by_locality, inverse
from hublab._graph.network import Csr, Network
from hublab._greedy.options import BuildOptions
from hublab._hierarchy.contraction import Contractor, Core
from hublab._hierarchy.crowding import crowding, with_crowded_first
from hublab._hierarchy.label_list import free_labels, pieces_of
from hublab._hierarchy.pruned_search import label_in_order
from hublab._hierarchy.rebalance import effective_norm, growing_labels, shrink_large_labels
from hublab._hierarchy.sampled_ranking import rank_and_label, rank_quickly, starts_on_smaller_core
from hublab._hierarchy.shallow import is_shallow, order_by_branching
from hublab._hierarchy.top import TopBudget, contract_to_top, label_top
from hublab._hierarchy.top_down_labels import Derivation
from hublab._norms import norm_value
from hublab._pieces import Piece, Pieces
from hublab._runtime.memory import require_memory, return_freed_memory, skipped_if_short_of_memory
from hublab._runtime.runner import Runner

# Before there are any labels: copies of the network, and the contraction's lists.
_BYTES_PER_ARC = 100
_BYTES_PER_VERTEX = 200

# Contraction ranks the bottom well and the top badly: it stops at this share of the vertices.
_CORE_SHARE = 0.25
_SMALLEST_CORE = 2000
# Where the greedy gets no top, this many times the root of the number of vertices are ranked again.
_TOP_FOR_ROOT = 5
# Under new weights, at least this many times that root are ranked anew.
_NEW_TOP_FOR_ROOT = 6.5
_SMALLEST_NEW_TOP = 1500
# In a known order, a vertex with more arcs stays in the core.
_MAX_DEGREE_IN_ORDER = 16
# If the greedy's top shrinks a sample of labels to less than this share, the others need not be counted.
_CLEAR_GAIN = 0.97

_WITHOUT_TOP = BuildOptions(effort=0)


class Hierarchy(NamedTuple):
    labels: Pieces
    order: np.ndarray  # all vertices, most important first
    by_locality: np.ndarray  # all vertices, in an order that keeps neighbours close


class _Candidates(NamedTuple):
    """An order of all vertices, and the labels that could come of it."""

    order: np.ndarray
    hierarchical: Derivation
    with_greedy_top: Derivation | None = None


class KnownOrder(NamedTuple):
    nodes: np.ndarray  # their numbers, most important first
    is_strict: bool  # or else it was found under other weights, and its top is ranked anew


def build_hierarchy(
    network: Network, p: float, order: KnownOrder | None, options: BuildOptions, runner: Runner, enough: int = 1
) -> Hierarchy:
    """For p > 1 the top goes where labels are large. Those are then shrunk, until the largest is small `enough`."""
    _require_memory_to_start(network)
    renumbered, old_vertex = by_locality(network, runner)
    if order is None:
        candidates = _find_order(renumbered, p, options, runner)
    else:
        vertices = inverse(old_vertex).take(_vertex_order(network, order.nodes))
        if order.is_strict:
            candidates = _follow_order(renumbered, vertices, runner)
        else:
            candidates = _adapt_order(renumbered, vertices, options, runner)
    del renumbered
    if order is None:  # a rebuild is so short that returning memory and asking for it again would show
        return_freed_memory()

    def finish(derivation: Derivation) -> Pieces:
        if p > 1 and options.effort:
            with skipped_if_short_of_memory("shrinking the largest labels"):
                # Numbered by locality, the labels that a query meets lie close together.
                shrunk = growing_labels(derivation.pieces(), network.num_rows, runner)
                derivation.forget()
                shrink_large_labels(shrunk, network.size, p, options.effort, runner, enough)
                old_row = both_sides(old_vertex, network.directed)
                return pieces_of(shrunk, old_vertex).changed(lambda piece: piece._replace(rows=old_row[piece.rows]))
        return derivation.pieces(old_vertex)

    labels = _without_round_trips(network, _better_labels(candidates, network, p, finish, runner))
    return Hierarchy(labels, old_vertex.take(candidates.order), old_vertex)


def _better_labels(
    candidates: _Candidates, network: Network, p: float, finish: Callable[[Derivation], Pieces], runner: Runner
) -> Pieces:
    """A label merges its upward neighbours' labels, so smaller labels in the top can give larger ones below."""
    _, hierarchical, with_greedy_top = candidates
    if with_greedy_top is None:
        return finish(hierarchical)
    if p == 1 and with_greedy_top.sample_total() < _CLEAR_GAIN * hierarchical.sample_total():
        return finish(with_greedy_top)

    sizes_to_beat = hierarchical.sizes()
    hierarchical.forget()
    if with_greedy_top.sizes().sum() < sizes_to_beat.sum():
        labels = finish(with_greedy_top)
        if p == 1:
            return labels
        exponent = effective_norm(p, sizes_to_beat)
        if norm_value(labels.sizes(network.num_rows, runner), exponent) <= norm_value(sizes_to_beat, exponent):
            return labels
        del labels
    return finish(hierarchical)


def plain_hierarchy(network: Network, runner: Runner) -> tuple[LabelList, np.ndarray]:
    """Strictly hierarchical labels of a network that is numbered by locality, and the order of its vertices."""
    _require_memory_to_start(network)
    candidates = _find_order(network, 1, _WITHOUT_TOP, runner)
    return candidates.hierarchical.whole(), candidates.order


def _require_memory_to_start(network: Network) -> None:
    needed = _BYTES_PER_VERTEX * network.size + _BYTES_PER_ARC * len(network.forward.head)
    require_memory(needed, f"a hierarchy of {network.size:,} vertices")


def _find_order(network: Network, p: float, options: BuildOptions, runner: Runner) -> _Candidates:
    rng = np.random.default_rng(options.seed)
    if is_shallow(network, rng):
        return _follow_order(network, order_by_branching(network, rng, runner), runner)
    return _contract_and_rank(network, p, options, rng, runner)


def _vertex_order(network: Network, node_order: np.ndarray) -> np.ndarray:
    """An order of the vertices, in which a node's other vertices rank just below its own."""
    if not len(network.split_nodes):
        return node_order
    ranks = inverse(node_order)[network.node_of]
    if network.has_turns:
        # A vertex that no path crosses would be a hub of many labels, and serve only one.
        ranks[np.diff(network.forward.first) == 0] = network.size
        ranks[np.bincount(network.forward.head, minlength=network.size) == 0] = network.size
    return np.argsort(ranks, kind="stable").astype(np.int32)


def _follow_order(network: Network, order: np.ndarray, runner: Runner) -> _Candidates:
    contractor = Contractor(network, runner)
    # The most important vertex stays, so that the core is never empty.
    contractor.contract_in_order(order[1:][::-1], _MAX_DEGREE_IN_ORDER)
    core = contractor.core()
    upward = contractor.upward()
    del contractor
    core_labels = label_in_order(core.network, core.in_order(order), runner)
    return _Candidates(order, Derivation(order, upward, core.members, core_labels, runner, hierarchical=True))


def _adapt_order(network: Network, order: np.ndarray, options: BuildOptions, runner: Runner) -> _Candidates:
    """New weights change which roads are important, and so the top of an order. Its bottom still serves."""
    rng = np.random.default_rng(options.seed)
    if is_shallow(network, rng):
        return _follow_order(network, order_by_branching(network, rng, runner), runner)
    contractor = Contractor(network, runner)
    top_size = max(int(_NEW_TOP_FOR_ROOT * math.sqrt(network.size)), _SMALLEST_NEW_TOP)
    contracted = contractor.contract_like(order, top_size)
    top = contractor.core()
    upward = contractor.upward()
    del contractor
    ranked = rank_quickly(top.network, top.mass, rng, runner)
    order = np.concatenate([top.members[ranked.order], contracted[::-1]])
    top_labels = pieces_of(ranked.label_list, ranked.order)
    return _Candidates(order, Derivation(order, upward, top.members, top_labels, runner, hierarchical=True))


class _Top(NamedTuple):
    """A network that is contracted up to its top."""

    order: np.ndarray  # of all vertices
    core: Core
    upward: list[Csr]
    crowded: np.ndarray | None  # by vertex of the top, for a norm above 1
    is_ranked_roughly: bool


def _contract_and_rank(
    network: Network, p: float, options: BuildOptions, rng: np.random.Generator, runner: Runner
) -> _Candidates:
    top = _contract_up_to_top(network, p, options, rng, runner)
    if isinstance(top, _Candidates):
        return top
    order, top_labels = _label_top_by_order(top, options, rng, runner)
    hierarchical = Derivation(order, top.upward, top.core.members, top_labels, runner, hierarchical=True)
    with_greedy_top = None
    if options.effort:
        with skipped_if_short_of_memory("labelling the top by the greedy"):
            top_labels = Pieces.of(label_top(top.core, top.crowded, top.upward, options, runner))
            with_greedy_top = Derivation(order, top.upward, top.core.members, top_labels, runner, hierarchical=False)
    return _Candidates(order, hierarchical, with_greedy_top)


def _contract_up_to_top(
    network: Network, p: float, options: BuildOptions, rng: np.random.Generator, runner: Runner
) -> _Top | _Candidates:
    """Contract the bottom, rank the core that is left, and contract on in that order. Without a top, that is all."""
    budget = TopBudget.of(network, p, options)
    contractor = Contractor(network, runner)
    contracted = contractor.contract_down_to(max(int(_CORE_SHARE * network.size), _SMALLEST_CORE, budget.largest))
    core = contractor.core()
    ranked = rank_and_label(core.network, core.mass, rng, runner)
    crowded = crowding(core, ranked.label_list, p) if p > 1 and budget.largest else None
    own_order = ranked.order if crowded is None else with_crowded_first(ranked.order, crowded, budget.usual_size)
    core_order = core.members[own_order]

    contractor.use_labels(core, ranked.label_list)
    top = contract_to_top(contractor, core_order, budget)
    is_ranked_roughly = starts_on_smaller_core(core.network)
    if not options.effort and is_ranked_roughly:
        contractor.contract_in_order(core_order[int(_TOP_FOR_ROOT * math.sqrt(network.size)) :][::-1])
        top = contractor.core()
    upward = contractor.upward()
    del contractor
    if top is None:
        order = np.concatenate([core.members[ranked.order], contracted[::-1]])
        core_labels = pieces_of(ranked.label_list, ranked.order)
        return _Candidates(order, Derivation(order, upward, core.members, core_labels, runner, hierarchical=True))
    free_labels(ranked.label_list, runner)
    crowded = None if crowded is None else crowded[core.members.searchsorted(top.members)]
    return _Top(np.concatenate([core_order, contracted[::-1]]), top, upward, crowded, is_ranked_roughly)


def _label_top_by_order(
    top: _Top, options: BuildOptions, rng: np.random.Generator, runner: Runner
) -> tuple[np.ndarray, Pieces]:
    """Also returns the order of all vertices, whose top may be ranked again."""
    core = top.core
    if not top.is_ranked_roughly:
        return top.order, label_in_order(core.network, core.in_order(top.order), runner)
    # So high up, masses are rough. With their roots the labels of the order are about 1% smaller.
    rank = rank_quickly if options.effort else rank_and_label  # the greedy's labels mostly replace these
    ranked = rank(core.network, np.sqrt(core.mass), rng, runner)
    order = np.concatenate([core.members[ranked.order], top.order[~np.isin(top.order, core.members)]])
    return order, pieces_of(ranked.label_list, ranked.order)


def _without_round_trips(network: Network, labels: Pieces) -> Pieces:
    """Drop a zone's arrival vertex from its forward label, and the reverse: they serve only round trips."""
    if not len(network.split_nodes) or network.has_turns:
        return labels
    zones = network.split_nodes
    arrivals = network.arrival[zones]
    round_trip_hub = np.full(network.num_rows, -1, np.int32)
    round_trip_hub[zones] = arrivals
    round_trip_hub[network.size + arrivals] = zones

    def drop(piece: Piece) -> Piece:
        is_round_trip = piece.entries.hub == np.repeat(round_trip_hub[piece.rows], piece.entries.sizes)
        return Piece(piece.rows, piece.entries.without(is_round_trip))

    return labels.changed(drop)
