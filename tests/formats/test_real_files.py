"""Files as their authors saved them, each against a reading by other means."""

import lzma

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from graph_files import arcs_of, shortest

import hublab


def tntp(path):
    rows = [line.split("\t") for line in path.read_text().splitlines() if line.startswith("\t")]
    return shortest((int(row[1]), int(row[2]), float(row[5] or "inf")) for row in rows)


def matrix_market(path):
    matrix = scipy.io.mmread(path)
    return shortest(zip(matrix.row + 1, matrix.col + 1, matrix.data, strict=True))


def metis(leading, weighted):
    def read(path):
        rows = [list(map(int, line.split()))[leading:] for line in path.read_text().splitlines() if line[0] != "%"]
        step = 1 + weighted
        return shortest(
            (vertex, row[at], row[at + 1] if weighted else 1)
            for vertex, row in enumerate(rows[1:], 1)
            for at in range(0, len(row), step)
        )

    return read


def edge_list(**options):
    def read(path):
        g = nx.read_edgelist(path, create_using=nx.MultiDiGraph, data=[("weight", float)], **options)
        return shortest(g.edges(data="weight", default=1))

    return read


def osmnx(path):
    return shortest((u, v, float(length)) for u, v, length in nx.read_graphml(path, int).edges(data="length"))


def pace(path):
    with lzma.open(path) as lines:
        return shortest(((u, v, 1) for u, v in np.loadtxt(lines, int, skiprows=1).tolist()), both_ways=True)


# The other reading, the number of nodes and the number of zones.
FILES = {
    "Anaheim_net.tntp": (tntp, 416, 38),
    "ChicagoSketch_net.tntp": (tntp, 933, 0),
    "munich_net.tntp": (tntp, 742, 0),
    "graph_23rd.gr": (lambda path: shortest(np.loadtxt(path, int, usecols=(1, 2, 3)).tolist()), 2346, 0),
    "NY.gr.xz": (pace, 264_346, 0),
    "tiny_02.graph": (metis(0, weighted=True), 7, 0),
    "tiny_04.graph": (metis(3, weighted=False), 7, 0),
    "chesapeake.mtx": (matrix_market, 39, 0),
    "Ragusa16.mtx": (matrix_market, 24, 0),
    "foodweb-baydry.konect": (edge_list(comments="%", nodetype=int), 128, 0),
    "alphabet.edgelist": (edge_list(), 5, 0),
    "wiki-Vote.txt": (edge_list(nodetype=int), 7115, 0),
    "west-oakland.graphml": (osmnx, 47, 0),
}


@pytest.mark.filterwarnings("ignore:.*munich_net.tntp, line 1418.*closed")
@pytest.mark.parametrize("name", FILES)
def test_file(data, name):
    other_reading, nodes, zones = FILES[name]
    graph, expected = hublab.read_graph(data / "formats" / name), other_reading(data / "formats" / name)
    arcs = arcs_of(graph)
    assert arcs.keys() == expected.keys()
    np.testing.assert_allclose([arcs[ends] for ends in expected], list(expected.values()), rtol=1e-12, atol=1e-14)
    assert (graph.num_nodes, graph.no_through.tolist()) == (nodes, list(range(1, zones + 1)))


def test_negative_matrix_is_refused(data):
    path = data / "formats/LFAT5.mtx"
    assert scipy.io.mmread(path).toarray()[3, 0] == -94.2528
    with pytest.raises(hublab.GraphError, match=r"line 4: the weight '-94\.2528' is negative"):
        hublab.read_graph(path)


def test_table_without_obvious_columns(data):
    path = data / "formats/SiouxFalls_net.csv"
    with pytest.raises(hublab.FormatError, match="source= and target="):
        hublab.read_graph(path)
    with pytest.raises(hublab.FormatError, match="weight= from: 'a0'"):
        hublab.read_graph(path, source="A", target="B")
    graph = hublab.read_graph(path, source="A", target="B", weight="a0")
    assert arcs_of(graph) == shortest(pd.read_csv(path)[["A", "B", "a0"]].itertuples(index=False))
