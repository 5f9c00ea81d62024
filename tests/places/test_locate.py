"""Where points land, in which forms they can be given, and what is refused."""

import io
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from map_files import ROAD, read
from trip_truth import random_town
from truth import great_circle

import hublab
from hublab import GraphError, OptionError, UnknownNode

METRE = 1 / 111_195.08  # in degrees, on the equator


def in_metres(points):
    return {node: (10 + x * METRE, y * METRE) for node, (x, y) in points.items()}


def locate(graph, *points, **options):
    return graph.locate(np.array(list(in_metres(dict(enumerate(points))).values())), **options)


def trip(graph, start, end):
    return hublab.build(graph).distance(*locate(graph, start, end), along="length")


@pytest.fixture(scope="module")
def street():
    return read([([1, 2, 3], ROAD)], in_metres({1: (0, 0), 2: (2000, 0), 3: (4000, 0)}))


def test_two_houses_on_one_road(street):
    assert trip(street, (1900, 10), (2100, -10)) == pytest.approx(200, abs=0.1)
    assert trip(street, (1900, 10), (100, 0)) == pytest.approx(1800, abs=0.1)


def test_a_one_way_street_is_not_taken_backward():
    points = in_metres({1: (0, 0), 2: (400, 0), 3: (400, 300)})
    graph = read([([1, 2], ROAD | {"oneway": "yes"}), ([2, 3, 1], ROAD)], points)
    assert trip(graph, (100, -5), (300, -5)) == pytest.approx(200, abs=0.1)
    assert trip(graph, (300, -5), (100, -5)) == pytest.approx(1000, abs=0.1)


def test_a_house_before_a_bollard_stays_on_its_side():
    points = in_metres({1: (0, 0), 2: (300, 0), 3: (330, 0), 4: (330, 400), 5: (0, 400)})
    graph = read([([1, 2, 3], ROAD), ([3, 4, 5, 1], ROAD)], points, {2: {"barrier": "bollard"}})
    assert trip(graph, (280, -5), (0, 0)) == pytest.approx(280, abs=0.1)
    assert trip(graph, (280, -5), (310, -5)) == pytest.approx(280 + 1130 + 20, abs=0.1)


def test_people_live_on_loops_and_on_the_longer_of_parallel_roads():
    points = in_metres({1: (0, 0), 2: (100, 0), 3: (0, 80), 4: (100, 80), 5: (200, 0), 6: (200, -75)})
    graph = read([([1, 2], ROAD), ([1, 3, 4, 2], ROAD), ([2, 5, 6, 2], ROAD)], points)
    assert trip(graph, (0, 0), (40, 85)) == pytest.approx(120, abs=0.1)
    assert trip(graph, (0, 0), (205, -10)) == pytest.approx(210, abs=0.1)
    assert trip(graph, (110, 2), (140, -30)) == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize(
    "tags", [{"highway": "motorway", "oneway": "no"}, ROAD | {"tunnel": "yes"}, {"route": "ferry"}]
)
def test_no_point_lands_on_a_motorway_in_a_tunnel_or_on_a_ferry(tags, tmp_path):
    points = in_metres({1: (0, 0), 2: (500, 0), 3: (250, 40)})
    hublab.build(read([([1, 2], ROAD), ([1, 3, 2], tags)], points)).save(tmp_path / "map.hub")
    graph = hublab.load(tmp_path / "map.hub").graph
    assert locate(graph, (250, 35)).gap == pytest.approx([35], abs=0.1)
    assert locate(graph, (250, 35), onto=graph.arcs().osmid == 101).gap < 5
    assert locate(graph, (250, 35), onto=graph.arcs().osmid == 100).gap == pytest.approx([35], abs=0.1)


def test_an_island_keeps_its_points_but_a_scrap_does_not():
    points = {1: (0, 0), 2: (1000, 0), 3: (2000, 0), 4: (0, 2000), 5: (1000, 2000), 6: (0, 50), 7: (90, 50)}
    graph = read([([1, 2], ROAD), ([2, 3], ROAD), ([4, 5], ROAD), ([6, 7], ROAD)], in_metres(points))
    with pytest.warns(RuntimeWarning, match="2 points lie on roads outside .* position 1") as caught:
        places = locate(graph, (40, 48), (100, 2000), (900, 2000))
    assert len(caught) == 1
    expected = [[0, np.inf, np.inf], [np.inf, 0, 800], [np.inf, 800, 0]]
    np.testing.assert_allclose(hublab.build(graph).matrix(places, along="length"), expected, atol=0.1)
    assert places.gap[0] == pytest.approx(48, abs=0.1)


@pytest.mark.parametrize("centre", [(8, 50), (179.999, -17), (359.99, 70)])
def test_the_spot_is_the_nearest_on_the_earth(centre):
    rng = np.random.default_rng(1)
    corners = centre + rng.uniform(-0.009, 0.009, (30, 2))
    given = corners.copy()
    given[(given[:, 0] > 180) & (centre[0] < 180), 0] -= 360
    coordinates = {"id": range(30), "lon": given[:, 0], "lat": given[:, 1]}
    graph = hublab.Graph.from_edges(range(29), range(1, 30), directed=False, coordinates=coordinates)
    points = centre + rng.uniform(-0.009, 0.009, (40, 2))
    places = graph.locate(points)
    shares = np.linspace(0, 1, 4001)[:, None, None]
    on_roads = (corners[:-1] * (1 - shares) + corners[1:] * shares).reshape(-1, 2)
    np.testing.assert_allclose(places.gap, [great_circle(point, on_roads).min() for point in points], atol=0.4)
    np.testing.assert_allclose(places.gap, great_circle(points, np.column_stack([places.x, places.y])), atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_spot_is_the_nearest_in_a_plane(seed):
    rng = np.random.default_rng(seed)
    corners, points = rng.uniform(0, 1e4, (300, 2)), rng.uniform(0, 1e4, (200, 2))
    coordinates = {"id": range(300), "easting": corners[:, 0], "northing": corners[:, 1]}
    graph = hublab.Graph.from_edges(range(300), np.roll(range(300), 1), coordinates=coordinates)
    starts, steps = corners, np.roll(corners, 1, axis=0) - corners
    shares = (((points[:, None] - starts) * steps).sum(axis=2) / (steps**2).sum(axis=1)).clip(0, 1)
    gaps = np.linalg.norm(starts + shares[..., None] * steps - points[:, None], axis=2)
    places = graph.locate(points)
    np.testing.assert_allclose(places.gap, gaps.min(axis=1), atol=1e-8)
    spots = starts[places.arc] + places.fraction[:, None] * steps[places.arc]
    np.testing.assert_allclose(np.column_stack([places.x, places.y]), spots, atol=1e-8)


def test_points_in_every_form(street):
    geopandas = pytest.importorskip("geopandas")
    x, y = np.array([10.001, 10.02]), np.array([0.0001, -0.0002])
    expected = street.locate(x, y).fraction
    shapes = geopandas.GeoSeries.from_xy(x, y, crs=4326)
    stale = geopandas.GeoDataFrame({"x": [0, 0], "y": [0, 0]}, geometry=shapes).to_crs(32632)
    forms = [
        np.column_stack([x, y]),
        list(zip(x, y, strict=True)),
        pd.DataFrame({"name": ["a", "b"], "Latitude": y, "Longitude": x}),
        {"lon": list(map(str, x)), "lat": y},
        pd.DataFrame({"geometry": list(shapes)}),
        list(shapes),
        shapes,
        shapes.to_crs(4807),
        shapes.to_crs(3857).values,
        stale,
    ]
    for form in forms:
        np.testing.assert_allclose(street.locate(form).fraction, expected, atol=1e-5)
    for single in (
        street.locate(x[0], y[0]),
        street.locate((x[0], y[0])),
        street.locate(shapes[0]),
        street.locate(stale[:1]),
    ):
        assert single.fraction == pytest.approx(expected[:1])
    assert len(street.locate([])) == len(street.locate([], [])) == len(street.locate(stale[:0])) == 0
    with pytest.raises(OptionError, match=r"is a Polygon.*representative_point"):
        street.locate(stale.buffer(5))
    blank = geopandas.GeoSeries.from_wkt([None, "POINT EMPTY", "POINT (10.001 0)"], crs=4326).to_crs(3857)
    assert street.locate(blank, errors="missing").found.tolist() == [False, False, True]


def osmnx_graph(crs):
    """A street with two bends, whose lines run either way, beside a motorway."""
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    corners = in_metres({1: (0, 0), 2: (0, 100), 3: (300, 100), 4: (300, 0)})
    line = geopandas.GeoSeries([shapely.LineString(corners.values())], crs=4326).to_crs(crs)[0]
    graph = nx.MultiDiGraph(crs=crs)
    for node, (x, y) in ((1, line.coords[0]), (4, line.coords[-1])):
        graph.add_node(node, x=x, y=y)
    graph.add_edge(1, 4, osmid=7, length=500, geometry=line, highway="residential")
    graph.add_edge(4, 1, osmid=7, length=500, geometry=line, highway="residential")
    graph.add_edge(1, 4, osmid=8, length=300, highway=["trunk", "motorway"])
    return graph


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32632"])
@pytest.mark.parametrize("way_in", ["networkx", "graphml", "frames"])
def test_points_follow_the_shapes_of_osmnx(way_in, crs, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    given = osmnx_graph(crs)
    if way_in == "networkx":
        graph = hublab.Graph.from_networkx(given, weight="length")
    elif way_in == "graphml":
        for _, _, attributes in given.edges(data=True):
            attributes.update({name: str(value) for name, value in attributes.items()})
        graph = hublab.read_graph(io.StringIO("\n".join(nx.generate_graphml(given))))
    else:
        edges = geopandas.GeoDataFrame([{"u": u, "v": v, **data} for u, v, data in given.edges(data=True)], crs=crs)
        x, y = ([value for _, value in given.nodes(data=axis)] for axis in "xy")
        nodes = geopandas.GeoSeries.from_xy(x, y, index=list(given), crs=crs)
        graph = hublab.Graph.from_frame(edges, source="u", target="v", weight="length", coordinates=nodes)
    hublab.build(graph).save(tmp_path / "osmnx.hub")
    labels = hublab.load(tmp_path / "osmnx.hub")
    houses = pd.DataFrame(in_metres({0: (100, 105), 1: (290, 5)}).values(), columns=["lon", "lat"])
    places = labels.graph.locate(houses)
    np.testing.assert_allclose(places.gap, [5, 10], atol=0.1)
    np.testing.assert_allclose(labels.matrix(places, [1, 4]), [[200, 300], [495, 5]], atol=1)


def test_one_blank_or_distant_point_need_not_end_a_job(street):
    x, y = [10.001, None, 10.01, 10.002], [0, 0, 0.05, 0]
    with pytest.raises(OptionError, match=r"position 1, .* missing or infinite; errors='missing'"):
        street.locate(x, y)
    with pytest.raises(OptionError, match=r"position 0, .* 5,559.* m from the nearest road.*=100; errors='missing'"):
        street.locate(x[2:], y[2:], max_distance=100)
    with pytest.warns(RuntimeWarning, match="position 2, .* beyond 5,000 m; give max_distance="):
        street.locate(x, y, errors="missing")

    places = street.locate(x, y, max_distance=100, errors="missing")
    assert places.found.tolist() == [True, False, False, True]
    assert places.arc[1:3].tolist() == [-1, -1]
    assert np.isnan([places.x[1:3], places.y[1:3], places.gap[1:3], places.fraction[1:3]]).all()
    labels = hublab.build(street)
    many = places[np.tile(range(4), 50)]
    for along in (None, "length"):
        np.testing.assert_array_equal(np.isfinite(labels.matrix(places, along=along)), np.outer(*[places.found] * 2))
        np.testing.assert_array_equal(np.isnan(labels.matrix(many, along=along)), ~np.outer(*[many.found] * 2))
        assert np.isnan(labels.distance(1, places[1], along=along))
    found = labels.nearest(places, places, k=None)
    assert (found.source.tolist(), found.target.tolist()) == ([0, 0, 3, 3], [0, 3, 3, 0])
    assert (labels.path(places[1], 1), labels.hub(places[1], 1), len(labels.route(1, places[1]))) == ([], None, 0)


@pytest.mark.parametrize("errors", ["raise", "missing"])
def test_swapped_points_get_a_warning(street, errors):
    with pytest.warns(RuntimeWarning, match="look swapped"):
        street.locate([0.0001], [10.001], errors=errors)


def test_places_are_indexed_like_an_array(street):
    places = locate(street, (100, 0), (200, 0), (300, 0), (400, 0))
    for chosen in (slice(1, None), slice(None, None, -2), [3, 0], places.fraction > 0.06, pd.Series([2, 2]), []):
        np.testing.assert_array_equal(places[chosen].x, places.x[chosen])
    assert [place.x.item() for place in places] == [places[index - 4].x.item() for index in range(4)]
    assert repr(places) == "<Places: 4>"
    assert repr(pickle.loads(pickle.dumps(places[1]))) == repr(places[np.int64(1)])
    for wrong in (4, -5, [[0]], None):
        with pytest.raises(IndexError):
            places[wrong]
    with pytest.raises(ValueError, match="read-only"):
        places.arc[0] = 9


def test_a_route_starts_and_ends_with_a_part_of_an_arc():
    corners = {"id": [1, 2, 3], "easting": [0, 100, 200], "northing": [0, 0, 0]}
    kept = {"length": [100, 100], "link_id": [7, 8], "speed_kph": [36, 18], "name": ["High Street", "Mill Lane"]}
    graph = hublab.Graph.from_edges([1, 2], [2, 3], [10, 20], keep=kept, coordinates=corners)
    labels = hublab.build(graph)
    start, end = graph.locate([75, 150], [0, 0])
    expected = {"source": [1, 2], "target": [2, 3], "weight": [2.5, 10], **kept, "length": [25, 50]}
    assert labels.route(start, end).to_dict("list") == expected
    assert (labels.path(start, end), labels.path(1, end), labels.path(end, 3)) == ([2], [1, 2], [3])


def test_what_is_refused(street):
    labels = hublab.build(street)
    places = locate(street, (100, 0), (200, 0))
    foreign = random_town(1).random_places(1)
    no_coordinates = hublab.build(hublab.Graph.from_edges([1], [3]))
    for kind, message, call in [
        (OptionError, "another road network", lambda: labels.matrix(foreign)),
        (OptionError, "another road network", lambda: no_coordinates.distance(places[0], 1)),
        (OptionError, "different road networks", lambda: labels.matrix([places[0], foreign[0]])),
        (OptionError, "either places or ids", lambda: labels.matrix([places[0], 1])),
        (UnknownNode, "a place stands where", lambda: labels.label(places[0])),
        (OptionError, "one place at a time, not 2; use labels.distances", lambda: labels.distance(places, 1)),
        (OptionError, "as many sources as targets", lambda: labels.distances(places, [1, 3, 1])),
        (GraphError, "no coordinates", lambda: no_coordinates.graph.locate(0, 0)),
        (OptionError, "errors must be one of", lambda: street.locate(10, 0, errors="ignore")),
        (OptionError, "max_distance must be", lambda: street.locate(10, 0, max_distance=-1)),
        (OptionError, "each of the 2 rows", lambda: street.locate(10, 0, onto=[0, 1])),
        (OptionError, "allows no arc", lambda: street.locate(10, 0, onto=[False, False])),
        (OptionError, "is no longitude and latitude", lambda: street.locate(611_000, 4_550_000)),
        (OptionError, "'easting' and 'northing', but", lambda: street.locate({"easting": [10], "northing": [0]})),
        (OptionError, "cannot tell which columns", lambda: street.locate({"a": [10], "b": [0]})),
        (OptionError, "is no pair of x and y", lambda: street.locate(np.zeros((2, 3)))),
        (OptionError, "holds no points", lambda: street.locate(10.0)),
    ]:
        with pytest.raises(kind, match=message):
            call()
    with pytest.raises(TypeError, match=r"Graph\.locate"):
        hublab.Places([1], [2])
