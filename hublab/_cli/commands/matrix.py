import sys
from collections.abc import Iterator
from contextlib import nullcontext
from typing import BinaryIO

import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import json_line, json_option, workers_option
from hublab._cli.paths import OutputFile, labels_argument, read_labels
from hublab._formats.pairs import read_nodes
from hublab._graph.nodes import NodeIndex
from hublab._labeling.matrix import MatrixColumns
from hublab._runtime.files import replacing

_CELLS_AT_ONCE = 1 << 21
_NODE_LIST = click.Path(allow_dash=True)

# Some rows at a time: the ids of their sources, and their distances.
_RowBlocks = Iterator[tuple[np.ndarray, np.ndarray]]


@click.command("matrix")
@labels_argument
@click.option("--sources", type=_NODE_LIST, help="A list of nodes, one on each line.  [default: all nodes]")
@click.option("--targets", type=_NODE_LIST, help="Likewise.  [default: the sources]")
@click.option("-o", "--output", type=OutputFile(), help="Write here; a .npy name gives NumPy's format.")
@click.option("--dtype", default="float64", show_default=True, help="The type of the distances.")
@click.option("--encoding", metavar="NAME", help="The code page of the lists, such as cp1252.")
@workers_option
@json_option
def command(
    file: str,
    sources: str | None,
    targets: str | None,
    output: str | None,
    dtype: str,
    encoding: str | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Print the distances from every source to every target, as CSV, row by row."""
    as_npy = output is not None and output.lower().endswith(".npy")
    if as_npy and as_json:
        raise click.UsageError("give either --json or a .npy file")
    contents = read_labels(file)
    index = contents.graph.index
    source_numbers = np.arange(len(index), dtype=np.int32) if sources is None else _read(sources, index, encoding)
    target_numbers = source_numbers if targets is None else _read(targets, index, encoding)
    rows_at_once = max(1, _CELLS_AT_ONCE // (len(target_numbers) + 1))
    columns = MatrixColumns(contents, target_numbers, dtype, len(source_numbers), rows_at_once)

    def row_blocks() -> _RowBlocks:
        for start in range(0, len(source_numbers), rows_at_once):
            numbers = source_numbers[start : start + rows_at_once]
            yield index.ids[numbers], columns.rows(numbers, workers)

    with nullcontext(sys.stdout.buffer) if output is None else replacing(output) as stream:
        if as_npy:
            _write_npy(stream, (len(source_numbers), len(target_numbers)), np.dtype(dtype), row_blocks())
        elif as_json:
            _write_json(stream, index.ids[target_numbers], row_blocks())
        else:
            _write_csv(stream, index.ids[target_numbers], row_blocks())


def _read(path: str, index: NodeIndex, encoding: str | None) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int32), *read_nodes(path, index, encoding)])


def _write_npy(stream: BinaryIO, shape: tuple[int, int], dtype: np.dtype, blocks: _RowBlocks) -> None:
    np.lib.format.write_array_header_1_0(stream, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    for _, distances in blocks:
        stream.write(distances.tobytes())


def _write_json(stream: BinaryIO, target_ids: np.ndarray, blocks: _RowBlocks) -> None:
    stream.write(json_line({"targets": target_ids.tolist()}).encode())
    for source_ids, distances in blocks:
        for source, row in zip(source_ids.tolist(), distances, strict=True):
            stream.write(json_line({"source": source, "distances": row.tolist()}).encode())


def _write_csv(stream: BinaryIO, target_ids: np.ndarray, blocks: _RowBlocks) -> None:
    stream.write(tables.matrix_header(target_ids).encode())
    for source_ids, distances in blocks:
        stream.write(tables.matrix_lines(source_ids, distances).encode())
