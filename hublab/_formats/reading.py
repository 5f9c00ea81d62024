"""What the reader of a format is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np

from hublab._formats.source import Source
from hublab._graph.arc_list import ArcList, check_size, require_room
from hublab._graph.nodes import NodeIndex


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

    def __init__(self, source: Source) -> None:
        self.source = source
        self.count = 0
        self._tails: list[np.ndarray] = []
        self._heads: list[np.ndarray] = []
        self._weights: list[np.ndarray] = []

    def add(self, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray | None) -> None:
        # A small compressed file can hold more arcs than memory does, so look again at each doubling.
        if (self.count + len(tails)).bit_length() > self.count.bit_length():
            require_room(0, self.count + len(tails))
        self.count += len(tails)
        self._tails.append(tails)
        self._heads.append(heads)
        if weights is not None:
            self._weights.append(weights)

    def expect(self, declared: int, line: int, unit: str) -> None:
        if self.count != declared:
            verdict = "it is cut off" if self.count < declared else "correct the count if they all belong"
            cause = f"{declared:,} {unit} are declared, but the file has {self.count:,}; {verdict}"
            raise self.source.error(line, cause)

    def take(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The tails, the heads and, if there are any, the weights."""
        weights = _joined(self._weights) if self._weights else None
        return _joined(self._tails), _joined(self._heads), weights

    def numbered(self, count: int, directed: bool) -> ArcList:
        """The arcs, given as numbers from 0, between the ids 1..count."""
        require_room(count, self.count)
        return ArcList(NodeIndex.consecutive(1, count), *self.take(), directed)


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    whole = np.concatenate(blocks) if blocks else np.empty(0, np.int32)
    blocks.clear()
    return whole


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
