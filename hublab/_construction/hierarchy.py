"""A hierarchy: contract a graph from the bottom, label what is left, and derive the other labels from the top."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.contraction import Contraction
from hublab._core.descent import Descent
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
        self._contraction = runner.run("contracting", network.size, lambda _: Contraction(network))

    @property
    def contracted(self) -> np.ndarray:
        """In the order in which they went."""
        return self._contraction.contracted

    def down_to(self, size: int) -> None:
        """Contract the least important vertices, while they add few shortcuts."""
        steps = self._network.size - size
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


def descend(core: Core, labels: Entries, ranked: bool, old: np.ndarray, runner: Runner) -> Entries:
    """All labels, under the `old` vertex numbers, from those of the core, which are hierarchical if `ranked`."""
    descent = runner.run("deriving labels", len(old), lambda _: Descent(core.upward, labels, core.members, ranked))
    runner.run_all("deriving labels", len(old), descent.descend)
    return descent.entries(both_sides(old, core.network.directed), old)
