"""Inputs that have tripped routing libraries, from the graph through building, saving and loading."""

import datetime as dt
import io
import itertools
import subprocess
import sys
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from folders import EXAMPLES
from graph_files import SAMPLES
from scipy import sparse

import hublab
from hublab import Graph

METHODS = [("greedy", 1), ("multiplicative", "max"), ("hierarchy", 1)]


@pytest.fixture(params=METHODS, ids=lambda method: method[0])
def label(request, tmp_path):
    """Build by each method, and answer from the saved file."""
    method, norm = request.param
    names = itertools.count()

    def build(graph):
        path = tmp_path / f"{next(names)}.hub"
        hublab.build(graph, norm, method=method).save(path)
        return hublab.load(path)

    return build


def test_no_route_is_infinite_in_every_call(label):
    labels = label(Graph.from_edges([0], [1], [1]))
    assert labels.distance(1, 0) == labels.distances([1], [0])[0] == np.inf
    assert labels.matrix([1], [0])[0, 0] == labels.matrix([1], [0], dtype=np.float32)[0, 0] == np.inf
    assert (labels.path(1, 0), labels.hub(1, 0)) == ([], None)
    assert len(labels.targets([0]).within(1, 1e300)[0]) == 0


def test_parallel_arcs_are_not_summed(label):
    for weights in itertools.permutations([3, 5, 9]):
        repeated = sparse.coo_array((weights, ([0] * 3, [1] * 3)), shape=(2, 2))
        for graph in (Graph.from_edges([0] * 3, [1] * 3, weights), Graph.from_scipy(repeated)):
            assert label(graph).distance(0, 1) == 3


def test_stored_zero_is_an_arc(label):
    matrix = sparse.coo_array(([0, 1], ([0, 1], [1, 2])), shape=(3, 3))
    for kind in ("coo", "csr", "csc", "lil", "dok"):
        assert label(Graph.from_scipy(matrix.asformat(kind))).distance(0, 2) == 1


def test_dense_zero_is_no_arc(label):
    for absent in (0, np.inf):
        labels = label(Graph.from_scipy(np.array([[0, 1e-9], [absent, 0]])))
        assert (labels.distance(0, 1), labels.distance(1, 0)) == (1e-9, np.inf)


@pytest.mark.parametrize("s", [1e-7, 1e10])
def test_tiny_and_huge_weights(label, s):
    labels = label(Graph.from_edges([0, 1, 2, 0, 4], [1, 2, 3, 4, 3], [s, s, s, 2 * s, 2 * s]))
    assert labels.distance(0, 3) == pytest.approx(3 * s, rel=1e-15, abs=0)
    assert labels.path(0, 3) == [0, 1, 2, 3]


def test_cycle_of_zeros(label):
    labels = label(Graph.from_edges([0, 1, 1], [1, 0, 2], [0, 0, 1]))
    assert (labels.distance(0, 2), labels.path(0, 2)) == (1, [0, 1, 2])


def test_loop(label):
    assert label(Graph.from_edges([0], [0], [7])).distance(0, 0) == 0


@pytest.mark.parametrize(("arcs", "weight"), [(300, 1), (5, 2**31 - 1)])
def test_long_paths_do_not_wrap(label, arcs, weight):
    weights = np.full(arcs, weight, np.min_scalar_type(weight))
    assert label(Graph.from_edges(range(arcs), range(1, arcs + 1), weights)).distance(0, arcs) == arcs * weight


@pytest.mark.parametrize("nodes", [[], ["only"], [4, 2]])
def test_graphs_without_arcs(label, nodes):
    labels = label(Graph.from_edges([], [], nodes=nodes))
    assert labels.graph.nodes.tolist() == nodes
    np.testing.assert_array_equal(labels.matrix(nodes), np.where(np.eye(len(nodes)), 0, np.inf))


def test_zones_are_not_crossed(label):
    labels = label(Graph.from_edges([1, 2, 1, 3], [2, 4, 3, 4], [1, 1, 2, 2], no_through=[1, 2]))
    assert [labels.distance(1, target) for target in (4, 2, 1)] == [4, 1, 0]
    assert labels.distances(1, [4, 2, 1]).tolist() == labels.matrix([1], [4, 2, 1])[0].tolist() == [4, 1, 0]
    assert labels.path(1, 4) == [1, 3, 4]
    assert [list(found) for found in labels.targets([4, 2, 1]).nearest(1, 3)] == [[1, 2, 4], [0, 1, 4]]
    assert labels.graph.no_through.tolist() == [1, 2]


def test_ids_come_back_with_their_type(label):
    ids = ["007", 7, 2**70, 0.5, (1, ("a", b"b")), frozenset([2]), UUID(int=1), dt.date(2024, 1, 1)]
    path = label(Graph.from_networkx(nx.path_graph(ids), weight=None)).path(ids[0], ids[-1])
    assert [(node, type(node)) for node in path] == [(node, type(node)) for node in ids]


def test_ids_that_cannot_be_saved_leave_no_file(tmp_path):
    labels = hublab.build(Graph.from_edges([1j], [2j]))
    assert labels.distance(1j, 2j) == 1
    with pytest.raises(hublab.GraphError, match="cannot be saved"):
        labels.save(tmp_path / "labels.hub")
    assert not list(tmp_path.iterdir())


def run_example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    return io.StringIO(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def test_osmnx_example(tmp_path):
    g = nx.MultiDiGraph()
    for u, v, seconds in [(10**10, 7, 600), (10**10, 7, 90), (7, 8, 30)]:
        g.add_edge(u, v, osmid="1", length="5.0", travel_time=str(seconds))
    nx.write_graphml(g, tmp_path / "streets.graphml")
    minutes = pd.read_csv(run_example("osmnx_matrix.py", tmp_path / "streets.graphml", 10**10, 8), index_col=0)
    assert minutes.to_numpy().tolist() == [[0, 2], [np.inf, 0]]


def test_tntp_example(tmp_path):
    (tmp_path / "net.tntp").write_text(SAMPLES["tntp"][0])
    times = pd.read_csv(run_example("tntp_skim.py", tmp_path / "net.tntp", 2))
    assert times.to_numpy().tolist() == [[1, 1, 0], [1, 2, 5], [2, 1, np.inf], [2, 2, 0]]


def test_tntp_example_on_anaheim(data):
    path = data / "formats/Anaheim_net.tntp"
    g = nx.DiGraph()
    g.add_weighted_edges_from(np.loadtxt(path, comments=["<", "~"], usecols=(0, 1, 4)).tolist())
    times = pd.read_csv(run_example("tntp_skim.py", path))
    assert len(times) == 38 * 38
    for origin, rows in times.groupby("origin"):
        usable = nx.subgraph_view(g, filter_edge=lambda tail, _, origin=origin: tail == origin or tail > 38)
        lengths = nx.single_source_dijkstra_path_length(usable, origin)
        np.testing.assert_allclose(rows.time, [lengths[zone] for zone in rows.destination], rtol=1e-12)
