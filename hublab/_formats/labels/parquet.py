"""Labels as two Parquet tables."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import FormatError
from hublab._labeling.contents import Contents
from hublab._labeling.labeling import Labeling, contents_of
from hublab._runtime.extras import import_extra
from hublab._runtime.files import StrPath, expanded, replacing
from hublab._runtime.memory import out_of_memory_as_too_large, require_memory

# An entry of one side in NumPy's columns, in Arrow's and in the writer's buffers, but for the text of its ids.
_BYTES_FOR_ENTRY = 48
# An id that is no integer, in Python's lists and in Arrow's column.
_BYTES_FOR_OBJECT_ID = 100


@out_of_memory_as_too_large
def write_parquet(labels: Labeling, folder: StrPath) -> None:
    """Write labels as two Parquet tables with the columns node, hub and distance, for queries in SQL.

    The distance from s to t is the least sum of a forward row of s and a backward row of t with the same hub.
    In a graph with turns or `no_through` nodes the hubs are numbers rather than ids, since not every route that
    ends at a node may join every one that starts there.

    Parameters
    ----------
    labels : Labeling
        The labels to write.
    folder : str or os.PathLike
        Where forward.parquet and backward.parquet go. It is made if need be.

    Raises
    ------
    FormatError
        If the ids are of mixed types, and two of them print alike.
    MissingExtra
        If pyarrow is not installed.
    TooLarge
        If there is no memory for even a part of the tables.

    Examples
    --------
    >>> import hublab, pandas
    >>> labels = hublab.build(hublab.Graph.from_edges(["a"], ["b"], [7]), order=["b", "a"])
    >>> hublab.interchange.write_parquet(labels, "tables")
    >>> pandas.read_parquet("tables/forward.parquet")
      node hub  distance
    0    a   b       7.0
    1    a   a       0.0
    2    b   b       0.0
    """
    arrow = import_extra("pyarrow", "parquet")
    parquet = import_extra("pyarrow.parquet", "parquet")
    contents = contents_of(labels)
    network = contents.graph.network
    node_ids = _id_column(arrow, contents.index.ids)
    hub_ids = arrow.array(np.arange(network.size + network.num_nodes)) if len(network.split_nodes) else node_ids
    schema = arrow.schema([("node", node_ids.type), ("hub", hub_ids.type), ("distance", arrow.float64())])
    id_bytes = node_ids.nbytes // max(network.num_nodes, 1)
    parts = contents.nodes_in_parts(_BYTES_FOR_ENTRY + id_bytes, "exporting the labels")
    folder = expanded(folder)
    Path(folder).mkdir(parents=True, exist_ok=True)
    # Neither file takes the place of an old one until both are whole.
    with ExitStack() as files:
        for side in ("forward", "backward"):
            stream = files.enter_context(replacing(Path(folder, f"{side}.parquet")))
            with parquet.ParquetWriter(stream, schema) as writer:
                for nodes, hubs, distances in _row_groups(contents, parts, backward=side == "backward"):
                    columns = [node_ids.take(nodes), hub_ids.take(hubs), distances]
                    writer.write_table(arrow.table(columns, schema=schema))


def _row_groups(
    contents: Contents, parts: list[np.ndarray], *, backward: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The three columns in parts, with nodes and hubs as numbers."""
    network = contents.graph.network
    for nodes in parts:
        entries = contents.labels_in(contents.rows(nodes, backward=backward))
        # A split node's two labels need not meet, so it gets a hub of its own for its distance to itself.
        split = np.intersect1d(nodes, network.split_nodes)
        yield (
            np.concatenate([np.repeat(nodes, entries.sizes), split]),
            np.concatenate([entries.hub, network.size + split]),
            np.concatenate([entries.distance / contents.graph.scale, np.zeros(len(split))]),
        )


def _id_column(arrow: Any, ids: np.ndarray) -> Any:
    """Ids as they are where a column can hold them, and else as they print."""
    if ids.dtype != object:
        return arrow.array(ids)
    require_memory(len(ids) * _BYTES_FOR_OBJECT_ID, f"exporting {len(ids):,} ids")
    nodes = ids.tolist()
    if set(map(type, nodes)) in ({str}, {float}, {bytes}):
        return arrow.array(nodes)
    printed = list(map(str, nodes))
    if len(set(printed)) < len(printed):
        raise FormatError("the node ids are of mixed types, and two of them print alike: one column cannot hold them")
    return arrow.array(printed)
