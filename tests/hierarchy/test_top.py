"""The greedy labels as large a top as the work allows, at the true costs of its entries."""

from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from truth import KINDS, assert_exact, random_case, tick_matrix

import hublab
from hublab._graph.graph import record_of
from hublab._greedy import workload
from hublab._greedy.distance_table import distance_table
from hublab._hierarchy import pipeline, top
from hublab._hierarchy.contraction import Contractor
from hublab._hierarchy.entry_copies import entry_costs
from hublab._runtime.runner import Runner
from hublab.generators import road_network


@pytest.fixture
def top_sizes(monkeypatch):
    """The sizes of the tops that the greedy is given."""
    sizes = []

    def label_top(core, *arguments):
        sizes.append(core.network.size)
        return top.label_top(core, *arguments)

    monkeypatch.setattr(pipeline, "label_top", label_top)
    return sizes


def one_way_streets(side):
    """A grid on which no order does as well as the greedy."""
    rng = np.random.default_rng(0)
    arcs = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed().edges)
    arcs = arcs[rng.random(len(arcs)) < 0.7]
    return hublab.Graph.from_edges(*arcs.T, rng.integers(100, 200, len(arcs)), nodes=range(side**2))


def allow(monkeypatch, work):
    monkeypatch.setattr(workload, "_AUTO_WORK", work)
    monkeypatch.setattr(top, "_BASE_WORK", 0)
    monkeypatch.setattr(top, "_WORK_FOR_VERTEX", 0)


@pytest.mark.parametrize("directed", [False, True])
def test_copies_are_the_vertices_that_first_meet_the_top_there(directed):
    size, top_size = 300, 70
    arcs = tick_matrix(road_network(size, directed=directed)).tocoo()
    once = arcs.row < arcs.col if not directed else slice(None)
    weights = np.random.default_rng(0).integers(1, 100_000, arcs.nnz)  # no ties, and sums that floats hold
    graph = hublab.Graph.from_edges(arcs.row[once], arcs.col[once], weights[once], directed=directed)
    contractor = Contractor(record_of(graph).network, Runner())
    contractor.contract_down_to(top_size)
    core = contractor.core()
    top_number = np.full(size, -1, np.int32)
    top_number[core.members] = np.arange(top_size)
    below = np.flatnonzero(top_number < 0).astype(np.int32)

    expected = []
    for matrix in [tick_matrix(graph), csr_array(tick_matrix(graph).T)][: 1 + directed]:
        _, toward_hub = dijkstra(csr_array(matrix.T), indices=core.members, return_predecessors=True)
        expected.append(np.zeros((top_size, top_size)))
        for hub in range(top_size):
            for vertex in below:
                while top_number[vertex] < 0:
                    vertex = toward_hub[hub, vertex]
                expected[-1][top_number[vertex], hub] += 1

    table = distance_table(core.network, False, 0, Runner(), lambda _: None)
    roots = np.sqrt(np.concatenate(expected).T + 1)
    np.testing.assert_allclose(
        entry_costs(table, core.members, contractor.upward(), Runner()), roots / roots.mean(), 1e-6
    )


def test_true_costs_give_smaller_labels_than_equal_ones(monkeypatch):
    graph = one_way_streets(70)
    build = partial(hublab.build, graph, method="hierarchy", effort=0.1)
    weighted = build().norm(1)
    monkeypatch.setattr(top, "entry_costs", lambda table, *_: np.ones(table.distances.T.shape, np.float32))
    assert weighted < build().norm(1)


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_a_large_top_is_exact(weights, shape, monkeypatch, top_sizes):
    case = random_case(2, weights, shape, 120, degree=1.4)
    monkeypatch.setattr(pipeline, "is_shallow", lambda *_: False)
    allow(monkeypatch, 0.7 * workload.foreseen_work(record_of(case.graph).network, np.inf))
    assert_exact(hublab.build(case.graph), case)
    assert top_sizes[0] > 60


def test_the_top_grows_with_the_work_until_it_is_the_whole_graph(monkeypatch, top_sizes):
    graph = one_way_streets(25)
    whole = workload.foreseen_work(record_of(graph).network, np.inf)
    found = []
    for share in (0.02, 0.2, 0.99, 1):
        allow(monkeypatch, share * whole)
        found.append(hublab.build(graph))
    assert [labels.method for labels in found] == ["hierarchy"] * 3 + ["greedy"]
    assert top_sizes == sorted(set(top_sizes)) and top_sizes[-1] > 500
    assert found[0].norm(1) > max(found[1].norm(1), found[2].norm(1))
    assert found[2].norm(1) < 1.05 * found[3].norm(1)
    assert [labels.report(effort=0).guarantee is None for labels in found] == [True] * 3 + [False]


def test_work_decides_and_not_the_number_of_nodes(monkeypatch):
    """Paths have few vertices in a bushy tree, and many in a chain or where they tie."""
    allow(monkeypatch, 15_000_000)
    shapes = {"tree": nx.balanced_tree(3, 5), "chain": nx.path_graph(364), "grid": nx.grid_2d_graph(19, 19)}
    graphs = {name: hublab.Graph.from_networkx(shape, weight=None) for name, shape in shapes.items()}
    methods = {name: hublab.build(graph, effort=0).method for name, graph in graphs.items()}
    assert methods == {"tree": "greedy", "chain": "hierarchy", "grid": "hierarchy"}
    assert hublab.build(graphs["chain"], method="greedy", effort=0).method == "greedy"
    assert hublab.build(graphs["chain"], effort=2).method == "greedy"
