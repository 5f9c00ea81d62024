"""RoutingKit folders: a file of 32-bit values for each array of the graph."""

import os
from pathlib import Path

import numpy as np

from hublab._errors import FormatError
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList, require_room
from hublab._graph.nodes import NodeIndex
from hublab._runtime.wording import option
from hublab._tables.columns import listing, named_column

_ROUTINGKIT_INFINITY = 2**31 - 1
_VALUE_BYTES = 4
_NO_WEIGHTS = ("first_out", "head", "tail", "way", "latitude", "longitude")


def read_routingkit(folder: Path, options: ReadOptions) -> Reading:
    for name in ("first_out", "head"):
        if not (folder / name).is_file():
            raise FormatError(f"{folder}: a RoutingKit folder holds first_out and head, but {name} is missing")
    require_room(
        os.path.getsize(folder / "first_out") // _VALUE_BYTES, os.path.getsize(folder / "head") // _VALUE_BYTES
    )
    first = _vector(folder / "first_out").astype(np.int64)
    heads = _vector(folder / "head")
    count = len(first) - 1
    if count < 0 or first[0] != 0 or first[-1] != len(heads) or np.any(np.diff(first) < 0):
        raise FormatError(f"{folder / 'first_out'}: the offsets must rise from 0 to the {len(heads):,} arcs of head")
    if np.any(heads >= count):
        arc = int(np.argmax(heads >= count))
        raise FormatError(f"{folder / 'head'}: arc {arc:,} ends at {heads[arc]}, but there are {count:,} nodes")
    weights = None
    chosen = _weight_file(folder, options, heads.nbytes)
    if chosen is not None:
        values = _arc_values(folder / chosen, len(heads), "weights")
        weights = np.where(values >= _ROUTINGKIT_INFINITY, np.inf, values)
    tails = np.repeat(np.arange(count, dtype=np.int32), np.diff(first))
    arcs = ArcList(NodeIndex.consecutive(0, count), tails, heads.astype(np.int32), weights, options.is_directed(True))
    files = sorted(path.name for path in folder.iterdir() if path.is_file())
    for wanted in options.keep:
        path = folder / files[named_column(files, wanted, "keep", "file")]
        arcs.keep(str(wanted), _arc_values(path, len(heads), "values"))
    return Reading(arcs, "RoutingKit", chosen and f"file {chosen!r}")


def _arc_values(path: Path, num_arcs: int, noun: str) -> np.ndarray:
    values = _vector(path)
    if len(values) != num_arcs:
        raise FormatError(f"{path}: there are {len(values):,} {noun} for {num_arcs:,} arcs")
    return values


def _vector(path: Path) -> np.ndarray:
    size = os.path.getsize(path)
    if size % _VALUE_BYTES:
        raise FormatError(f"{path}: {size:,} bytes are no whole number of 32-bit values; the file is cut off")
    return np.fromfile(path, "<u4")


def _weight_file(folder: Path, options: ReadOptions, size: int) -> str | None:
    if options.hops:
        return None
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name not in _NO_WEIGHTS)
    names = [path.name for path in files if not path.name.startswith(".")]
    if options.weight is not None:
        return names[named_column(names, options.weight, "weight", "file")]
    usual = ("travel_time", "geo_distance", "weight")
    fitting = [name for name in names if name in usual or os.path.getsize(folder / name) == size]
    if len(fitting) != 1:
        choices = listing(fitting or names)
        raise FormatError(
            f"{folder}: cannot tell the weight; give {option('weight')} from: {choices}; "
            f"or {option('weight', False)} to count hops"
        )
    return fitting[0]
