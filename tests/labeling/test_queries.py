"""Every kind of query, against SciPy's distances."""

import itertools
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from matrix_methods import MATRIX_METHODS
from truth import KINDS, all_distances, assert_exact, random_case

import hublab
from hublab._labeling import matrix
from hublab._labeling.labeling import from_entries
from hublab._runtime.runner import Runner

N = 70


@pytest.fixture(scope="module", params=itertools.product(KINDS, ["greedy", "hierarchy"]), ids=str)
def built(request):
    kind, method = request.param
    case = random_case(9, *kind, N, degree=2.5)
    return case, hublab.build(case.graph, method=method, effort=0.05)


@pytest.fixture(scope="module")
def arc():
    return hublab.build(hublab.Graph.from_edges([0], [1], [1]))


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_single_distances_hubs_and_paths(built):
    case, labels = built
    for s, t in itertools.product(range(0, N, 5), range(N)):
        distance, path, hub = labels.distance(s, t), labels.path(s, t), labels.hub(s, t)
        assert distance == pytest.approx(case.distances[s, t], rel=1e-12)
        if distance == np.inf:
            assert (path, hub) == ([], None)
            continue
        assert (path[0], path[-1], len(set(path))) == (s, t, len(path))
        assert not set(path[1:-1]) & set(case.zones)
        assert sum(case.lengths[arc] for arc in itertools.pairwise(path)) == pytest.approx(distance, rel=1e-12)
        assert case.distances[s, hub] + case.distances[hub, t] == pytest.approx(distance, rel=1e-12)


def test_labels_hold_true_distances(built):
    case, labels = built
    for v in range(N):
        (out_hubs, out), (in_hubs, into) = labels.label(v), labels.label(v, backward=True)
        close(out, case.distances[v, out_hubs])
        close(into, case.distances[in_hubs, v])
        assert (len(out), len(into)) == (labels.sizes[v], labels.sizes[v - N])
    assert len(labels.sizes) == N * (1 + case.graph.directed)
    assert labels.norm(3) == pytest.approx(np.linalg.norm(labels.sizes, 3))
    assert labels.norm(1e9) == pytest.approx(labels.sizes.max())
    assert labels.verify() == N * N


def test_matrix(built):
    case, labels = built
    close(labels.matrix(range(N)), case.distances)
    sources, targets = np.random.default_rng(0).integers(0, N, (2, 33))
    for count in (1, 2, 33):
        close(labels.matrix(sources, targets[:count]), case.distances[np.ix_(sources, targets[:count])])
    narrow = labels.matrix(range(N), dtype=np.float32)
    assert narrow.dtype == np.float32
    np.testing.assert_allclose(narrow, case.distances, rtol=2e-7)


# The costs that leave only one method worth choosing.
@pytest.fixture
def methods_used(monkeypatch):
    used = []
    for method in MATRIX_METHODS:
        fill = getattr(matrix.MatrixColumns, f"_fill_by_{method}")

        def noting(*arguments, method=method, fill=fill):
            used.append(method)
            fill(*arguments)

        monkeypatch.setattr(matrix.MatrixColumns, f"_fill_by_{method}", noting)
    return used


@pytest.mark.parametrize("method", MATRIX_METHODS)
def test_every_method_for_a_matrix(built, method, methods_used, monkeypatch):
    case, labels = built
    for name, cost in (MATRIX_METHODS[method] | {"_CELLS_IN_CONVERTED_PIECE": 100}).items():
        monkeypatch.setattr(matrix, name, cost)
    nodes = np.random.default_rng(0).integers(0, N, 150)
    for sources, targets in ((nodes[:1], nodes), (nodes, nodes[:1]), (nodes[:40], nodes), (nodes, nodes[:40])):
        expected = case.distances[np.ix_(sources, targets)]
        close(labels.matrix(sources, targets, workers=2), expected)
        np.testing.assert_allclose(labels.matrix(sources, targets, dtype="float32"), expected, rtol=2e-7)
    assert set(methods_used) == {method}


def test_the_shape_of_a_matrix_chooses_its_method(methods_used):
    labels = hublab.build(hublab.Graph.from_edges([0], [1], [1], nodes=range(3000)), method="hierarchy", effort=0)
    for shape in ((1, 50_000), (50_000, 1), (10, 10), (50, 50_000), (50_000, 50), (1000, 1000)):
        assert labels.matrix(np.zeros(shape[0], int), np.ones(shape[1], int)).sum() == shape[0] * shape[1]
    assert methods_used == ["pairs", "pairs", "pairs", "columns", "rows", "rows"]


def test_a_row_of_large_labels_is_a_search(methods_used):
    nodes = np.arange(400)
    labels = hublab.build(hublab.Graph.from_edges(nodes[:-1], nodes[1:], directed=False), order=nodes, effort=0)
    assert labels.matrix([0], nodes).tolist() == labels.matrix(nodes, [0]).T.tolist() == [nodes.tolist()]
    assert labels.matrix([0], nodes[-9:]).tolist() == [nodes[-9:].tolist()]
    assert methods_used == ["searches", "searches", "pairs"]


def test_nearest_and_within(built):
    case, labels = built
    nodes = np.arange(0, N, 2)
    targets = labels.targets(nodes[::-1])
    for s in range(N):
        row = np.sort(case.distances[s, nodes])
        row = row[np.isfinite(row)]
        for k in (0, 1, 5, 1000):
            found, distances = targets.nearest(s, k)
            close(distances, row[:k])
            close(case.distances[s, found], distances)
            assert len(set(found) & set(nodes)) == len(found)
        for radius in (0, *distances[3:4], np.inf):
            expected = nodes[np.nan_to_num(labels.distances(s, nodes), posinf=np.nan) <= radius]
            assert sorted(targets.within(s, radius)[0]) == expected.tolist()


def test_pickling(built):
    case, labels = built
    copy = pickle.loads(pickle.dumps(labels))
    assert_exact(copy, case)
    assert (repr(copy), copy.order.tolist()) == (repr(labels), labels.order.tolist())


def test_no_route_is_inf_from_every_call(arc):
    assert arc.distance(1, 0) == arc.distances([1], [0])[0] == arc.matrix([1], [0])[0, 0] == np.inf
    assert arc.matrix([1], [0], dtype="float16")[0, 0] == np.inf
    assert len(arc.targets([0]).nearest(1, 1)[0]) == len(arc.targets([0]).within(1, np.inf)[0]) == 0


@pytest.mark.parametrize("node", [-1, 2, 2**32, 2**64, 0.5, "0", None])
def test_an_absent_id_is_named_by_every_call(arc, node):
    for call in (
        lambda: arc.distance(0, node),
        lambda: arc.distance(node, node),
        lambda: arc.distances([0, node], [1, 1]),
        lambda: arc.distances(np.array([node, node]), np.array([1, 1])),
        lambda: arc.distances(node, []),
        lambda: arc.matrix([0], [node]),
        lambda: arc.path(node, 0),
        lambda: arc.hub(0, node),
        lambda: arc.label(node),
        lambda: arc.targets([node]),
        lambda: arc.nearest([node], [0]),
        lambda: arc.nearest([0], [1, node]),
        lambda: arc.targets([]).nearest(node, 1),
    ):
        with pytest.raises(hublab.UnknownNode, match=repr(node)):
            call()


def read_only(values):
    array = np.array(values)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [np.int32, np.int64, np.uint64, list, tuple, pd.Series, read_only, lambda values: np.repeat(values, 2)[::2]],
)
@pytest.mark.parametrize("step", [1, 1000])
def test_ids_in_any_container(form, step):
    labels = hublab.build(hublab.Graph.from_edges([0, step], [step, 2 * step], [1, 2]))
    sources, targets = form([0, 0, 2 * step] * 20), form([step, 2 * step, 0] * 20)
    assert labels.distances(sources, targets).tolist() == [1, 3, np.inf] * 20
    assert labels.matrix(sources, targets)[0].tolist() == [1, 3, 0] * 20
    assert labels.distance(sources[1], targets[1]) == 3


def test_shapes(arc):
    assert arc.matrix([0], [1, 1, 0]).tolist() == [[1, 1, 0]]
    assert (arc.matrix([0, 1], []).shape, arc.matrix([], [0]).shape, arc.distances([], []).shape) == (
        (2, 0),
        (0, 1),
        (0,),
    )
    assert arc.distances(0, [1, 0]).tolist() == [1, 0]
    assert arc.distances([1, 0], 1).tolist() == [0, 1]
    assert [len(part) for part in arc.targets([]).within(0, 5)] == [0, 0]
    with pytest.raises(hublab.OptionError, match="2 and 1"):
        arc.distances([0, 1], [1])


def test_a_dtype_never_changes_a_distance(arc):
    assert arc.matrix([0], [0, 1], dtype=np.uint8).tolist() == [[0, 1]]
    for weight, dtype in [(np.inf, np.int64), (0.5, int), (256, np.uint8), (1e5, np.float16), (1e39, np.float32)]:
        with pytest.raises(hublab.OptionError, match="cannot hold"):
            hublab.build(hublab.Graph.from_edges([0], [1], [weight])).matrix([0], [1], dtype=dtype)
    with pytest.raises(hublab.OptionError, match="dtype"):
        arc.matrix([0], dtype=str)


@pytest.mark.parametrize(("dtype", "exact_up_to"), [("float16", 2048), ("float32", 16_777_216)])
def test_a_float_dtype_rounds_as_documented(dtype, exact_up_to):
    labels = hublab.build(hublab.Graph.from_edges([0, 0, 0], [1, 2, 3], exact_up_to + np.array([-1, 0, 1])))
    assert labels.matrix([0], [1, 2, 3], dtype=dtype).tolist() == [[exact_up_to - 1, exact_up_to, exact_up_to]]
    assert f"{exact_up_to:,}" in labels.matrix.__doc__


def test_repeated_targets_count_once_and_warn(arc):
    with pytest.warns(RuntimeWarning, match=r"1 is given 3 times; use labels\.nearest") as caught:
        targets = arc.targets([1, 1, 1, 0])
    assert caught[0].filename == __file__
    assert (len(targets), targets.nearest(0, 9)[0].tolist()) == (2, [0, 1])
    assert arc.nearest([0], [1, 1, 1, 0], k=9).target.tolist() == [0, 1, 1, 1]


def test_a_target_is_its_own_nearest():
    labels = hublab.build(hublab.Graph.from_edges([0, 1], [1, 2], [0, 0], directed=False))
    assert [labels.targets([0, 1, 2]).nearest(s)[0].tolist() for s in range(3)] == [[0], [1], [2]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nodes", [[], [("b", 2)], ["c", ("b", 2)]])
def test_targets_pickle(nodes, tmp_path):
    hublab.build(hublab.Graph.from_edges(["a", ("b", 2)], [("b", 2), "c"], [1, 2])).save(tmp_path / "a.hub")
    targets = hublab.load(tmp_path / "a.hub").targets(nodes)
    for copy in (pickle.loads(pickle.dumps(targets)), deepcopy(targets)):
        found, distances = copy.within("a", np.inf)
        assert (found.tolist(), distances.tolist()) == ([("b", 2), "c"][: len(nodes)], [1, 3][: len(nodes)])


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series])
def test_many_nodes_in_the_place_of_one(arc, form):
    nodes = form([0, 1])
    for call, advice in (
        (lambda: arc.targets([1]).nearest(nodes), r"labels\.nearest"),
        (lambda: arc.targets([1]).within(nodes, 5), r"labels\.nearest"),
        (lambda: arc.distance(nodes, 1), r"labels\.distances"),
        (lambda: arc.path(0, nodes), "path takes only single"),
        (lambda: arc.hub(nodes, 1), "hub takes only single"),
        (lambda: arc.label(nodes), "label takes only single"),
    ):
        with pytest.raises(hublab.UnknownNode, match=advice):
            call()


def test_bad_k_and_radius(arc):
    with pytest.raises(hublab.OptionError, match="k must"):
        arc.targets([1]).nearest(0, -1)
    with pytest.raises(hublab.OptionError, match="radius"):
        arc.targets([1]).within(0, np.nan)


def test_a_labeling_cannot_be_changed(arc):
    with pytest.raises(ValueError, match="read-only"):
        arc.sizes[0] = 9
    with pytest.raises(AttributeError):
        arc.sizes = []


def test_verify_names_a_wrong_pair():
    right, other = (hublab.Graph.from_edges(["a"], ["b"], [weight]) for weight in (1, 2))
    labels = hublab.build(right)
    wrong = from_entries(other, labels._contents.entries(), labels._contents.origin, Runner())
    with pytest.raises(hublab.VerificationError, match=r"from 'a' to 'b' the labels give 1.0, but Dijkstra gives 2.0"):
        wrong.verify()
    with pytest.raises(hublab.VerificationError, match="from 'a' to 'b' the labels do not agree"):
        wrong.path("a", "b")


def test_a_path_of_wrong_labels_cannot_circle_for_ever():
    right = hublab.build(hublab.Graph.from_edges([0], [3], [2**50], nodes=range(4)))
    circle = hublab.Graph.from_edges([0, 1, 2], [1, 2, 0], [1, 1, 1], nodes=range(4))
    wrong = from_entries(circle, right._contents.entries(), right._contents.origin, Runner())
    with pytest.raises(hublab.VerificationError, match="do not agree"):
        wrong.path(0, 3)


@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
@pytest.mark.parametrize("share_of_zeros", [0, 0.05, 0.4])
def test_paths_among_many_ties(method, share_of_zeros):
    rng = np.random.default_rng(0)
    grid = np.arange(196).reshape(14, 14)
    ends = np.array([np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()], np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]])
    tails, heads = np.c_[ends, ends[::-1]]
    weights = rng.integers(1, 3, len(tails)) * (rng.random(len(tails)) >= share_of_zeros)
    lengths = np.full((196, 196), np.inf)
    lengths[tails, heads] = weights
    labels = hublab.build(hublab.Graph.from_edges(tails, heads, weights), method=method, effort=0.05)
    distances = all_distances(lengths)
    for s, t in rng.integers(0, 196, (4000, 2)).tolist():
        path = labels.path(s, t)
        assert (path[0], path[-1], len(set(path))) == (s, t, len(path))
        assert lengths[path[:-1], path[1:]].sum() == distances[s, t]


@pytest.mark.parametrize("weight", [0, 1])
def test_a_long_path(weight):
    nodes = np.arange(2500)
    graph = hublab.Graph.from_edges(nodes[:-1], nodes[1:], np.full(2499, weight), directed=False)
    assert hublab.build(graph, method="hierarchy", effort=0).path(2499, 0) == nodes[::-1].tolist()


@pytest.fixture(scope="module")
def batch():
    case = random_case(0, "wide", "directed", 300, degree=3)
    sources, targets = np.random.default_rng(0).integers(0, 300, (2, 200_001))
    return case, hublab.build(case.graph, effort=0), sources, targets


def test_threads(batch):
    case, labels, sources, targets = batch
    with ThreadPoolExecutor(3) as pool:
        for answers in pool.map(lambda workers: labels.distances(sources, targets, workers=workers), [1, 2, 5]):
            close(answers, case.distances[sources, targets])
    close(
        labels.matrix(sources[:2000], targets[:2000], workers=3), case.distances[np.ix_(sources[:2000], targets[:2000])]
    )
    with pytest.raises(hublab.UnknownNode, match="300"):
        labels.distances(np.r_[sources, 300], 0, workers=2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_threaded_batch_after_fork(batch):
    _, labels, sources, targets = batch
    before = labels.distances(sources, targets, workers=2)
    context = multiprocessing.get_context("fork")
    receive, send = context.Pipe(False)
    child = context.Process(target=lambda: send.send(labels.distances(sources, targets, workers=2)), daemon=True)
    child.start()
    assert receive.poll(120)
    np.testing.assert_array_equal(receive.recv(), before)
    child.join()
