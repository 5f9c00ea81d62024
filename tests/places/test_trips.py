"""Every query between places and nodes, with and without turns, against Dijkstra on a graph that is really cut."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matrix_methods import MATRIX_METHODS
from trip_truth import TURNS, random_town
from truth import KINDS, SHAPES

import hublab
from hublab._labeling import matrix


def assert_close(found, expected, graph):
    largest = graph.arcs().weight.replace(np.inf, 0).max()
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12 * largest)


@pytest.fixture(params=[(*kind, turns) for kind in KINDS for turns in TURNS], ids="-".join)
def trips(request):
    seed = request.param_index
    town = random_town(seed, *request.param)
    places = town.random_places(seed)
    labels = hublab.build(town.graph, method=("greedy", "hierarchy")[seed % 2], effort=0)
    return town, labels, places, town.distances(places)


def test_distances_equal_the_truth_and_agree_to_the_last_bit(trips, monkeypatch):
    town, labels, places, truth = trips
    n, nodes = town.graph.num_nodes, town.graph.nodes
    sides = [(nodes, slice(n)), (places, slice(n, None))]
    for sources, rows in sides:
        for targets, columns in sides:
            starts, ends = np.indices((len(sources), len(targets))).reshape(2, -1)
            by_pairs = labels.distances(sources[starts], targets[ends]).reshape(len(sources), -1)
            assert_close(by_pairs, truth[rows, columns], town.graph)
            assert [labels.distance(sources[3], target) for target in targets] == by_pairs[3].tolist()
            np.testing.assert_array_equal(labels.distances(sources, targets[2]), by_pairs[:, 2])
            for costs in MATRIX_METHODS.values():
                with monkeypatch.context() as patch:
                    for name, cost in costs.items():
                        patch.setattr(matrix, name, cost)
                    np.testing.assert_array_equal(labels.matrix(sources, targets), by_pairs)


def test_routes_are_sound_and_sums_follow_them(trips, monkeypatch):
    town, labels, places, _ = trips
    for sources, targets in (
        (places[:8], places[:12]),
        (places[:4], range(8)),
        (range(4), places[4:12]),
        [range(7)] * 2,
    ):
        distances = labels.matrix(sources, targets)
        sums = np.empty_like(distances)
        for (row, column), distance in np.ndenumerate(distances):
            source, target = sources[row], targets[column]
            route = labels.route(source, target)
            town.assert_sound(route, distance)
            sums[row, column] = labels.distance(source, target, along="toll")
            assert sums[row, column] == pytest.approx(route.toll.sum() if distance < np.inf else np.inf)
            path, hub = labels.path(source, target), labels.hub(source, target)
            if len(route) > 1:
                assert " ".join(map(str, route.source[1:])) in " ".join(map(str, path))
            assert (hub is None) == (not path)
        for costs in MATRIX_METHODS.values():
            with monkeypatch.context() as patch:
                for name, cost in costs.items():
                    patch.setattr(matrix, name, cost)
                np.testing.assert_allclose(labels.matrix(sources, targets, along="toll"), sums, rtol=1e-12)


@pytest.mark.parametrize("reverse", [False, True])
def test_nearest_follows_the_matrix(trips, reverse):
    town, labels, places, _ = trips
    nodes = town.graph.nodes
    for sources, targets in ((places, places), (nodes, places), (places, nodes), (nodes, nodes)):
        distances = labels.matrix(targets, sources).T if reverse else labels.matrix(sources, targets)
        radius = np.median(distances[np.isfinite(distances)])
        for k, most in ((1, np.inf), (3, np.inf), (None, radius)):
            expected = [
                (row, column, distances[row, column])
                for row in range(len(sources))
                for column in np.argsort(distances[row], kind="stable")[:k]
                if distances[row, column] <= most and distances[row, column] < np.inf
            ]
            found = labels.nearest(sources, targets, k, radius=most, reverse=reverse)
            assert list(found[["source_index", "target_index", "distance"]].itertuples(index=False)) == expected


def test_an_index_of_targets_takes_places_on_either_side(trips):
    town, labels, places, _ = trips
    for targets in (places, town.graph.nodes):
        index = pickle.loads(pickle.dumps(labels.targets(targets)))
        for source in (places[0], places[9], 3):
            row = labels.distances(source, targets)
            found, distances = index.within(source, np.inf)
            np.testing.assert_array_equal(distances, np.sort(row[np.isfinite(row)]))
            np.testing.assert_array_equal(row[found], distances)
            np.testing.assert_array_equal(index.nearest(source, 2)[1], distances[:2])


@pytest.mark.parametrize("turns", TURNS)
@pytest.mark.parametrize("shape", SHAPES)
def test_places_serve_after_saving_and_under_new_weights(shape, turns, tmp_path):
    town = random_town(5, "decimal", shape, turns)
    places = pickle.loads(pickle.dumps(town.random_places(5)))
    n = town.graph.num_nodes
    hublab.build(town.graph).save(tmp_path / "town.hub")
    labels = hublab.load(tmp_path / "town.hub")
    assert_close(labels.matrix(places), town.distances(places)[n:, n:], town.graph)

    weights = np.random.default_rng(5).choice([1, 2.5, 7, np.inf], len(town.graph.arcs()), p=[0.3, 0.3, 0.3, 0.1])
    town.graph = labels.graph.with_weights(weights)
    assert_close(hublab.build(town.graph, like=labels).matrix(places), town.distances(places)[n:, n:], town.graph)


@pytest.mark.parametrize("as_text", [True, False])
def test_dask_takes_places(as_text, tmp_path):
    dask = pytest.importorskip("dask")
    dask_frames = pytest.importorskip("dask.dataframe")
    town = random_town(2, turns="costly")
    labels = hublab.build(town.graph)
    labels.save(tmp_path / "town.hub")
    places = [*town.random_places(2), town.graph.locate(np.nan, 0, errors="missing")]
    for sources, targets in ((places, None), (places, [1, 2]), ([1, 2], places)):
        blocks = hublab.dask.matrix(tmp_path / "town.hub", sources, targets, chunks=7)
        np.testing.assert_array_equal(blocks.compute(), labels.matrix(sources, targets))

    frame = pd.DataFrame({"source": places, "target": places[::-1], "depot": 3})
    with dask.config.set({"dataframe.convert-string": as_text}):
        pairs = dask_frames.from_pandas(frame, npartitions=3)
        for target in ("target", "depot"):
            found = hublab.dask.distances(tmp_path / "town.hub", pairs, target=target).compute()
            np.testing.assert_array_equal(found, labels.distances(frame.source, frame[target]))
