"""`route` and `along=`, against every simple shortest route that brute force finds."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from hub_format import forgeries
from matrix_methods import MATRIX_METHODS
from truth import SHAPES, WEIGHTS, all_distances

import hublab
from hublab._entries import Entries, Origin
from hublab._labeling import matrix
from hublab._labeling.labeling import contents_of, from_entries
from hublab._runtime.runner import Runner

N = 24


@dataclass
class Case:
    graph: hublab.Graph
    arcs: list  # (tail, head, weight, toll), with parallel ones and loops
    zones: set
    distances: np.ndarray

    def tolls(self, source):
        """For each target, the tolls of all simple shortest routes."""
        found = [set() for _ in range(N)]

        def extend(route, length, toll):
            found[route[-1]].add(toll)
            if route[-1] in self.zones and len(route) > 1:
                return
            for tail, head, weight, more in self.arcs:
                if tail == route[-1] and head not in route and length + weight == self.distances[source, head]:
                    extend([*route, head], length + weight, toll + more)

        extend([source], 0, 0)
        return found


def random_case(seed, weights, shape):
    """Tolls are so large and varied that each route has a sum of its own."""
    rng = np.random.default_rng(seed)
    count = N * (2 if shape == "undirected" else 3)
    tails, heads = rng.integers(0, N, (2, count))
    lengths, tolls = WEIGHTS[weights](rng, count), rng.integers(-(2**40), 2**40, count)
    zones = rng.choice(N, N // 4 * (shape == "zones"), replace=False)
    graph = hublab.Graph.from_edges(
        tails, heads, lengths, directed=shape != "undirected", nodes=range(N), no_through=zones, keep={"toll": tolls}
    )
    arcs = list(zip(tails.tolist(), heads.tolist(), lengths.tolist(), tolls.tolist(), strict=True))
    if shape == "undirected":
        arcs += [(head, tail, *rest) for tail, head, *rest in arcs]
    shortest = np.full((N, N), np.inf)
    for tail, head, weight, _ in arcs:
        shortest[tail, head] = min(shortest[tail, head], weight)
    return Case(graph, arcs, set(zones.tolist()), all_distances(shortest, zones))


def all_pairs(labels, along):
    sources, targets = labels.graph.nodes[np.indices((labels.graph.num_nodes,) * 2).reshape(2, -1)]
    return labels.distances(sources, targets, along=along).reshape(labels.graph.num_nodes, -1)


@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["unit", "ties", "zeros", "huge"])
def test_each_sum_is_that_of_a_simple_shortest_route(weights, shape, method, tmp_path):
    for seed in range(4):
        case = random_case(seed, weights, shape)
        labels = hublab.build(case.graph, method=method, effort=0.05)
        sums = all_pairs(labels, "toll")
        for source in range(N):
            for target, tolls in enumerate(case.tolls(source)):
                assert sums[source, target] in (tolls or {np.inf})
        labels.save(tmp_path / f"{seed}.hub")
        for copy in (hublab.load(tmp_path / f"{seed}.hub"), pickle.loads(pickle.dumps(labels))):
            np.testing.assert_array_equal(all_pairs(copy, "toll"), sums)


@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["ties", "zeros"])
def test_a_route_is_the_path_and_has_that_sum(weights, shape, method):
    case = random_case(5, weights, shape)
    labels = hublab.build(case.graph, method=method, effort=0.05)
    for source, target in itertools.product(range(0, N, 3), range(N)):
        route, path = labels.route(source, target), labels.path(source, target)
        assert list(route.columns) == ["source", "target", "weight", "toll"]
        assert (route.source.tolist(), route.target.tolist()) == (path[:-1], path[1:])
        assert set(route.itertuples(index=False)) <= set(case.arcs)
        if path:
            assert route.weight.sum() == case.distances[source, target]
            assert route.toll.sum() == labels.distance(source, target, along="toll")


def grid(seed, share_of_zeros, *, symmetric, side=13):
    """Many ties and long routes. Returns the graph, and the toll of each arc as a matrix."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    ends = np.array([np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()], np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]])
    tails, heads = np.c_[ends, ends[::-1]]
    weights = rng.integers(1, 3, len(tails)) * (rng.random(len(tails)) >= share_of_zeros)
    if symmetric:
        weights = np.tile(weights[: len(weights) // 2], 2)
    tolls = np.zeros((nodes.size, nodes.size), np.int64)
    tolls[tails, heads] = rng.integers(2**40, size=len(tails))
    keep = {"toll": tolls[tails, heads]}
    return hublab.Graph.from_edges(tails, heads, weights, nodes=range(nodes.size), keep=keep), tolls


@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("share_of_zeros", [0, 0.1, 0.4])
def test_sums_follow_the_paths_of_a_grid(share_of_zeros, symmetric, method):
    graph, tolls = grid(0, share_of_zeros, symmetric=symmetric)
    assert graph.directed != symmetric  # an undirected graph too has a toll for each direction
    labels = hublab.build(graph, method=method, effort=0.05)
    sums = labels.matrix(graph.nodes, along="toll", workers=3)
    for source, target in itertools.product(range(0, graph.num_nodes, 4), range(graph.num_nodes)):
        path = labels.path(source, target)
        assert len(set(path)) == len(path)
        assert sums[source, target] == tolls[path[:-1], path[1:]].sum()


@pytest.mark.parametrize("method", ["pairs", "rows", "columns"])
@pytest.mark.parametrize("simd", ["", "scalar"])
def test_every_method_for_a_matrix_gives_the_same_sums(method, simd, monkeypatch):
    monkeypatch.setenv("HUBLAB_SIMD", simd)
    for name, cost in (MATRIX_METHODS[method] | {"_CELLS_IN_CONVERTED_PIECE": 3000}).items():
        monkeypatch.setattr(matrix, name, cost)
    kinds = itertools.product(["zeros", "huge"], SHAPES)
    graphs = [random_case(1, *kind).graph for kind in kinds] + [grid(1, 0.05, symmetric=False)[0]]
    for graph in graphs:
        labels = hublab.build(graph, effort=0)
        sources, targets = np.random.default_rng(0).integers(0, graph.num_nodes, (2, 150))
        expected = all_pairs(labels, "toll")[np.ix_(sources[:70], targets)]
        np.testing.assert_array_equal(labels.matrix(sources[:70], targets, along="toll", workers=2), expected)
        narrow = labels.matrix(sources[:70], targets, along="toll", dtype="float32")
        np.testing.assert_array_equal(narrow, expected.astype("float32"))


@pytest.fixture
def town():
    keep = {"length": [0.5, np.nan, 2.0], "paved": [True, False, True], "name": ["Elm", None, "Oak"]}
    return hublab.build(hublab.Graph.from_edges(["a", "b", "d"], ["b", "c", "a"], [1.5, 2, 4], keep=keep))


def test_a_route_shows_every_kind_of_attribute(town):
    route = town.route("d", "c")
    assert route.source.tolist() == ["d", "a", "b"]
    assert route.weight.tolist() == [4, 1.5, 2]
    assert route.paved.tolist() == [True, True, False]
    assert route.name.fillna("").tolist() == ["Oak", "Elm", ""]
    for empty in (town.route("c", "a"), town.route("a", "a")):
        assert (len(empty), list(empty.columns)) == (0, list(route.columns))


def test_a_missing_value_spoils_only_its_routes(town):
    expected = [[0, 2, 2.5, np.nan], [np.inf, np.inf, np.inf, 0]]
    np.testing.assert_array_equal(town.matrix(["d", "c"], list("dabc"), along="length"), expected)
    assert town.distance("d", "c", along="paved") == 2
    assert town.matrix(["d"], ["c"], along="paved", dtype=np.uint8).tolist() == [[2]]


def test_a_route_keeps_its_own_columns():
    graph = hublab.Graph.from_edges([1], [2], [5], keep={"weight": [7], "kept_weight": [8], "source": [9]})
    row = {"source": 1, "target": 2, "weight": 5, "kept_kept_weight": 7, "kept_weight": 8, "kept_source": 9}
    assert hublab.build(graph).route(1, 2).to_dict("records") == [row]


def test_a_route_needs_no_attributes(tmp_path):
    hublab.build(hublab.Graph.from_edges([1, 2], [2, 3], [5, 1])).save(tmp_path / "a.hub", version=1)
    assert hublab.load(tmp_path / "a.hub").route(1, 3).to_numpy().tolist() == [[1, 2, 5], [2, 3, 1]]


def test_a_bad_attribute_is_refused_by_every_call(town):
    bare = hublab.build(hublab.Graph.from_edges(["a"], ["b"]))
    for labels, along, cause in ((town, "width", "length"), (town, "name", "holds text"), (bare, "length", "keep=")):
        for call, nodes in ((labels.distance, "a"), (labels.distances, []), (labels.matrix, ["a"])):
            with pytest.raises(hublab.OptionError, match=cause):
                call(nodes, nodes, along=along)


def test_bad_nodes(town):
    with pytest.raises(hublab.UnknownNode, match="'z'"):
        town.distance("a", "z", along="length")
    with pytest.raises(hublab.UnknownNode, match="route takes only single"):
        town.route(["a", "b"], "c")


def test_custom_paths_have_routes_but_no_sums():
    graph = hublab.Graph.from_edges([1, 2, 1], [2, 3, 3], [5, 1, 9], keep={"toll": [1, 2, 4]})
    labels = hublab.build(graph, paths=lambda source, target: list(range(source, target + 1)))
    assert labels.route(1, 3).toll.tolist() == [1, 2]
    with pytest.raises(hublab.OptionError, match="custom paths"):
        labels.distance(1, 3, along="toll")


def test_wrong_labels_give_no_sum():
    right, other = (hublab.Graph.from_edges([0, 1], [1, 2], [1, last], keep={"toll": [1, 2]}) for last in (1, 2))
    contents = contents_of(hublab.build(right))
    wrong = from_entries(other, contents.entries(), contents.origin, Runner())
    assert wrong.distance(0, 1, along="toll") == 1
    with pytest.raises(hublab.VerificationError, match="do not agree"):
        wrong.distance(0, 2, along="toll")


def test_entries_that_are_too_long_do_no_harm():
    """Other programs may leave some in their labels. No query takes them, so the labels are still exact."""
    graph, tolls = grid(2, 0, symmetric=False, side=7)
    right = hublab.build(graph, effort=0)
    entries, size = contents_of(right).entries(), graph.num_nodes
    ticks = right.matrix(graph.nodes).astype(entries.distance.dtype)
    ticks = np.concatenate([ticks, ticks.T]) + 1
    ticks[np.repeat(np.arange(2 * size), entries.sizes), entries.hub] = entries.distance
    every_hub = np.tile(np.arange(size, dtype=np.int32), 2 * size)
    padded = Entries(np.arange(2 * size + 1) * size, every_hub, ticks.ravel())
    labels = from_entries(graph, padded, Origin("imported"), Runner())
    labels.verify()
    sums = labels.matrix(graph.nodes, along="toll")
    for source, target in itertools.product(range(size), range(0, size, 7)):
        route = labels.route(source, target)
        assert route.weight.sum() == right.distance(source, target)
        assert sums[source, target] == tolls[route.source, route.target].sum()


@pytest.mark.parametrize("shape", ["undirected", "zones"])
def test_a_forged_file_cannot_crash_a_sum(shape, tmp_path):
    hublab.build(random_case(0, "zeros", shape).graph, effort=0).save(tmp_path / "good.hub")
    outcomes = set()
    for number, forged in enumerate(forgeries((tmp_path / "good.hub").read_bytes(), np.random.default_rng(0), 12)):
        path = tmp_path / f"{number}.hub"
        path.write_bytes(forged)
        try:
            labels = hublab.load(path)
            labels.matrix(np.tile(range(N), 4), along="toll", workers=1)
            labels.route(1, 20)
            outcomes.add("answered")
        except hublab.HublabError as error:
            outcomes.add(type(error).__name__)
    assert {"answered", "FormatError", "VerificationError"} <= outcomes


def test_sums_are_made_once_and_only_when_asked_for(town):
    town.matrix(["a", "b"])
    town.route("a", "c")
    assert not contents_of(town).sums_by_attribute
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda name: town.distance("d", "b", along=name), ["length", "LENGTH"])) == {2.5}
    assert len(contents_of(town).sums_by_attribute) == 1


def test_sums_that_do_not_fit_are_refused(town, monkeypatch):
    monkeypatch.setattr("hublab._runtime.memory._ALWAYS_FITS", 0)
    monkeypatch.setattr("hublab._runtime.memory.available_memory", lambda: 20)
    with pytest.raises(hublab.TooLarge, match="summing 'length'"):
        town.distance("a", "b", along="length")


@pytest.mark.parametrize("nodes", [[], [7]])
def test_graphs_without_arcs(nodes):
    labels = hublab.build(hublab.Graph.from_edges([], [], nodes=nodes, keep={"toll": np.empty(0)}))
    assert labels.matrix(nodes, along="toll").tolist() == [[0]] * len(nodes)
