"""Labels as two Parquet tables."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import FormatError
from hublab._labeling.labeling import Labeling, contents_of
from hublab._runtime.extras import import_extra
from hublab._runtime.files import StrPath, replacing

_NODES_IN_GROUP = 1 << 14


def write_parquet(labels: Labeling, folder: StrPath) -> None:
    """Write forward.parquet and backward.parquet, with the columns node, hub and distance.

    The distance from s to t is the least sum of a forward row of s and a backward row of t with the same hub.
    In a graph with `no_through` nodes the hubs are numbers rather than ids, since a route that ends at such a
    node must not join one that starts there.
    """
    pa, parquet = import_extra("pyarrow", "parquet"), import_extra("pyarrow.parquet", "parquet")
    graph, hub_vertex, _ = contents_of(labels).details()
    network, count = graph.network, graph.network.num_nodes
    ids = _id_column(pa, graph.index.ids)
    hub_ids = pa.array(np.arange(network.size + count)) if len(network.zones) else ids
    schema = pa.schema([("node", ids.type), ("hub", hub_ids.type), ("distance", pa.float64())])
    Path(folder).mkdir(parents=True, exist_ok=True)
    # Neither file takes the place of an old one until both are whole.
    with ExitStack() as files:
        for name, first_row in (("forward", 0), ("backward", count * graph.network.directed)):
            with parquet.ParquetWriter(
                files.enter_context(replacing(Path(folder, f"{name}.parquet"))), schema
            ) as table:
                for start in range(0, count, _NODES_IN_GROUP):
                    nodes = np.arange(start, min(start + _NODES_IN_GROUP, count), dtype=np.int32)
                    first, rank, ticks = contents_of(labels).store.unpack(nodes + np.int32(first_row))
                    # A zone's two labels need not meet, so it gets a hub of its own for its distance to itself.
                    zones = np.intersect1d(nodes, network.zones)
                    node = np.concatenate([np.repeat(nodes, np.diff(first)), zones])
                    hub = np.concatenate([hub_vertex[rank], network.size + zones])
                    distance = np.concatenate([ticks / graph.scale, np.zeros(len(zones))])
                    table.write_table(pa.table([ids.take(node), hub_ids.take(hub), distance], schema=schema))


def _id_column(pa: Any, ids: np.ndarray) -> Any:
    """Ids as they are where a column can hold them, and else as they print."""
    if ids.dtype != object:
        return pa.array(ids)
    nodes = ids.tolist()
    if set(map(type, nodes)) not in ({str}, {float}, {bytes}):
        nodes = list(map(str, nodes))
        if len(set(nodes)) < len(nodes):
            raise FormatError(
                "the node ids are of mixed types, and two of them print alike: one column cannot hold them"
            )
    return pa.array(nodes)
