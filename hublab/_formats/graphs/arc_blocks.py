"""Collect the arcs of a file a block at a time, and check the counts that it declares."""

import numpy as np

from hublab._graph.arc_list import ArcList, check_size, require_room
from hublab._graph.nodes import NodeIndex
from hublab._runtime.memory import require_memory
from hublab._tables.input_file import InputFile
from hublab._tables.rows import read_counts

_SHORTEST_LINE = len("1 2\n")


class ArcBlocks:
    """Collects arcs block by block, within the limits."""

    def __init__(self, file: InputFile, declared: int = 0) -> None:
        self.file = file
        self.count = 0
        # The size of the file bounds the arcs that it can hold, whatever its header says.
        self._room = min(declared, file.size // _SHORTEST_LINE)
        self._columns: list[np.ndarray] = []

    def add(self, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None) -> None:
        blocks = [tails, heads] if weights is None else [tails, heads, weights]
        start = self.count
        end = start + len(tails)
        if end > self._room:
            self._room = max(end, start + start // 2)
        # Until there is an arc, it may not be known whether arcs have weights.
        if not self.count and len(blocks) != len(self._columns):
            self._columns = [block[:0] for block in blocks]
        for position, (column, block) in enumerate(zip(self._columns, blocks, strict=True)):
            # Whole weights become floats at the first block that has a fraction.
            dtype = np.promote_types(column.dtype, block.dtype)
            if len(column) < self._room or dtype != column.dtype:
                # A small compressed file can hold more arcs than memory does.
                check_size(0, end, self.file.name)
                require_memory(self._room * dtype.itemsize, f"reading {self.file.name}")
                self._columns[position] = np.empty(self._room, dtype)
                self._columns[position][:start] = column[:start]
            self._columns[position][start:end] = block
        self.count = end

    def expect(self, declared: int, line: int, unit: str) -> None:
        if self.count != declared:
            verdict = "it is cut off" if self.count < declared else "correct the count if they all belong"
            cause = f"{declared:,} {unit} are declared, but the file has {self.count:,}; {verdict}"
            raise self.file.error(line, cause)

    def take(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The tails, the heads and, if there are any, the weights."""
        if not self._columns:
            return np.empty(0, np.int32), np.empty(0, np.int32), None
        tails, heads, *weights = (column[: self.count] for column in self._columns)
        return tails, heads, weights[0] if weights else None

    def numbered(self, count: int, directed: bool) -> ArcList:
        """The arcs, given as numbers from 0, between the ids 1..count."""
        require_room(count, 0)
        return ArcList(NodeIndex.consecutive(1, count), *self.take(), directed)


def declared_size(file: InputFile, line: int, nodes: str, arcs: str) -> tuple[int, int]:
    """The counts that a header declares, if they are within the limits."""
    node_count, arc_count = read_counts(file, line, [nodes, arcs])
    check_size(node_count, arc_count, f"{file.place(line)}: the graph")
    return node_count, arc_count
