"""List the arcs of SciPy matrices, NetworkX graphs and data frames."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList, check_flag, require_room
from hublab._graph.columns import listing, named_column
from hublab._graph.nodes import NodeIndex


def matrix_arcs(matrix: Any, directed: bool) -> ArcList:
    sparse = hasattr(matrix, "tocoo")
    if not sparse and not isinstance(matrix, np.ma.MaskedArray):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise GraphError("the matrix must be square, but its rows differ in length") from None
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise GraphError(f"the matrix must be square, but has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biufO":
        raise GraphError(f"the matrix must hold real numbers, not {matrix.dtype}")
    require_room(matrix.shape[0], 0)
    if sparse:
        # tocoo keeps repeated entries apart, where tocsr would add them up.
        entries = matrix.tocoo()
        tails, heads, weights = entries.row, entries.col, entries.data
        if matrix.format == "bsr" and matrix.blocksize != (1, 1):
            # Blocks are padded with zeros that nobody meant as arcs.
            tails, heads, weights = (column[weights != 0] for column in (tails, heads, weights))
    else:
        masked = isinstance(matrix, np.ma.MaskedArray)
        tails, heads = np.nonzero(~np.ma.getmaskarray(matrix) if masked else matrix != 0)
        weights = np.asarray(matrix)[tails, heads]
    index = NodeIndex.consecutive(0, matrix.shape[0])
    arcs = ArcList(index, tails.astype(np.int32), heads.astype(np.int32), None, check_flag("directed", directed))
    arcs.set_weights(weights)
    return arcs


def networkx_arcs(graph: Any, weight: Hashable | None) -> ArcList:
    if not hasattr(graph, "is_multigraph"):
        raise GraphError(f"expected a NetworkX graph, not {type(graph).__name__}")
    if callable(weight) or not isinstance(weight, Hashable):
        raise GraphError(f"weight must be the name of an edge attribute or None, not {weight!r}")
    sources, targets, weights = [], [], []
    for source, target, attributes in graph.edges(data=True):
        sources.append(source)
        targets.append(target)
        if weight is None:
            continue
        if weight not in attributes:
            present = dict.fromkeys(name for _, _, others in graph.edges(data=True) for name in others)
            lacking = f"the edge {source!r} -> {target!r} lacks" if weight in present else "no edge has"
            raise GraphError(
                f"{lacking} the attribute {weight!r}; the attributes present are: {listing(present)} "
                "(weight=None counts hops)"
            )
        weights.append(attributes[weight])
    return ArcList.of_ids(sources, targets, None if weight is None else weights, graph.is_directed(), list(graph))


def frame_arcs(frame: Any, source: Any, target: Any, weight: Any, directed: bool, nodes: Any) -> ArcList:
    if not isinstance(frame, Mapping) and not hasattr(frame, "columns"):
        raise GraphError(f"expected a data frame, not {type(frame).__name__}")
    columns = list(frame if isinstance(frame, Mapping) else getattr(frame, "column_names", frame.columns))
    # OSMnx keeps the ends of its edges in the index.
    levels = getattr(getattr(frame, "index", None), "names", ())
    names = columns + [level for level in levels if level is not None and level not in columns]

    def column(wanted: Any, option: str) -> Any:
        position = named_column(names, wanted, option)
        name = names[position]
        return frame[name] if position < len(columns) else frame.index.get_level_values(name)

    weights = None if weight is None else column(weight, "weight")
    return ArcList.of_ids(column(source, "source"), column(target, "target"), weights, directed, nodes)
