"""The label and order files of savrus/hl, in which vertices are numbered from 0 in the order of `graph.nodes`.

A label file has the number of vertices, then for each vertex its backward and its forward label: a count, and
that many pairs of a hub and a distance, by rising hub. An order file has the number of vertices, then the
vertices, most important first.
"""

from dataclasses import replace

import numpy as np

from hublab._entries import NARROW_LIMIT, Entries, Origin, narrowed
from hublab._errors import FormatError, VerificationError
from hublab._formats.input_file import open_input
from hublab._formats.rows import read_rows
from hublab._graph.graph import Graph, record_of
from hublab._graph.network import PATH_LIMIT, Csr
from hublab._labeling.labeling import Labeling, contents_of, from_entries
from hublab._runtime.files import StrPath, replacing
from hublab._runtime.runner import Runner

_NODES_AT_ONCE = 1 << 12


def write_hl_labels(labels: Labeling, path: StrPath) -> None:
    """Write labels that hl's `lcheck` reads. It needs integer weights and distances below 2^30."""
    graph, hub_vertex = labels.graph, contents_of(labels).details().hub_vertex
    _require_plain(graph)
    if contents_of(labels).store.dense.itemsize == 8:
        raise FormatError(f"hl adds distances in 32 bits, but these labels hold some of {NARROW_LIMIT:,} or more")
    count = graph.num_nodes
    with replacing(path) as stream:
        stream.write(b"%d\n" % count)
        for start in range(0, count, _NODES_AT_ONCE):
            nodes = np.arange(start, min(start + _NODES_AT_ONCE, count), dtype=np.int32)
            first, rank, ticks = contents_of(labels).store.unpack(
                np.column_stack([nodes + count * graph.directed, nodes]).ravel()
            )
            sizes, hubs = np.diff(first), hub_vertex[rank]
            by_hub = np.lexsort((hubs, np.repeat(np.arange(len(sizes)), sizes)))
            words = list(map(str, np.column_stack([hubs, ticks])[by_hub].ravel().tolist()))
            for begin, size in zip(first.tolist(), sizes.tolist(), strict=False):
                stream.write(f"{size} {' '.join(words[2 * begin : 2 * (begin + size)])}\n".encode())


def read_hl_labels(path: StrPath, graph: Graph) -> Labeling:
    """Read hl's labels for `graph`, and check them as `Labeling.verify` does.

    hl gives every vertex two labels. Where they differ on an undirected graph both are kept, and the
    result's graph counts as directed. A label that lacks its own vertex is given it.
    """
    _require_plain(graph)
    count = graph.num_nodes
    numbers, lines = _read_numbers(path, count)
    starts = np.empty(2 * count, np.int64)
    place = 0
    for label in range(2 * count):
        if place >= len(numbers) or place + 2 * int(numbers[place]) >= len(numbers):
            raise FormatError(f"{path}: the file ends in the labels of vertex {label // 2}")
        starts[label] = place
        place += 1 + 2 * int(numbers[place])
    if place < len(numbers):
        raise FormatError(f"{path}, line {lines[place]}: there is more after the last label")
    labels = np.repeat(np.arange(2 * count), numbers[starts])
    hubs, ticks = np.delete(numbers, starts).reshape(-1, 2).T
    if (wrong := np.flatnonzero((hubs >= count) | (ticks >= PATH_LIMIT))).size:
        line, hub, length = lines[starts[labels[wrong[0]]]], hubs[wrong[0]], ticks[wrong[0]]
        raise FormatError(f"{path}, line {line}: the hub {hub} or its distance {length} is out of range")
    own = np.arange(count)
    hubs = _hub_vertices(count, labels[ticks == 0] // 2, hubs[ticks == 0])[hubs]
    forward, backward = (
        Csr.from_arcs(count, np.r_[labels[side] // 2, own], np.r_[hubs[side], own], np.r_[ticks[side], 0 * own])
        for side in (labels % 2 == 1, labels % 2 == 0)
    )
    first, hub, distance = forward
    if graph.directed or not all(map(np.array_equal, forward, backward)):
        record = record_of(graph)
        graph = Graph(replace(record, network=replace(record.network, directed=True)))
        first = np.r_[first, first[-1] + backward.first[1:]]
        hub, distance = np.r_[hub, backward.head], np.r_[distance, backward.weight]
    result = from_entries(graph, Entries(first, hub, narrowed(distance)), Origin("imported"), Runner())
    try:
        result.verify()
    except VerificationError as error:
        raise VerificationError(f"{path} does not label this graph: {error}") from None
    return result


def read_hl_order(path: StrPath, graph: Graph) -> np.ndarray:
    """Read hl's order of the vertices of `graph`, as ids for `build(..., order=...)`."""
    numbers, lines = _read_numbers(path, graph.num_nodes)
    if len(numbers) != graph.num_nodes:
        raise FormatError(f"{path}: the order lists {len(numbers)} vertices, not {graph.num_nodes}")
    sound = np.zeros(len(numbers), bool)
    sound[np.unique(numbers, return_index=True)[1]] = True
    if (wrong := np.flatnonzero(~sound | (numbers >= graph.num_nodes))).size:
        raise FormatError(f"{path}, line {lines[wrong[0]]}: the vertex {numbers[wrong[0]]} is repeated or out of range")
    return graph.nodes[numbers]


def _hub_vertices(count: int, vertices: np.ndarray, hubs: np.ndarray) -> np.ndarray:
    """The vertex that each hub number stands for, from the entries at distance 0.

    `ghl` numbers a hub as its vertex, but `hhl` and `akiba` by its rank, and a vertex is the last of its own hubs.
    """
    own = np.arange(count)
    rank = np.full(count, -1)
    np.maximum.at(rank, vertices, hubs)
    if len(np.unique(vertices[vertices == hubs])) < count and np.array_equal(np.sort(rank), own):
        return np.argsort(rank)
    return own


def _require_plain(graph: Graph) -> None:
    if record_of(graph).scale != 1 or len(record_of(graph).network.zones):
        raise FormatError("hl's label files are for graphs with integer weights and no no_through nodes")


def _read_numbers(path: StrPath, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The numbers after the first, which must be `count`, and the line of each."""
    found = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    with open_input(path) as source:
        for rows in read_rows(source):
            places = np.repeat(rows.first - np.cumsum(rows.widths) + rows.widths, rows.widths)
            lines = np.repeat(rows.lines, rows.widths)
            cells = rows.cells(places + np.arange(len(places)), lines)
            numbers = cells.integers("number")
            cells.require(numbers >= 0, "the number {} is negative")
            found.append((numbers, lines))
    numbers, lines = map(np.concatenate, zip(*found, strict=True))
    if numbers[:1].tolist() != [count]:
        raise FormatError(f"{path}: the file must start with the graph's number of vertices, {count}")
    return numbers[1:], lines[1:]
