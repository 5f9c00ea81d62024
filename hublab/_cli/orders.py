"""The file that `--order` names."""

import numpy as np

from hublab._formats.hl_labels import read_hl_order
from hublab._formats.input_file import open_input
from hublab._formats.pairs import read_nodes
from hublab._formats.rows import read_rows
from hublab._graph.graph import Graph, record_of
from hublab._labeling.hub_file import MAGIC
from hublab._labeling.labeling import load


def read_order(path: str, graph: Graph) -> np.ndarray:
    """The ids, from a label file, from an order of hl, which starts with their count, or from a list."""
    with open_input(path) as source:
        if source.start.startswith(MAGIC):
            return load(path).order
        blocks = list(read_rows(source))
    if sum(map(len, blocks)) == graph.num_nodes + 1 and blocks[0].words(0) == [str(graph.num_nodes)]:
        return read_hl_order(path, graph)
    return graph.nodes[np.concatenate([np.empty(0, np.int32), *read_nodes(path, record_of(graph).index)])]
