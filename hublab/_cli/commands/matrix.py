from collections.abc import Iterator
from typing import BinaryIO

import click
import numpy as np

from hublab._cli import tables
from hublab._cli.common import along_option, json_line, json_option, workers_option
from hublab._cli.parquet_output import asks_for_parquet, write_parquet
from hublab._cli.paths import OutputFile, labels_argument, output_stream, read_labels
from hublab._cli.stops import StopFinder, StopOptions, stop_options, stops_file
from hublab._labeling.matrix import MatrixColumns

_CELLS_AT_ONCE = 1 << 21

# Some rows at a time: the names of their sources, and their distances.
_RowBlocks = Iterator[tuple[np.ndarray, np.ndarray]]


@click.command("matrix")
@labels_argument
@click.option("--sources", type=stops_file, help="A table of points, or a list of nodes.  [default: all nodes]")
@click.option("--targets", type=stops_file, help="Likewise.  [default: the sources]")
@click.option("-o", "--output", type=OutputFile(), help="Write here; a .npy or .parquet name gives that format.")
@click.option("--dtype", default="float64", show_default=True, help="The type of the distances.")
@along_option
@stop_options
@workers_option
@json_option
def command(
    file: str,
    sources: str | None,
    targets: str | None,
    output: str | None,
    dtype: str,
    along: str | None,
    stops: StopOptions,
    workers: int | None,
    as_json: bool,
) -> None:
    """Print the distances from every source to every target, as CSV, row by row."""
    as_parquet = asks_for_parquet(output, as_json)
    as_npy = output is not None and output.lower().endswith(".npy")
    if as_npy and as_json:
        raise click.UsageError("give either --json or a .npy file")
    contents = read_labels(file)
    finder = StopFinder(contents, stops)
    source_stops = finder.all_nodes() if sources is None else finder.of_file(sources)
    target_stops = source_stops if targets is None else finder.of_file(targets)
    num_rows, num_columns = len(source_stops.ends), len(target_stops.ends)
    rows_at_once = max(1, _CELLS_AT_ONCE // (num_columns + 1))
    columns = MatrixColumns(contents, source_stops.ends, target_stops.ends, dtype, rows_at_once, along)
    tidy = tables.tidier(contents, along, source_stops.ends.are_places or target_stops.ends.are_places)

    def row_blocks() -> _RowBlocks:
        for start in range(0, num_rows, rows_at_once):
            rows = slice(start, start + rows_at_once)
            yield source_stops.names[rows], tidy(columns.rows(source_stops.ends[rows], workers))

    with output_stream(output) as stream:
        if as_npy:
            _write_npy(stream, (num_rows, num_columns), np.dtype(dtype), row_blocks())
        elif as_parquet:
            write_parquet(stream, (_row_for_each_cell(*block, target_stops.names) for block in row_blocks()))
        elif as_json:
            _write_json(stream, target_stops.names, row_blocks())
        else:
            _write_csv(stream, target_stops.names, row_blocks())


def _row_for_each_cell(sources: np.ndarray, distances: np.ndarray, targets: np.ndarray) -> tables.Columns:
    return {
        "source": sources.repeat(len(targets)),
        "target": np.tile(targets, len(sources)),
        "distance": distances.ravel(),
    }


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
