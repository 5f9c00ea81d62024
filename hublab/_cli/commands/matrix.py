import sys
from contextlib import nullcontext

import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import OutputPath, json_line, json_option, labels_argument, workers_option
from hublab._formats.pairs import read_nodes
from hublab._graph.graph import record_of
from hublab._graph.nodes import NodeIndex
from hublab._labeling.batches import MatrixRows
from hublab._labeling.labeling import contents_of, load
from hublab._runtime.files import replacing

_CELLS_AT_ONCE = 1 << 21
_NODE_LIST = click.Path(allow_dash=True)


@click.command("matrix")
@labels_argument
@click.option("--sources", type=_NODE_LIST, help="A list of nodes, one on each line.  [default: all nodes]")
@click.option("--targets", type=_NODE_LIST, help="Likewise.  [default: the sources]")
@click.option("-o", "--output", type=OutputPath(), help="Write here; a .npy name gives NumPy's format.")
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
    binary = output is not None and output.lower().endswith(".npy")
    if binary and as_json:
        raise click.UsageError("give either --json or a .npy file")
    labels = load(file)
    index = record_of(labels.graph).index
    rows = np.arange(len(index), dtype=np.int32) if sources is None else _read(sources, index, encoding)
    columns = rows if targets is None else _read(targets, index, encoding)
    matrix = MatrixRows(contents_of(labels).graph, contents_of(labels).store, columns, dtype)
    with nullcontext(sys.stdout.buffer) if output is None else replacing(output) as stream:
        if binary:
            shape = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (len(rows), len(columns))}
            np.lib.format.write_array_header_1_0(stream, shape)
        elif as_json:
            stream.write(json_line({"targets": index.ids[columns].tolist()}).encode())
        else:
            stream.write(tables.matrix_header(index.ids[columns]).encode())
        step = max(1, _CELLS_AT_ONCE // (len(columns) + 1))
        for start in range(0, len(rows), step):
            ids, block = index.ids[rows[start : start + step]], matrix(rows[start : start + step], workers)
            if binary:
                stream.write(block.tobytes())
            elif as_json:
                for source, row in zip(ids.tolist(), block.tolist(), strict=True):
                    stream.write(json_line({"source": source, "distances": row}).encode())
            else:
                stream.write(tables.matrix_lines(ids, block).encode())


def _read(path: str, index: NodeIndex, encoding: str | None) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int32), *read_nodes(path, index, encoding)])
