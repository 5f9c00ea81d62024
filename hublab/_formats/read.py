"""Read a graph from a file."""

import re

from hublab._formats.dimacs import read_dimacs
from hublab._formats.metis import read_metis
from hublab._formats.reading import Options
from hublab._formats.source import Readable, open_source
from hublab._graph.graph import Graph


def read_graph(path: Readable, *, directed: bool | None = None) -> Graph:
    """Read a DIMACS, PACE or METIS file."""
    with open_source(path) as source:
        reader = read_dimacs if re.search(rb"(?m)^[pa] ", source.head) else read_metis
        return Graph(*reader(source, Options(directed=directed)).arcs.assemble())
