"""Which vertices a node is made of, and between which of them each arc can be taken."""

from typing import NamedTuple

import numpy as np

from hublab._entries import places_of
from hublab._errors import TooLarge
from hublab._graph.network import arrival_vertices
from hublab._graph.turns import FREE, Turns
from hublab._runtime.memory import require_memory

_BYTES_FOR_PASSAGE = 120
_MOST_PASSAGES = 1 << 28


class Passages(NamedTuple):
    """The ways to take arcs: each from one vertex of its tail, to one vertex of its head."""

    tails: np.ndarray  # int32 vertices
    heads: np.ndarray
    arcs: np.ndarray  # int32
    costs: np.ndarray  # float64: of the turn onto the arc


class Junctions(NamedTuple):
    """The vertices are numbered as in a `Network`, where each state of the turns is a copy of its node."""

    split_nodes: np.ndarray  # int32, rising
    copies: np.ndarray  # int32: the node of each
    entered: np.ndarray  # int32: for each arc, the vertex to which it leads from its tail's own vertex
    from_copies: Passages  # by rising arc


def split_junctions(
    num_nodes: int, tails: np.ndarray, heads: np.ndarray, zones: np.ndarray, turns: Turns | None
) -> Junctions:
    nothing = np.empty(0, np.int32)
    if turns is None:
        entered = arrival_vertices(num_nodes, zones)[heads] if len(zones) else heads
        return Junctions(zones, nothing, entered, Passages(nothing, nothing, nothing, np.empty(0)))

    split_nodes = np.union1d(zones, turns.nodes)
    first_copy = num_nodes + len(split_nodes)
    entered_at_node = np.arange(num_nodes, dtype=np.int32)
    entered_at_node[zones] = arrival_vertices(num_nodes, split_nodes)[zones]
    entered = entered_at_node.take(heads)
    _, first_arcs, first_states = turns.moves[turns.moves[:, 0] == FREE].T
    entered[first_arcs] = first_copy + first_states

    states, arcs = _arcs_from(turns.nodes, num_nodes, tails)
    next_states, costs = _look_up(turns, states, arcs, len(tails))
    vertices = np.where(next_states == FREE, entered.take(arcs), first_copy + next_states)
    allowed = np.flatnonzero(np.isfinite(costs))
    allowed = allowed[np.argsort(arcs[allowed], kind="stable")]
    from_copies = Passages(first_copy + states[allowed], vertices[allowed], arcs[allowed], costs[allowed])
    return Junctions(split_nodes, turns.nodes, entered, from_copies)


def all_passages(junctions: Junctions, num_nodes: int, tails: np.ndarray, heads: np.ndarray) -> Passages:
    """Those that a shortest route may need, in a graph with turns. A loop serves only to get round a turn."""
    arcs = np.flatnonzero(tails != heads).astype(np.int32)
    from_own = Passages(tails[arcs], junctions.entered[arcs], arcs, np.zeros(len(arcs)))
    onward = Passages(*map(np.concatenate, zip(from_own, junctions.from_copies, strict=True)))
    onward = Passages(*(column[onward.tails != onward.heads] for column in onward))

    # A route that ends at a split node takes the same arc, but to the arrival vertex.
    head_nodes = heads.take(onward.arcs)
    arrivals = arrival_vertices(num_nodes, junctions.split_nodes).take(head_nodes)
    may_end = (arrivals != head_nodes) & (arrivals != onward.heads) & (tails.take(onward.arcs) != head_nodes)
    ending = Passages(onward.tails[may_end], arrivals[may_end], onward.arcs[may_end], onward.costs[may_end])
    return Passages(*map(np.concatenate, zip(onward, ending, strict=True)))


def require_room_for_turns(count: int) -> None:
    if count > _MOST_PASSAGES:
        raise TooLarge(f"the junctions with turns have {count:,} ways through, but the limit is {_MOST_PASSAGES:,}")
    require_memory(count * _BYTES_FOR_PASSAGE, f"junctions with {count:,} ways through")


def _arcs_from(nodes: np.ndarray, num_nodes: int, tails: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each position in `nodes`, with each arc that leaves the node there."""
    is_listed = np.zeros(num_nodes, bool)
    is_listed[nodes] = True
    leaving = np.flatnonzero(is_listed.take(tails)).astype(np.int32)
    leaving = leaving[np.argsort(tails[leaving], kind="stable")]
    degrees = np.bincount(tails[leaving], minlength=num_nodes)
    require_room_for_turns(int(degrees[nodes].sum()))
    first = np.concatenate([[0], np.cumsum(degrees)])
    return np.arange(len(nodes), dtype=np.int32).repeat(degrees[nodes]), leaving[places_of(first, nodes)]


def _look_up(turns: Turns, states: np.ndarray, arcs: np.ndarray, num_arcs: int) -> tuple[np.ndarray, np.ndarray]:
    """The next state and the cost of taking each arc from its state."""
    keys = turns.moves[:, 0].astype(np.int64) * num_arcs + turns.moves[:, 1]
    wanted = states.astype(np.int64) * num_arcs + arcs
    move = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    has_move = keys[move] == wanted
    return np.where(has_move, turns.moves[move, 2], np.int32(FREE)), np.where(has_move, turns.costs[move], 0)
