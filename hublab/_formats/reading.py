"""What the reader of a format is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np

from hublab._formats.source import Source
from hublab._graph.arc_list import ArcList, check_size, require_room
from hublab._graph.nodes import NodeIndex
from hublab._runtime.memory import require_memory

_SHORTEST_LINE = len("1 2\n")


@dataclass(frozen=True)
class Options:
    """The arguments of `read_graph` that bear on single formats. With `hops`, no weight is read."""

    weight: str | int | None = None
    hops: bool = False
    directed: bool | None = None
    source: str | int | None = None
    target: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None

    def direction(self, default: bool) -> bool:
        return default if self.directed is None else self.directed


@dataclass
class Reading:
    """The arcs of a file, the name of its format, and where the weights came from."""

    arcs: ArcList
    format: str
    weight: str | None = None
    notes: list[str] = field(default_factory=list)


class ArcBlocks:
    """Collects arcs block by block, within the limits."""

    def __init__(self, source: Source, declared: int = 0) -> None:
        self.source = source
        self.count = 0
        # The size of the file bounds the arcs that it can hold, whatever its header says.
        self._room = min(declared, source.size // _SHORTEST_LINE)
        self._columns: list[np.ndarray] = []

    def add(self, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None) -> None:
        blocks = [tails, heads] if weights is None else [tails, heads, weights]
        start, end = self.count, self.count + len(tails)
        if end > self._room:
            self._room = max(end, start + start // 2)
        if not self._columns:
            self._columns = [block[:0] for block in blocks]
        for position, (column, block) in enumerate(zip(self._columns, blocks, strict=True)):
            kind = np.promote_types(column.dtype, block.dtype)
            if len(column) < self._room or kind != column.dtype:
                # A small compressed file can hold more arcs than memory does.
                check_size(0, end, self.source.name)
                require_memory(self._room * kind.itemsize, f"reading {self.source.name}")
                self._columns[position] = np.empty(self._room, kind)
                self._columns[position][:start] = column[:start]
            self._columns[position][start:end] = block
        self.count = end

    def expect(self, declared: int, line: int, unit: str) -> None:
        if self.count != declared:
            verdict = "it is cut off" if self.count < declared else "correct the count if they all belong"
            cause = f"{declared:,} {unit} are declared, but the file has {self.count:,}; {verdict}"
            raise self.source.error(line, cause)

    def take(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The tails, the heads and, if there are any, the weights."""
        columns = [column[: self.count] for column in self._columns] or [np.empty(0, np.int32)] * 2
        return columns[0], columns[1], columns[2] if len(columns) > 2 else None

    def numbered(self, count: int, directed: bool) -> ArcList:
        """The arcs, given as numbers from 0, between the ids 1..count."""
        require_room(count, 0)
        return ArcList(NodeIndex.consecutive(1, count), *self.take(), directed)


def read_counts(source: Source, line: int, words: list[str]) -> list[int]:
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 100):
            raise source.error(line, f"expected a count, but found {word!r:.60}")
    return [int(word) for word in words]


def declared_size(source: Source, line: int, nodes: str, arcs: str) -> tuple[int, int]:
    """The counts that a header declares, if they are within the limits."""
    node_count, arc_count = read_counts(source, line, [nodes, arcs])
    check_size(node_count, arc_count, f"{source.place(line)}: the graph")
    return node_count, arc_count
