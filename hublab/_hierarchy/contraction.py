"""Contract a network from the bottom, and give what is left as a network of its own."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._core.graph.arcs import group_arcs
from hublab._core.hierarchy.contraction import Contraction
from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.locality import inverse
from hublab._graph.network import Csr, Network
from hublab._hierarchy.label_list import new_block
from hublab._runtime.runner import Runner

# At first no cell is larger: its lists then stay in a core's own cache, and few of its vertices are at its border.
_CELL_SIZE = 12_000
# What waits for a border goes in later rounds, each with cells this many times as large.
_CELL_GROWTH = 4
# A core that is this much too large gets such a round.
_SPARE_CORE = 1.1
_MAX_DEGREE = 96


class Core(NamedTuple):
    """The vertices that are not contracted."""

    network: Network  # has the whole network's distances
    members: np.ndarray  # for each of its vertices, the number in the whole network; rising
    mass: np.ndarray  # for each of its vertices, how many it stands for

    def in_order(self, order: np.ndarray) -> np.ndarray:
        """Its own vertices, as an order of all vertices of the whole network has them."""
        core_number = _numbered(self.members, len(order)).take(order)
        return core_number[core_number >= 0]


class Contractor:
    """A network that is being contracted. Its vertices should be numbered by locality."""

    def __init__(self, network: Network, runner: Runner, mass: np.ndarray | None = None) -> None:
        """`mass` says for how many vertices each one stands; by default for itself."""
        self._size = network.size
        self._directed = network.directed
        self._runner = runner
        self._kernel = Contraction(network, np.ones(network.size) if mass is None else mass.copy(), new_block)
        runner.run_all("listing arcs", self._size, partial(self._kernel.load, network.forward))
        if network.directed:
            runner.run("listing arcs", self._size, partial(self._kernel.load_reversed, network.forward))

    @property
    def core_size(self) -> int:
        return self._size - int(np.count_nonzero(self._kernel.is_contracted))

    def contract_down_to(self, core_size: int) -> np.ndarray:
        """Contract the least important vertices while they add few shortcuts. Return them, the first to go first."""

        def contract(cell_size: int, turns: np.ndarray, control: Control) -> None:
            self._kernel.contract_cheapest(cell_size, core_size / self._size, turns, control)

        return self._contract_in_rounds(contract, core_size)

    def contract_like(self, old_order: np.ndarray, core_size: int) -> np.ndarray:
        """The same, roughly in an order that was found under other weights.

        A vertex that now needs many shortcuts has become important, and waits. So more than `core_size` stay.
        """
        old_level = _level(inverse(old_order) + 1, self._size)
        due = old_level.copy()
        top_level = float(_level(np.array(core_size), self._size))

        def contract(cell_size: int, turns: np.ndarray, control: Control) -> None:
            self._kernel.contract_when_due(cell_size, old_level, due, top_level, turns, control)

        return self._contract_in_rounds(contract, core_size)

    def _contract_in_rounds(self, contract: Callable[[int, np.ndarray, Control], None], core_size: int) -> np.ndarray:
        contracted = [np.empty(0, np.int32)]
        for num_cells in self._rounds():
            cell_size = -(-self._size // num_cells)
            turns = np.full((num_cells, cell_size), -1, np.int32)
            done = self._size - self.core_size
            steps = max(self._size - core_size, 0)
            self._runner.run_all("contracting", steps, partial(contract, cell_size, turns), done=done)
            contracted.append(turns.T[turns.T >= 0])  # the cells take turns
            if self.core_size <= _SPARE_CORE * core_size:
                break
        return np.concatenate(contracted)

    def contract_in_order(self, vertices: np.ndarray, max_degree: int = _MAX_DEGREE) -> None:
        """Contract these, the least important first. Each waits for those of its neighbours that come before it.

        A vertex with more than `max_degree` arcs one way stays in the core, and so do all that wait for it.
        """
        steps = len(vertices)
        for num_cells in self._rounds():
            cell_size = -(-self._size // num_cells)
            vertices = vertices[self._kernel.is_contracted.take(vertices) == 0]
            first, by_cell, _ = group_arcs(
                num_cells, vertices // cell_size, vertices, np.zeros(len(vertices), np.int64)
            )
            kernel = partial(self._kernel.contract_in_order, cell_size, first, by_cell, max_degree)
            workers = min(self._runner.workers, num_cells)
            self._runner.run_all("contracting", steps, kernel, workers, done=steps - len(vertices))

    def use_labels(self, core: Core, core_labels: LabelList) -> None:
        """Let the present core's labels rule out shortcuts. Higher up, the witness search misses ever more."""
        self._kernel.use_labels(core_labels, _numbered(core.members, self._size))

    def core(self) -> Core:
        members = np.flatnonzero(self._kernel.is_contracted == 0).astype(np.int32)
        core_number = _numbered(members, self._size)
        inner = self._arcs(0, upward=False)
        arcs = Csr.from_arcs(len(members), core_number[inner.tails()], core_number[inner.head], inner.weight)
        return Core(Network(arcs, self._directed), members, self._kernel.mass[members])

    def upward(self) -> list[Csr]:
        """For each side, the arcs of the contracted vertices to higher ones, shortest first."""
        return [self._arcs(side, upward=True) for side in range(2 if self._directed else 1)]

    def _arcs(self, side: int, *, upward: bool) -> Csr:
        return Csr(*self._runner.run("listing arcs", 1, partial(self._kernel.arcs, side, upward)))

    def _rounds(self) -> list[int]:
        """The number of cells in each round, down to one. Powers of two share out evenly among workers."""
        counts = [1 << ((self._size - 1) // _CELL_SIZE).bit_length()]
        while counts[-1] > 1:
            counts.append(max(counts[-1] // _CELL_GROWTH, 1))
        return counts


def _level(places: np.ndarray, size: int) -> np.ndarray:
    """About log₂(size / place), by steps that every platform rounds alike: linear between powers of two."""
    fraction, exponent = np.frexp(size / places)
    return exponent + 2 * fraction - 2


def _numbered(members: np.ndarray, size: int) -> np.ndarray:
    """For each of `size` vertices, its place among the members, or -1."""
    numbers = np.full(size, -1, np.int32)
    numbers[members] = np.arange(len(members), dtype=np.int32)
    return numbers
