"""Contract a network from the bottom, and give what is left as a network of its own."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.contraction import Contraction
from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.network import Csr, Network
from hublab._runtime.runner import Runner


class Core(NamedTuple):
    """The vertices that are not contracted, and the ways up to them."""

    network: Network  # has the whole network's distances
    members: np.ndarray  # for each of its vertices, the number in the whole network; rising
    mass: np.ndarray  # for each of its vertices, how many it stands for
    upward: list[Csr]  # for each side of the whole network, the arcs of the contracted vertices to higher ones


class Contractor:
    """A network that is being contracted."""

    def __init__(self, network: Network, runner: Runner) -> None:
        self._network = network
        self._runner = runner
        self._kernel = Contraction(network)

    @property
    def contracted(self) -> np.ndarray:
        """The contracted vertices, in the order in which they went."""
        return self._kernel.contracted

    @property
    def core_size(self) -> int:
        return self._network.size - len(self.contracted)

    def contract_down_to(self, core_size: int) -> None:
        """Contract the least important vertices, while they add few shortcuts."""
        steps = max(self._network.size - core_size, 0)
        self._runner.run("contracting", steps, partial(self._kernel.contract_down_to, core_size))

    def contract_in_order(self, vertices: np.ndarray, max_degree: int) -> None:
        """Contract these, up to the first that has more than `max_degree` arcs one way."""
        contract = partial(self._kernel.contract_in_order, np.ascontiguousarray(vertices), max_degree)
        self._runner.run("contracting", len(vertices), contract)

    def use_labels(self, core: Core, core_labels: LabelList) -> None:
        """Let the present core's labels rule out shortcuts. Higher up, the witness search misses ever more."""
        core_number = np.full(self._network.size, -1, np.int32)
        core_number[core.members] = np.arange(len(core.members))
        self._kernel.use_labels(core_labels, core_number)

    def core(self) -> Core:
        directed = self._network.directed
        sides = (0, 1) if directed else (0,)
        upward = [Csr(*self._kernel.arcs(side)) for side in sides]

        in_core = np.ones(self._network.size, bool)
        in_core[self.contracted] = False
        members = np.flatnonzero(in_core).astype(np.int32)
        core_number = np.cumsum(in_core, dtype=np.int32) - 1

        # The rows of the core's own vertices hold their arcs among themselves.
        forward = upward[0]
        tails = forward.tails()
        inner = in_core[tails]
        core_tails = core_number[tails[inner]]
        core_heads = core_number[forward.head[inner]]
        arcs = Csr.from_arcs(len(members), core_tails, core_heads, forward.weight[inner])
        network = Network(arcs, directed, zones=np.empty(0, np.int32))
        return Core(network, members, self._kernel.mass[members], upward)
