"""A hierarchy: contract a graph from the bottom, label what is left, and derive the other labels from the top."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.contraction import Contraction
from hublab._core.hierarchy.top_down_labels import TopDownLabels
from hublab._entries import Entries
from hublab._graph.locality import both_sides
from hublab._graph.network import Csr, Network
from hublab._runtime.runner import Runner


class Core(NamedTuple):
    """The vertices that are not contracted, as a network with their distances."""

    network: Network
    members: np.ndarray  # the vertex that each of the network's stands for
    mass: np.ndarray  # how many vertices each stands for in all
    upward: list[Csr]  # for each side, the arcs of the contracted vertices to higher ones


class Contractor:
    def __init__(self, network: Network, runner: Runner) -> None:
        self._network, self._runner = network, runner
        self._contraction = Contraction(network)

    @property
    def contracted(self) -> np.ndarray:
        """In the order in which they went."""
        return self._contraction.contracted

    def down_to(self, size: int) -> None:
        """Contract the least important vertices, while they add few shortcuts."""
        steps = max(self._network.size - size, 0)
        self._runner.run("contracting", steps, partial(self._contraction.contract_down_to, size))

    def in_order(self, vertices: np.ndarray, most_degree: int) -> int:
        """Contract these, up to the first with more arcs than `most_degree`. Return how many went."""
        kernel = partial(self._contraction.contract_in_order, np.ascontiguousarray(vertices), most_degree)
        return self._runner.run("contracting", len(vertices), kernel)

    def core(self) -> Core:
        size, directed = self._network.size, self._network.directed
        upward = [Csr(*self._contraction.arcs(side)) for side in range(1 + directed)]
        left = np.ones(size, bool)
        left[self.contracted] = False
        members, place = np.flatnonzero(left).astype(np.int32), np.cumsum(left, dtype=np.int32) - 1
        tails, (_, heads, weights) = upward[0].tails(), upward[0]
        inner = left[tails]
        arcs = Csr.from_arcs(len(members), place[tails[inner]], place[heads[inner]], weights[inner])
        network = Network(arcs, directed, np.empty(0, np.int32))
        return Core(network, members, self._contraction.mass[members], upward)


class Derivation:
    """All labels, from those of the core, which are hierarchical if `ranked`. `old` gives vertices their numbers."""

    def __init__(self, core: Core, old: np.ndarray, runner: Runner, labels: Entries, *, ranked: bool) -> None:
        self._descent = TopDownLabels(core.upward, labels, core.members, ranked)
        self._old, self._rows = old, both_sides(old, core.network.directed)
        runner.run_all("deriving labels", len(old), self._descent.descend)

    def sizes(self) -> np.ndarray:
        """In no particular order."""
        return self._descent.sizes

    def entries(self) -> Entries:
        return self._descent.entries(self._rows, self._old)


def without_round_trips(network: Network, entries: Entries) -> Entries:
    """Drop a zone's arrival vertex from its forward label, and the reverse: they serve only round trips."""
    if not len(network.zones):
        return entries
    twin = np.full(network.num_rows, -1, np.int32)
    arrivals = network.arrival[network.zones]
    twin[network.zones], twin[network.size + arrivals] = arrivals, network.zones
    dropped = np.flatnonzero(entries.hub == np.repeat(twin, entries.sizes))
    first = entries.first - np.searchsorted(dropped, entries.first)
    return Entries(first, np.delete(entries.hub, dropped), np.delete(entries.distance, dropped))
