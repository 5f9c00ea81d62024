"""A stand-in for a continent: k × k copies of one city, whose neighbours are joined by a few fast roads."""

import math
from typing import NamedTuple

import common
import numpy as np

import hublab

_CITY = "porto-time"
_JOINS = 8
# A join starts at the most important vertex in its part of this share of the city, along the edge.
_EDGE_SHARE = 0.1
_METRES_PER_DEGREE = 111_195
_MILLISECONDS_PER_METRE = 40  # 90 km/h
_GENERATED_BLOCK_METRES = 100


class City(NamedTuple):
    arcs: np.ndarray  # rows of (tail, head, milliseconds)
    places: np.ndarray  # by vertex: metres east and north
    rank: np.ndarray  # by vertex: 0 for the most important


def stand_in(city: City, k: int) -> hublab.Graph:
    """Copy (i, j) has the nodes from (i·k + j)·n on, and the first axis runs east."""
    size = len(city.rank)
    first_node = size * np.arange(k * k, dtype=np.int32).reshape(k, k)
    parts = [_copied(city.arcs, first_node, first_node)]
    for axis, (earlier, later) in enumerate(
        [(first_node[:-1], first_node[1:]), (first_node[:, :-1], first_node[:, 1:])]
    ):
        joins = _joins(city, axis)
        parts.append(_copied(joins, earlier, later))
        parts.append(_copied(joins[:, [1, 0, 2]], later, earlier))
    tails, heads, weights = map(np.concatenate, zip(*parts, strict=True))
    del parts
    return hublab.Graph.from_edges(tails, heads, weights, nodes=range(size * k * k))


def read_city() -> City:
    labels = common.default_build(_CITY).labels
    graph = labels.graph
    rank = np.argsort(np.searchsorted(graph.nodes, labels.order))
    return City(common.arcs_of(graph).astype(np.int32), _places(graph.num_nodes), rank)


def _places(size: int) -> np.ndarray:
    degrees = common.coordinates(_CITY)
    if degrees is None:  # a generated network is a grid, numbered row by row
        return _GENERATED_BLOCK_METRES * np.column_stack(np.divmod(np.arange(size), math.isqrt(size - 1) + 1))
    return degrees * _METRES_PER_DEGREE * [math.cos(math.radians(degrees[:, 1].mean())), 1]


def _joins(city: City, axis: int) -> np.ndarray:
    """Rows of (vertex of one copy, vertex of the next copy along the axis, milliseconds)."""
    by_place = np.argsort(city.places[:, axis], kind="stable")
    count = int(_EDGE_SHARE * len(by_place))
    exits, entrances = (_gates(city, edge, 1 - axis) for edge in (by_place[-count:], by_place[:count]))
    offset = np.ptp(city.places, axis=0) * (np.arange(2) == axis)
    metres = np.hypot(*(city.places[entrances] + offset - city.places[exits]).T)
    return np.column_stack([exits, entrances, np.ceil(metres * _MILLISECONDS_PER_METRE)]).astype(np.int32)


def _gates(city: City, edge: np.ndarray, along: int) -> np.ndarray:
    parts = np.array_split(edge[np.argsort(city.places[edge, along], kind="stable")], _JOINS)
    return np.array([part[city.rank[part].argmin()] for part in parts])


def _copied(arcs: np.ndarray, tail_starts: np.ndarray, head_starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """The tails, heads and weights of the arcs, once for each pair of starts."""
    tails = np.add.outer(tail_starts.ravel(), arcs[:, 0]).ravel()
    heads = np.add.outer(head_starts.ravel(), arcs[:, 1]).ravel()
    return tails, heads, np.tile(arcs[:, 2], tail_starts.size)
