"""Seeded random graphs with coordinates and turns, and their trips by SciPy on a graph with a vertex for each arc."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from truth import WEIGHTS

import hublab

TURNS = ("none", "forbidden", "costly")


@dataclass
class Town:
    """A graph on the nodes 0..n-1 whose arcs are straight, and keep a random `toll`."""

    graph: hublab.Graph
    turns: dict  # the cost by (source, via, target)
    zones: set

    def random_places(self, seed, count=25):
        """Several share a road, two are the same, and some fall on nodes."""
        rng = np.random.default_rng(seed)
        points = rng.uniform(-10, 110, (count, 2))
        points[1] = points[0]
        points[2:6] = points[0] + rng.normal(0, 1, (4, 2))
        points[6] = self.graph.points()[["x", "y"]].iloc[0]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*outside the largest")
            return self.graph.locate(points)

    def distances(self, places=()):
        """Between all nodes and then these places. Each arc is really cut at the spots, and each piece is a vertex."""
        arcs = list(self.graph.arcs()[["source", "target", "weight"]].itertuples(index=False))
        ends = [*range(self.graph.num_nodes), *(_end_of(place, arcs) for place in places)]
        pieces = [piece for arc in arcs for piece in _cut(arc, ends)]
        first_source, first_target = len(pieces), len(pieces) + len(ends)
        lengths = np.full((len(pieces) + 2 * len(ends),) * 2, np.inf)
        starting_at = defaultdict(list)
        for number, (_, start, _, _) in enumerate(pieces):
            starting_at[start].append(number)
        for number, (arc, _, stop, _) in enumerate(pieces):
            if isinstance(stop, tuple):
                lengths[number, number + 1] = pieces[number + 1][3]
            elif stop not in self.zones:
                for onward in starting_at[stop]:
                    next_arc, _, _, length = pieces[onward]
                    lengths[number, onward] = length + self.turns.get((arc.source, stop, next_arc.target), 0)
        for position, end in enumerate(ends):
            for number in starting_at[end]:
                lengths[first_source + position, number] = pieces[number][3]
            lengths[[number for number, piece in enumerate(pieces) if piece[2] == end], first_target + position] = 0
        found = dijkstra(csgraph_from_dense(lengths, null_value=np.inf), indices=range(first_source, first_target))
        return np.where([[one == other for other in ends] for one in ends], 0, found[:, first_target:])

    def assert_sound(self, route, distance):
        """The arcs of a route's table join up, obey the turns and the zones, and are as long as the distance."""
        steps = list(route[["source", "target"]].itertuples(index=False))
        for (source, via), (start, target) in pairwise(steps):
            assert via == start
            assert via not in self.zones
            assert self.turns.get((source, via, target), 0) < np.inf
        np.testing.assert_allclose(route.weight.sum(), distance if distance < np.inf else 0, rtol=1e-9, atol=1e-9)


def random_town(seed, weights="ties", shape="directed", turns="none", n=16):
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(0, n, (2, int(n * rng.uniform(1.5, 3))))
    values = WEIGHTS[weights](rng, len(tails)).astype(float)
    values[rng.random(len(values)) < 0.05] = np.inf
    zones = rng.choice(n, n // 5, replace=False).tolist() if shape == "zones" else []
    pairs = set(zip(tails.tolist(), heads.tolist(), strict=True))
    if shape == "undirected":
        pairs |= {(head, tail) for tail, head in pairs}
    possible = sorted((source, via, target) for source, via in pairs for start, target in pairs if start == via)
    chosen = [turn for turn in possible if turns != "none" and rng.random() < 0.3]
    costs = WEIGHTS[weights](rng, len(chosen)).astype(float)
    costs[rng.random(len(costs)) < (0.4 if turns == "costly" else 1)] = np.inf
    table = pd.DataFrame(chosen, columns=["source", "via", "target"]).assign(weight=costs)
    graph = hublab.Graph.from_edges(
        tails,
        heads,
        values,
        directed=shape != "undirected",
        nodes=range(n),
        no_through=zones,
        keep={"toll": rng.integers(0, 100, len(tails))},
        coordinates={"id": range(n), "easting": rng.uniform(0, 100, n), "northing": rng.uniform(0, 100, n)},
        turns=table if chosen else None,
    )
    return Town(graph, dict(zip(chosen, costs.tolist(), strict=True)), set(zones))


def _end_of(place, arcs):
    """A node, or a spot as the lower and the higher node of its road, and the share of the way from the lower."""
    (tail, head, _), fraction = arcs[place.arc[0]], place.fraction[0]
    if fraction in (0, 1):
        return head if fraction else tail
    return (tail, head, fraction) if tail < head else (head, tail, 1 - fraction)


def _cut(arc, ends):
    """Its pieces, each as the arc, the start, the stop and the length."""
    tail, head, weight = arc
    if weight == np.inf:
        return []
    spots = {end for end in ends if isinstance(end, tuple) and set(end[:2]) == {tail, head}}
    along = sorted((spot[2] if tail < head else 1 - spot[2], spot) for spot in spots)
    stops = [(0, tail), *along, (1, head)]
    return [(arc, start, stop, (after - before) * weight) for (before, start), (after, stop) in pairwise(stops)]
