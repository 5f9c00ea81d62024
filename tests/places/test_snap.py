"""Coordinates from every kind of table, and snapping against brute force."""

import gzip
import io
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from truth import great_circle, random_case

import hublab
from hublab import Graph
from hublab._graph.graph import record_of
from hublab._labeling import hub_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TABLE = pd.DataFrame({"id": [3, 1, 2], "lon": [-8.63, -8.61, -8.62], "lat": [41.17, 41.15, 41.16]})
POINTS = [[-8.61, 41.15], [-8.62, 41.16], [-8.63, 41.17]]


def triangle(coordinates):
    return Graph.from_edges([1, 2, 3], [2, 3, 1], coordinates=coordinates)


def held(graph):
    points, geographic, _ = record_of(graph).coordinates
    return points.tolist(), geographic


@pytest.mark.parametrize("centre", [(-8.6, 41.1), (180, -16.8), (0, 89.9), None], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_snapping_is_the_nearest_of_the_largest_part(seed, centre):
    rng = np.random.default_rng(seed)
    case = random_case(seed, n=60, degree=1.8)
    places = rng.uniform(-0.1, 0.1, (260, 2)) + (centre or 0)
    if centre:
        places[:, 0] = (places[:, 0] + 180) % 360 - 180
    nodes, points = places[:60], places[60:]
    names = ("lon", "lat") if centre else ("easting", "northing")
    table = pd.DataFrame(nodes, columns=names)
    graph = Graph.from_scipy(case.lengths, coordinates=table)

    mutual = np.isfinite(case.distances) & np.isfinite(case.distances.T)
    part = np.flatnonzero(mutual[np.argmax(mutual.sum(axis=1))])
    assert 1 < len(part) < 60
    measure = great_circle if centre else lambda one, others: np.hypot(*(others - one).T)
    gaps = np.array([measure(point, nodes[part]) for point in points])
    snapped, distances = graph.snap(*points.T, max_distance=1e5)
    np.testing.assert_array_equal(snapped, part[gaps.argmin(axis=1)])
    np.testing.assert_allclose(distances, gaps.min(axis=1), rtol=1e-7)


def test_a_zone_counts_if_it_can_be_entered_and_left():
    # 4 is linked both ways, 5 is only left, and 6 lies behind 4.
    arcs = [(1, 2), (2, 3), (3, 1), (1, 4), (4, 1), (5, 1), (4, 6), (6, 4)]
    places = {"id": range(1, 7), "easting": range(1, 7), "northing": [0] * 6}
    graph = Graph.from_edges(*zip(*arcs, strict=True), no_through=[4, 5], coordinates=places)
    assert graph.snap([1, 4, 5, 6], [0] * 4)[0].tolist() == [1, 4, 4, 4]


@pytest.mark.parametrize(
    "given",
    [
        TABLE,
        TABLE.set_index("id"),
        TABLE.to_dict("list"),
        TABLE.to_dict(),
        TABLE.to_numpy(),
        pd.DataFrame(TABLE.to_numpy()),
        TABLE.astype({"lon": str}),
        TABLE.rename(columns={"id": "osmid", "lon": "x", "lat": "y"}).set_index("osmid")[["y", "x"]].assign(count=1),
        TABLE.rename(columns={"id": "stop", "lon": "stop_lon", "lat": "stop_lat"}),
        pd.concat([TABLE, TABLE, pd.DataFrame({"id": [9], "lon": [0.5], "lat": [0.5]})]),
        list(TABLE.itertuples(index=False)),
        dict(zip([1, 2, 3], POINTS, strict=True)),
    ],
)
def test_tables_in_memory(given):
    assert held(triangle(given)) == (POINTS, True)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.to_csv(index=False).encode(),
        TABLE.to_csv().encode("utf-16"),
        TABLE[["lat", "lon", "id"]].to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
        b"Junctions\n\n" + TABLE.to_csv(index=False, sep="\t").encode(),
        TABLE.to_csv(index=False, header=False, sep=" ").encode(),
        b"Node\tX\tY\t;\n1\t-8.61\t41.15\t;\n2\t-8.62\t41.16\t;\n3\t-8.63\t41.17\t;\n",
        gzip.compress(b"c x y\np aux sp co 3\nv 1 -8610000 41150000\nv 2 -8620000 41160000\nv 3 -8630000 41170000\n"),
        TABLE.to_parquet(),
    ],
    ids=["csv", "utf-16", "semicolons", "title", "bare", "tntp", "dimacs", "parquet"],
)
def test_files(content, tmp_path):
    (tmp_path / "nodes").write_bytes(content)
    assert held(triangle(tmp_path / "nodes")) == (POINTS, True)
    assert held(hublab.read_graph(io.StringIO("1 2\n2 3\n"), coordinates=io.BytesIO(content))) == (POINTS, True)


def test_every_way_in_takes_them():
    graphs = [
        Graph.from_frame({"u": [1, 2], "v": [2, 3]}, source="u", target="v", coordinates=TABLE),
        Graph.from_networkx(nx.path_graph([1, 2, 3]), weight=None, coordinates=TABLE),
        Graph.from_scipy(np.ones((3, 3)), nodes=[1, 2, 3], coordinates=TABLE),
    ]
    assert [held(graph) for graph in graphs] == [(POINTS, True)] * 3


def test_nodes_may_be_called_x_and_y():
    graph = Graph.from_edges(["x", "y"], ["y", "x"], coordinates={"x": POINTS[0], "y": POINTS[1]})
    assert graph.snap(*POINTS[1]) == ("y", 0)


@pytest.mark.parametrize(("crs", "geographic"), [("epsg:4326", True), ("EPSG:32629", False)])
def test_osmnx_graphs_bring_their_own(crs, geographic, tmp_path):
    g = nx.MultiDiGraph(crs=crs)
    g.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(POINTS, 1))
    nx.add_cycle(g, [1, 2, 3], length=5, osmid=1, oneway=True)
    nx.write_graphml(g, tmp_path / "a.graphml")
    assert held(Graph.from_networkx(g, weight="length")) == (POINTS, geographic)
    assert held(hublab.read_graph(tmp_path / "a.graphml", oneway="oneway")) == (POINTS, geographic)
    g.nodes[1]["x"] = "left"
    assert record_of(Graph.from_networkx(g, weight="length")).coordinates is None


def test_real_files(data):
    oakland = hublab.read_graph(data / "formats/west-oakland.graphml")
    assert oakland.snap(-122.2995085, 37.8089334) == (53055512, 0)
    lima = data / "formats/gmns-lima"
    graph = hublab.read_graph(lima / "link.csv", weight="length", directed=True, coordinates=lima / "node.csv")
    assert graph.snap(1523373 + 3, 1003235 + 4) == (1, 5)


@pytest.mark.parametrize(
    ("points", "geographic", "doubt"),
    [
        ([[500_000.5, 4e6], [500_100, 4e6], [500_200, 4e6]], False, None),
        ([[0, 0], [3, 4], [6, 8]], False, "whole numbers"),
        ([[0, 0], [0.3, 0.4], [0.6, 0.8]], True, "near 0"),
        ([[37.8, -122.3], [37.9, -122.3], [37.7, -122.3]], False, "swapped"),
    ],
)
def test_x_and_y_are_told_by_their_values(points, geographic, doubt, recwarn):
    assert held(triangle(dict(enumerate(points, 1)))) == (points, geographic)
    assert [doubt in str(warning.message) for warning in recwarn] == ([True] if doubt else [])


def test_nodes_without_a_point_are_not_snapped_to():
    with pytest.warns(RuntimeWarning, match="no point for 1 of the 3 nodes, such as 3"):
        graph = triangle(TABLE[1:])
    assert graph.snap(*POINTS[2])[0] == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (TABLE.astype({"id": str}), "none of the nodes"),
        (pd.concat([TABLE, TABLE.assign(lat=1)]), "puts it elsewhere"),
        (TABLE.assign(lon=37.8, lat=-122.3), "look swapped"),
        (TABLE.assign(lon=math.inf), "not finite"),
        (TABLE.assign(lon="west"), "'west' at position 0"),
        (TABLE.rename(columns={"lon": "a"}), "which columns hold the coordinates"),
        (TABLE.rename(columns={"id": "a"}).assign(b=1), "holds the ids"),
        (POINTS, "a table of id, x and y"),
        (5, "a table of id, x and y"),
        (io.StringIO(""), "the file is empty"),
        (io.StringIO("a,b,c\n1,2,3\n"), "line 1: expected id, x and y"),
        (io.StringIO("lon,lat\n1,2\n"), "no column holds the ids"),
        (io.StringIO("id;x;y\n1;41.123.456;3\n"), "line 2: the coordinate '41.123.456' is not a number"),
        (io.StringIO("p aux sp co 3\nv 1 2 3\n"), "3 points are declared, but the file has 1"),
    ],
)
def test_bad_coordinates(given, message):
    with pytest.raises(hublab.HublabError, match=message):
        triangle(given)


def test_max_distance_names_the_point():
    graph = triangle(TABLE)
    assert graph.snap([-8.61], [41.149], max_distance=112)[0].tolist() == [1]
    with pytest.raises(
        hublab.OptionError, match=r"position 1, at \(-8.61, 41.149\), is 111.1\d* m .* max_distance=100"
    ):
        graph.snap([-8.61, -8.61], [41.15, 41.149], max_distance=100)


def test_swapped_points_are_pointed_out():
    graph = triangle(TABLE)
    with pytest.warns(RuntimeWarning, match="look swapped"):
        graph.snap(TABLE.lat, TABLE.lon)
    with pytest.raises(hublab.OptionError, match=r"max_distance.*look swapped"):
        graph.snap(TABLE.lat, TABLE.lon, max_distance=500)
    with pytest.raises(hublab.OptionError, match="look swapped"):
        graph.snap(37.8, -122.3)
    with pytest.warns(RuntimeWarning, match=r"is 273,954\.9 m from the nearest node, which is beyond 5,000 m"):
        assert graph.snap(-9.14, 38.72)[1] > 200_000  # far away, but not swapped


def test_degrees_on_a_projected_graph_are_pointed_out():
    with pytest.warns(RuntimeWarning, match="lie in a plane"):
        triangle(TABLE.rename(columns={"lon": "x", "lat": "y"}) * [1, 1e5, 1e5]).snap(-8.61, 41.15)


@pytest.mark.parametrize(
    ("x", "y", "max_distance", "message"),
    [
        ([1, 2], [1], 1, "2 x and 1 y"),
        ([-8.6, None], [41, 41], 1, "position 1.*missing"),
        ([5e5], [4e6], 1, "no longitude and latitude"),
        ([[1]], [[1]], 1, "no number"),
        ([1], [1], -1, "from 0 up"),
        ([1], [1], math.nan, "from 0 up"),
    ],
)
def test_bad_points(x, y, max_distance, message):
    with pytest.raises(hublab.OptionError, match=message):
        triangle(TABLE).snap(x, y, max_distance=max_distance)


def test_no_points_and_no_coordinates():
    assert [len(array) for array in triangle(TABLE).snap([], [])] == [0, 0]
    with pytest.raises(hublab.GraphError, match="has no coordinates"):
        triangle(None).snap([1], [1])


@pytest.mark.parametrize("table", [TABLE, TABLE.rename(columns={"lon": "easting", "lat": "northing"})])
def test_through_files_and_pickles(table, tmp_path):
    labels = hublab.build(triangle(table))
    expected = labels.graph.snap(-8.6, 41.14)
    labels.save(tmp_path / "a.hub")
    for copy in (hublab.load(tmp_path / "a.hub"), pickle.loads(pickle.dumps(labels))):
        assert (held(copy.graph), copy.graph.snap(-8.6, 41.14)) == (held(labels.graph), expected)


@pytest.mark.parametrize(
    ("section", "content"),
    [
        ("geographic coordinates", np.zeros(5)),
        ("geographic coordinates", np.full(6, 91.0)),
        ("planar coordinates", np.array([0, 0, 0, 0, 0, math.nan])),
        ("bend points", np.full(2, 2**31 - 1, np.int32)),
        ("bend spans", np.array([0, 0, 0, 1, 0, -2], np.int32)),
    ],
)
def test_sections_that_do_not_fit(section, content, tmp_path, monkeypatch):
    sections = {"bend points": np.zeros(2, np.int32), "bend spans": np.zeros(6, np.int32), section: content}
    monkeypatch.setattr(hub_file, "sections_of", lambda graph: sections)
    hublab.build(triangle(None)).save(tmp_path / "a.hub")
    with pytest.raises(hublab.FormatError, match=f"damaged in its section '{section}'"):
        hublab.load(tmp_path / "a.hub")
