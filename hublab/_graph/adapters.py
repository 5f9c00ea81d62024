"""List the arcs of matrices and of NetworkX graphs."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList, check_flag, index_of, require_room
from hublab._graph.nodes import NodeIndex
from hublab._places.points import own_coordinates
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.columns import listing
from hublab._tables.numbers import in_seconds


def matrix_arcs(matrix: Any, directed: bool, nodes: Any) -> ArcList:
    if isinstance(nodes, set | frozenset):
        raise GraphError("nodes is a set, which has no order to match the rows")
    index = None if nodes is None else index_of(nodes)
    is_sparse = hasattr(matrix, "tocoo")
    if not is_sparse:
        matrix = _dense(matrix, index)
    _check_square(matrix)
    if matrix.dtype.kind not in "biufO":
        raise GraphError(f"the matrix must hold real numbers, not {matrix.dtype}")
    size = matrix.shape[0]
    require_room(size, 0)
    if index is None:
        index = NodeIndex.consecutive(0, size)
    elif len(index) != size:
        raise GraphError(f"nodes holds {len(index):,} ids, but the matrix has {size:,} rows")

    tails, heads, weights = _sparse_entries(matrix) if is_sparse else _dense_entries(matrix)
    arcs = ArcList(index, tails.astype(np.int32), heads.astype(np.int32), None, check_flag("directed", directed))
    arcs.weights = arcs.read_weights(weights)
    return arcs


def _check_square(matrix: Any) -> None:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise GraphError(f"the matrix must be square, but has the shape {matrix.shape}")


def _dense(matrix: Any, index: NodeIndex | None) -> np.ndarray:
    if hasattr(matrix, "columns") and hasattr(matrix, "iloc"):
        _check_square(matrix)
        matrix = _with_columns_as_rows(matrix, index)
    if not isinstance(matrix, np.ma.MaskedArray):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise GraphError("the matrix must be square, but its rows differ in length") from None
    return in_seconds(matrix)


def _with_columns_as_rows(frame: Any, index: NodeIndex | None) -> Any:
    """A DataFrame whose columns are in the order of its rows, if its labels agree with each other and `index`."""
    # As text, because `pd.read_csv` makes numbers of the index and leaves the header as it is.
    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    positions = [str(position) for position in range(len(rows))]
    if rows != columns and set(rows) == set(columns) and len(set(rows)) == len(rows):
        position_of = {label: position for position, label in enumerate(columns)}
        frame = frame.iloc[:, [position_of[label] for label in rows]]
        columns = rows

    if index is None:
        if rows != positions or columns != positions:
            labelled = "index" if rows != positions else "columns"
            warn(
                f"the labels of the DataFrame are ignored, and its nodes are 0 to {len(rows) - 1}; "
                f"give nodes=frame.{labelled} to use them, or nodes=range({len(rows)})"
            )
        return frame
    given = [str(node) for node in index.ids.tolist()]
    labels = columns if rows == positions else rows
    if given not in (labels, positions) and labels != positions and set(given) == set(labels):
        raise GraphError("nodes lists the labels of the DataFrame in another order than its rows")
    # `pd.crosstab` has rows only for the sources, and columns only for the targets.
    if given != positions and positions not in (rows, columns) and rows != columns and set(rows) & set(columns):
        raise GraphError("the rows and the columns of the DataFrame are not the same nodes; reindex both")
    return frame


def _sparse_entries(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # tocoo keeps repeated entries apart, where tocsr would add them up.
    entries = matrix.tocoo()
    if matrix.format == "bsr" and matrix.blocksize != (1, 1):
        # Blocks are padded with zeros that nobody meant as arcs.
        meant = entries.data != 0
        return entries.row[meant], entries.col[meant], entries.data[meant]
    return entries.row, entries.col, entries.data


def _dense_entries(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    is_arc = ~np.ma.getmaskarray(matrix) if isinstance(matrix, np.ma.MaskedArray) else matrix != 0
    tails, heads = np.nonzero(is_arc)
    return tails, heads, np.asarray(matrix)[tails, heads]


def networkx_arcs(graph: Any, weight: Hashable | None, keep: tuple[Any, ...]) -> ArcList:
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
            present = _attribute_names(graph)
            lacking = f"the edge {source!r} -> {target!r} lacks" if weight in present else "no edge has"
            raise GraphError(
                f"{lacking} the attribute {weight!r}; the attributes present are: {listing(present)} "
                "(weight=None counts hops)"
            )
        weights.append(attributes[weight])
    arcs = ArcList.of_ids(sources, targets, None if weight is None else weights, graph.is_directed(), list(graph))
    for name in keep:
        if sources and not any(name in attributes for _, _, attributes in graph.edges(data=True)):
            present = _attribute_names(graph)
            raise GraphError(
                f"{option('keep', name)} names no attribute; the attributes present are: {listing(present)}"
            )
        arcs.keep(str(name), [attributes.get(name) for _, _, attributes in graph.edges(data=True)])
    if "crs" in graph.graph:  # as OSMnx has it
        x, y = ([value for _, value in graph.nodes(data=axis)] for axis in "xy")
        arcs.coordinates = own_coordinates(x, y, graph.graph["crs"])
        arcs.add_road_details(lambda name: [attributes.get(name) for _, _, attributes in graph.edges(data=True)])
    return arcs


def _attribute_names(graph: Any) -> list[Any]:
    return list(dict.fromkeys(name for _, _, attributes in graph.edges(data=True) for name in attributes))
