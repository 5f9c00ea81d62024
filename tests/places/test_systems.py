"""Coordinate reference systems, and coordinates that come as shapes."""

import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hublab

geopandas = pytest.importorskip("geopandas")
pyproj = pytest.importorskip("pyproj")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# In a plane of degrees the point (8, 60) is nearer to node 1, and on the Earth to node 2.
NODES = pd.DataFrame({"x": [8.0, 8.015], "y": [60.01, 60.0]}, index=pd.Index([1, 2], name="osmid"))
SHAPES = geopandas.GeoDataFrame(NODES, geometry=geopandas.points_from_xy(NODES.x, NODES.y), crs=4326)


def as_osmnx(crs, points=NODES):
    graph = nx.Graph([(1, 2)], crs=crs)
    nx.set_node_attributes(graph, points.to_dict("index"))
    return hublab.Graph.from_networkx(graph, weight=None)


def with_coordinates(coordinates):
    return hublab.Graph.from_edges([1], [2], directed=False, coordinates=coordinates)


@pytest.mark.parametrize(
    "crs", ["EPSG:6318", "EPSG:4674", 4326, pyproj.CRS(4258).to_wkt(), pyproj.CRS(7844), "OGC:CRS84"]
)
def test_systems_of_degrees(crs):
    assert as_osmnx(crs).snap(8.0, 60.0) == (2, pytest.approx(834, abs=1))


def test_grads_from_paris_become_degrees_from_greenwich():
    in_grads = SHAPES.to_crs(4807).geometry
    graph = as_osmnx("EPSG:4807", pd.DataFrame({"x": in_grads.x, "y": in_grads.y}))
    np.testing.assert_allclose(graph.points()[["x", "y"]], NODES, atol=1e-6)


def test_doubt_gets_a_warning(monkeypatch):
    with pytest.warns(RuntimeWarning, match="pyproj does not know the system 'my own'"):
        assert as_osmnx("my own").snap(8.0, 60.0)[0] == 2
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert as_osmnx("epsg:4326").snap(8.0, 60.0)[0] == 2
    with pytest.warns(RuntimeWarning, match="pip install pyproj"):
        assert as_osmnx("EPSG:6318").snap(8.0, 60.0)[0] == 2


def test_the_geometry_goes_before_old_columns(tmp_path):
    projected = SHAPES.to_crs(32632)
    projected.to_parquet(tmp_path / "nodes.parquet")
    (tmp_path / "nodes.geojson").write_text(projected.reset_index().to_json(drop_id=True))
    forms = [projected, projected[["geometry"]], projected.geometry, projected.reset_index(), *tmp_path.iterdir()]
    for graph in map(with_coordinates, forms):
        np.testing.assert_array_equal(graph.points()[["x", "y"]], projected.get_coordinates())
        assert graph.locate(SHAPES).gap.max() < 1e-6


def test_polars():
    polars = pytest.importorskip("polars")
    nodes = polars.from_pandas(NODES.reset_index())
    assert with_coordinates(nodes).locate(nodes).fraction.tolist() == [0, 1]
    for call in (
        with_coordinates,
        with_coordinates(nodes).locate,
        lambda lazy: hublab.Graph.from_edges([], [], turns=lazy),
    ):
        with pytest.raises(hublab.HublabError, match=r"LazyFrame holds no data yet.*collect\(\)"):
            call(nodes.lazy())
    arcs = polars.DataFrame({"u": [1, 2], "v": [2, 3], "way": [2**60 + 1, None]})
    kept = hublab.Graph.from_frame(arcs, source="u", target="v", weight=None, keep="way").arcs().way
    assert kept[0] == str(2**60 + 1)
