import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, dijkstra
from truth import tick_matrix

from hublab._errors import OptionError, TooLarge
from hublab.generators import road_network, tradeoff_graph


@pytest.mark.parametrize("directed", [False, True])
def test_road_networks_of_every_size_are_connected(directed):
    for n in [*range(40), 101, 1000, 5003]:
        graph = road_network(n, seed=n, directed=directed)
        assert graph.nodes.tolist() == list(range(n))
        assert graph.directed == (directed and n > 1)
        assert graph.resolution == 1
        assert connected_components(tick_matrix(graph), connection="strong")[0] == min(n, 1)


def test_road_networks_look_like_roads():
    roads = tick_matrix(road_network(20_000))
    degrees = np.diff(roads.indptr)
    assert degrees.mean() == pytest.approx(2.7, abs=0.02)
    assert 0.1 < (degrees == 1).mean() < 0.3
    assert roads.data.min() >= 1
    # Long routes leave the streets, so their edges are far quicker than the typical one.
    distances, parents = dijkstra(roads, indices=0, return_predecessors=True)
    route = [distances.argmax()]
    while route[-1]:
        route.append(parents[route[-1]])
    assert np.median(-np.diff(distances[route])) < np.median(roads.data) / 2


def test_directed_roads_have_one_way_streets():
    arcs = tick_matrix(road_network(2000, directed=True)) > 0
    assert 0.02 < (arcs > arcs.T).nnz / arcs.nnz < 0.2


def test_the_seed_decides_the_roads():
    first, again, other = (tick_matrix(road_network(500, seed=seed)) for seed in (1, 1, 2))
    assert (first != again).nnz == 0 < (first != other).nnz


@pytest.mark.parametrize(("k", "epsilon"), [(2, 0.1), (3, 0.07), (4, 0.5)])
def test_section_7_1_both_of_the_papers_labelings_are_valid(k, epsilon):
    graph = tradeoff_graph(k, epsilon)
    assert (graph.num_nodes, graph.num_arcs, graph.directed) == (k + k**2 + k**3, 4 * k**3, False)
    assert graph.resolution >= 0.01
    distances = dijkstra(tick_matrix(graph))
    assert distances[k, k + 1] * graph.resolution == pytest.approx(2 - 2 * epsilon)
    a, b = set(range(k)), range(k, k + k**2)
    below = [{v} for v in b] + [{b.stop + i, b[i // k]} for i in range(k**3)]
    small_total = [{v, *b} for v in a] + [{0, *own} for own in below]
    small_max = [a | {k}] * k + [a | own for own in below]
    for labels in (small_total, small_max):
        for s, t in zip(*np.triu_indices(graph.num_nodes, 1), strict=True):
            assert min(distances[s, h] + distances[h, t] for h in labels[s] & labels[t]) == distances[s, t]


@pytest.mark.parametrize(
    "call",
    [
        lambda: road_network(-1),
        lambda: road_network(2.5),
        lambda: road_network(9, seed=-1),
        lambda: tradeoff_graph(0),
        lambda: tradeoff_graph(3, 0),
        lambda: tradeoff_graph(3, 1),
    ],
)
def test_bad_options_are_refused(call):
    with pytest.raises(OptionError):
        call()


def test_impossible_sizes_are_refused():
    with pytest.raises(TooLarge):
        road_network(10**12)
    with pytest.raises(TooLarge):
        tradeoff_graph(10**4)
