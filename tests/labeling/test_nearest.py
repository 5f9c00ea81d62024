"""`Labeling.nearest`, against sorted rows of SciPy's distances."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from truth import KINDS, random_case

import hublab

N = 60
COLUMNS = ["source", "target", "distance", "source_index", "target_index"]


def expected_rows(distances, sources, targets, k, radius):
    rows = []
    for source_index, source in enumerate(sources):
        row = distances[source, targets]
        within = [place for place in np.argsort(row, kind="stable") if row[place] <= radius and row[place] < np.inf]
        rows += [(source, targets[place], row[place], source_index, place) for place in within[:k]]
    return np.array(rows).reshape(-1, len(COLUMNS))


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
def test_against_sorted_rows(weights, shape, method):
    case = random_case(4, weights, shape, N, degree=2.5)
    labels = hublab.build(case.graph, method=method, effort=0)
    # Ties must be the labels' own, which SciPy's sums of floats can miss in the last digit.
    matrix = labels.matrix(range(N))
    np.testing.assert_allclose(matrix, case.distances, rtol=1e-12)
    rng = np.random.default_rng(0)
    sources = rng.integers(0, N, 50)
    usual_distance = np.sort(matrix[np.isfinite(matrix)])[N * 4]
    for num_targets, k, radius, reverse in itertools.product(
        (1, 12, 150), (1, 3, 1000, None), (0, usual_distance, np.inf), (False, True)
    ):
        targets = rng.integers(0, N, num_targets)
        found = labels.nearest(sources, targets, k, radius=radius, reverse=reverse)
        expected = expected_rows(matrix.T if reverse else matrix, sources, targets, k, radius)
        np.testing.assert_array_equal(found.to_numpy(), expected)


@pytest.fixture(scope="module")
def roads():
    return hublab.build(hublab.generators.road_network(3000), method="hierarchy", effort=0)


def test_any_number_of_workers(roads):
    targets = np.random.default_rng(1).integers(0, 3000, 200)
    expected = expected_rows(roads.matrix(range(3000)), range(0, 3000, 3), targets, 4, np.inf)
    for workers in (1, 2, 5):
        np.testing.assert_array_equal(roads.nearest(range(0, 3000, 3), targets, 4, workers=workers), expected)


@pytest.mark.parametrize("options", [{"k": 2}, {"k": None, "radius": 0}, {"k": 10**9, "radius": 0}])
def test_memory_follows_the_result(roads, options):
    nodes = np.arange(3000)
    sources = np.tile(nodes, 10)
    tracemalloc.start()
    try:
        found = roads.nearest(sources, nodes, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(found) >= len(sources)
    assert peak < len(sources) * len(nodes) * 8 / 50


def test_ids_and_types():
    labels = hublab.build(hublab.Graph.from_edges(["007", (1, 2)], [(1, 2), "=a"], [1.5, 2]))
    homes = pd.Series(["=a", "007"], index=[10, 20])
    found = labels.nearest(homes, ["=a", (1, 2)], k=2)
    assert list(found) == COLUMNS
    assert found.to_numpy().tolist() == [["=a", "=a", 0, 0, 0], ["007", (1, 2), 1.5, 1, 1], ["007", "=a", 3.5, 1, 0]]
    assert found.dtypes.iloc[2:].tolist() == [np.float64, np.int64, np.int64]
    assert labels.nearest((1, 2), "007", reverse=True).to_numpy().tolist() == [[(1, 2), "007", 1.5, 0, 0]]


@pytest.mark.parametrize(("sources", "targets", "k"), [([], [1], 1), ([1], [], 1), ([], [], None), ([1], [1], 0)])
def test_nothing_found_is_an_empty_table(roads, sources, targets, k):
    found = roads.nearest(sources, targets, k)
    assert (len(found), found.dtypes.to_dict()) == (0, roads.nearest([1], [2]).dtypes.to_dict())


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", -1), ("k", 1.5), ("k", True), ("radius", -1), ("radius", np.nan), ("reverse", "no"), ("workers", 0)],
)
def test_bad_options(roads, name, value):
    with pytest.raises(hublab.OptionError, match=f"{name} must"):
        roads.nearest([1], [2], **{name: value})
