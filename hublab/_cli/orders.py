"""The file that `--order` names."""

import io

import numpy as np

from hublab._formats.labels.hl import read_hl_order
from hublab._formats.queries.nodes import read_nodes
from hublab._graph.graph import Graph, record_of
from hublab._labeling import hub_file
from hublab._labeling.labeling import Labeling
from hublab._tables.input_file import open_input
from hublab._tables.rows import read_rows


class _Copy(io.BytesIO):
    """The bytes of an input, under its name for errors. A pipe could not be read a second time."""

    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(content)
        self.name = name


def read_order(path: str, graph: Graph) -> np.ndarray:
    """The ids, from a label file, from an order of hl or from a list."""
    with open_input(path) as file:
        if file.start.startswith(hub_file.MAGIC):
            if file.plain_file is None:
                return Labeling(hub_file.read_chunks(file.chunks, file.name)).order
            return Labeling(hub_file.read(path, mapped=True)).order
        content = b"".join(file.chunks)
    if _starts_with_count(_Copy(content, file.name), graph.num_nodes):
        return read_hl_order(_Copy(content, file.name), graph)
    chunks = read_nodes(_Copy(content, file.name), record_of(graph).index)
    return graph.nodes[np.concatenate([np.empty(0, np.int32), *chunks])]


def _starts_with_count(text: _Copy, num_nodes: int) -> bool:
    """An order of hl has one line more than a list: the first, with the number of nodes."""
    with open_input(text) as file:
        blocks = list(read_rows(file))
    return sum(map(len, blocks)) == num_nodes + 1 and blocks[0].words(0) == [str(num_nodes)]
