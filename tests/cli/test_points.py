"""From a map and tables of points to answers, as a user types it."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from map_files import ROAD, osm_text
from truth import great_circle

import hublab

# A ring of four nodes, one-way from 4 to 1, and a node 5 that can only be entered.
LINKS = "from,to,minutes,km,oneway\n1,2,3,1.5,0\n2,3,4,2,0\n3,4,5,2.25,0\n4,1,20,0.5,1\n4,5,1,7,1\n"
NODES = {1: (8.0, 50.0), 2: (8.01, 50.0), 3: (8.01, 50.01), 4: (8.0, 50.01), 5: (7.999, 50.011)}
HOMES = 'lat,lon,Home ID\n50.0001,8,007\n50.011,7.999,"=1+1, Flat"\n'
CLINICS = "name;longitude;latitude\nSão João;8,01;50\nNorth;8,01;50,01\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    nodes = "id,lon,lat\n" + "".join(f"{node},{x},{y}\n" for node, (x, y) in NODES.items())
    for name, text in {"links": LINKS, "nodes": nodes, "homes": HOMES, "clinics": CLINICS}.items():
        Path(f"{name}.csv").write_text(text, "utf-8")
    reading = ["links.csv", "--weight", "minutes", "--oneway", "oneway", "--effort", 0]
    assert cli("build", *reading, "--keep", "km,oneway", "--coordinates", "nodes.csv", "-o", "a.hub").status == 0
    return reading


def table(ran):
    assert ran.status == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out), dtype={"source": str, "name": str})


def test_info(cli):
    facts = json.loads(cli("info", "a.hub", "--json").out)
    assert (facts["kept"], facts["coordinates"]) == (["km", "oneway"], "geographic")


def test_nearest_with_points_moved_to_nodes(cli):
    ran = cli("nearest", "a.hub", "--sources", "homes.csv", "--targets", "clinics.csv", "-k", 3, "--snap", "nodes")
    moved = great_circle(NODES[5], NODES[4])
    assert table(ran).to_dict("list") == {
        "source": ["007", "007", "'=1+1, Flat", "'=1+1, Flat"],
        "target": ["São João", "North", "North", "São João"],
        "distance": [3, 7, 5, 9],
        "source_index": [0, 0, 1, 1],
        "target_index": [0, 1, 1, 0],
        "source_node": [1, 1, 4, 4],
        "source_moved": [11.1, 11.1, round(moved, 1), round(moved, 1)],
        "target_node": [2, 3, 3, 2],
        "target_moved": [0, 0, 0, 0],
    }
    assert "named by 'Home ID'" in ran.err and f"at most {moved:.0f} m (line 3)" in ran.err


def test_points_go_to_spots_as_in_python(cli):
    found = table(cli("nearest", "a.hub", "--sources", "homes.csv", "--targets", "clinics.csv", "-k", 3))
    labels = hublab.load("a.hub")
    homes = labels.graph.locate(pd.read_csv("homes.csv"))
    np.testing.assert_allclose(found.distance, labels.nearest(homes, [2, 3], k=3).distance)
    assert (found.distance[0], found.source_node.tolist(), found.source_moved[0]) == (3.2, [1, 1, 4, 4], 0)


@pytest.mark.parametrize("snap", ["roads", "nodes"])
def test_missing_points(snap, cli):
    Path("points.csv").write_text("id,lon,lat\na,8,50\nb,,\nc,9,50\n")
    options = ["--sources", "points.csv", "--snap", snap, "--max-distance", 100, "--errors", "missing"]
    ran = cli("matrix", "a.hub", *options, "--targets", "clinics.csv")
    assert ran.out.splitlines()[1:] == ["a,3,7", "b,nan,nan", "c,nan,nan"] and "; 2 missing" in ran.err
    assert table(cli("nearest", "a.hub", *options, "--targets", "clinics.csv")).source.tolist() == ["a"]
    Path("trips.csv").write_text("from_lon,from_lat,to_lon,to_lat\n8,50,,\n")
    assert cli("query", "a.hub", "--pairs", "trips.csv", *options[2:]).out.splitlines()[1] == "1,,nan,1,0,,nan"


def test_onto_chooses_the_roads(cli):
    assert cli("query", "a.hub", "8,50.005", 1, "--onto", "oneway").out == "10\n"
    assert cli("query", "a.hub", "8,50.005", 1, "--onto", "km=1.5,2").out == "0\n"
    assert cli("query", "a.hub", "8,50.005", 1, "--onto", "km", "--snap", "nodes").status == 2


def test_geojson_starts_and_ends_at_the_spots(cli):
    points = {
        1: (8, 50),
        2: (8.001, 50),
        3: (8.001, 50.001),
        4: (8.002, 50.001),
        5: (8.002, 50.002),
        6: (8.003, 50.002),
    }
    Path("map.osm").write_text(osm_text([([1, 2, 3, 4], ROAD), ([4, 5, 6], ROAD)], points))
    assert cli("build", "map.osm", "-o", "map.hub").status == 0

    def line(*ends):
        assert cli("query", "map.hub", *ends, "--geojson", "a.json").status == 0
        (feature,) = json.loads(Path("a.json").read_text())["features"]
        return np.reshape(feature["geometry"]["coordinates"], (-1, 2)).tolist()

    west, middle, north = [8.0005, 50], [8.001, 50.0005], [8.0025, 50.002]
    whole = [west, *(list(points[node]) for node in (2, 3, 4, 5)), north]
    assert line("8.0005,49.9999", "8.0025,50.0021") == whole
    assert line("8.0025,50.0021", "8.0005,49.9999") == whole[::-1]
    assert line("8.0011,50.0005", "8.0005,49.9999") == [middle, [8.001, 50], west]
    assert line(4, "8.0025,50.0021") == whole[3:]
    assert line("8.0025,50.0021", 4) == whole[:2:-1]
    assert line("8.0005,49.9999", "8.0005,49.9999") == [west]


def test_a_table_of_turns(cli, files):
    Path("turns.csv").write_text("source,via,target,weight\n1,2,3,0.5\n")
    assert "turns at 1 node" in cli("build", *files, "--turns", "turns.csv", "-o", "b.hub").err
    assert cli("query", "b.hub", 1, 3).out == "7.5\n"
    assert cli("verify", "b.hub").status == cli("report", "b.hub").status == 0
    assert "--no-turns" in cli("build", *files, "--turns", "turns.csv", "-o", "c.hub", "--version", 2).err


def test_nearest_nodes(cli):
    Path("depots.txt").write_text("1\n4\n")
    ran = cli("nearest", "a.hub", "--targets", "depots.txt", "-k", "all", "--radius", 5, "--json")
    found = [(row["source"], row["target"], row["distance"]) for row in map(json.loads, ran.out.splitlines())]
    assert found == [(1, 1, 0), (2, 1, 3), (3, 4, 5), (4, 4, 0)]
    assert "no target was found for 1 source" in ran.err
    assert cli("nearest", "a.hub", "--targets", "depots.txt", "--reverse", "-o", "out.csv").status == 0
    assert Path("out.csv").read_text().splitlines()[-1] == "5,4,1,4,1"
    assert cli("nearest", "a.hub", "--targets", "depots.txt", "-k", "-1").status == 2


def test_matrix(cli):
    ran = cli("matrix", "a.hub", "--sources", "homes.csv", "--targets", "clinics.csv", "--along", "km")
    assert ran.out == 'source,São João,North\n007,1.505,3.505\n"\'=1+1, Flat",4.25,2.25\n'


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("lon,lat\n8,50\n8.01,50\n", ["1", "2"]),
        ("x,y,people\n8,50,70\n8.01,50,80\n", ["1", "2"]),
        ("x,y,people,town\n8,50,70,A\n8.01,50,80,B\n", ["A", "B"]),
        ("zone,stop_lat,stop_lon\n01,50,8\n02,50,8.01\n", ["01", "02"]),
        (",lng,lat,name\n0,8,50,NA\n1,8.01,50,1e5\n", ["NA", "1e5"]),
        ("Homes by lon and lat\nLatitude (°N)\tLongitude (°E)\n50\t8\n50\t8.01\n", ["1", "2"]),
    ],
)
def test_rows_keep_their_names(text, names, cli):
    Path("points.csv").write_text(text, "utf-8")
    header, first, _ = map(json.loads, cli("matrix", "a.hub", "--sources", "points.csv", "--json").out.splitlines())
    assert (header["targets"], first["distances"]) == (names, [0, 3])


def test_a_point_far_from_the_graph_is_pointed_out(cli):
    Path("points.csv").write_text("lon,lat\n8,50\n8,50\n0,0\n")
    assert "warning: points.csv, line 4: the point '3'" in cli("matrix", "a.hub", "--sources", "points.csv").err
    assert "warning" not in cli("matrix", "a.hub", "--sources", "points.csv", "--max-distance", 1e7).err


def test_sums_have_the_decimals_of_their_values(cli):
    keep = {"toll": [0.1, 0.2, np.nan], "climb": [-3, 1, 0]}
    hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], keep=keep)).save("b.hub")
    assert cli("query", "b.hub", 1, 3, "--along", "toll").out == "0.3\n"
    assert cli("matrix", "b.hub", "--along", "toll").out.splitlines()[1:3] == ["1,0,0.1,0.3,nan", "2,inf,0,0.2,nan"]
    assert cli("matrix", "b.hub", "--along", "climb").out.splitlines()[1:3] == ["1,0,-3,-2,-2", "2,inf,0,1,1"]


def test_one_pair_of_points(cli):
    ran = cli("query", "a.hub", "8,50.0001", 4, "--along", "km", "--path")
    assert (ran.out, ran.err) == ("5.755\n1,2,3,4\n", "moved 8,50.0001 by 0 m to a road at node 1\n")
    ran = cli("query", "a.hub", "8,50.0001", 4, "--along", "km", "--path", "--snap", "nodes")
    assert (ran.out, ran.err) == ("5.75\n1,2,3,4\n", "moved 8,50.0001 by 11 m to node 1\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("trip,from_lon,from_lat,to_lon,to_lat\n01,8,50,8,50.01\n", {"name": "01", "source": "1", "target": 4}),
        ("dropoff_x,dropoff_y,pickup_x,pickup_y\n8,50.01,8,50\n", {"source": "1", "target": 4}),
        ("origin,destination,lat1,lon1,lat2,lon2\nA,B,50,8,50.01,8\n", {"source": "A", "target": "B"}),
    ],
)
def test_pairs_of_points(text, expected, cli):
    Path("trips.csv").write_text(text)
    (row,) = table(cli("query", "a.hub", "--pairs", "trips.csv")).to_dict("records")
    details = {"source_node": 1, "source_moved": 0, "target_node": 4, "target_moved": 0}
    assert row == expected | {"distance": 12} | details


def test_ids_of_nodes_go_before_their_coordinates(cli):
    Path("trips.csv").write_text("from,to,from_x,from_y,to_x,to_y\n1,5,8,50,8,50\n")
    ran = cli("query", "a.hub", "--pairs", "trips.csv")
    assert ran.out == "source,target,distance\n1,5,13\n" and "the coordinates are not used" in ran.err


def test_ids_that_look_like_a_header_are_nodes(cli):
    hublab.build(hublab.Graph.from_edges([("x", "y")], ["b"])).save("b.hub")
    Path("list.txt").write_text("('x', 'y')\nb\n")
    assert cli("matrix", "b.hub", "--sources", "list.txt").out.endswith("b,inf,0\n")


def test_geojson(cli):
    Path("pairs.csv").write_text("1,3\n2,2\n5,1\n")
    assert cli("query", "a.hub", "--pairs", "pairs.csv", "--geojson", "routes.geojson").status == 0
    route, stay, none = json.loads(Path("routes.geojson").read_text())["features"]
    assert route["geometry"] == {"type": "LineString", "coordinates": [list(NODES[node]) for node in (1, 2, 3)]}
    assert route["properties"] == {"source": 1, "target": 3, "distance": 7}
    assert stay["geometry"] == {"type": "Point", "coordinates": list(NODES[2])}
    assert (none["geometry"], none["properties"]["distance"]) == (None, None)


def test_a_route_on_a_map_follows_its_bends_across_the_180th_meridian(cli):
    pytest.importorskip("osmium")
    points = {1: (179.998, -16.8), 2: (179.999, -16.801), 3: (-179.999, -16.802), 4: (-179.998, -16.8)}
    Path("fiji.osm").write_text(osm_text([([1, 2, 3, 4], ROAD)], points))
    built = cli("build", "fiji.osm", "--profile", "foot", "-o", "fiji.hub")
    assert "profile foot, no turn restrictions" in built.err
    assert cli("query", "fiji.hub", "-179.998,-16.8", "179.998,-16.8", "--geojson", "a.json").status == 0
    (feature,) = json.loads(Path("a.json").read_text())["features"]
    west = [(-179.998, -16.8), (-179.999, -16.802), (-180, -16.8015)]
    expected = [west, [(180, -16.8015), (179.999, -16.801), (179.998, -16.8)]]
    assert feature["geometry"]["type"] == "MultiLineString"
    np.testing.assert_allclose(feature["geometry"]["coordinates"], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            HOMES,
            ["--max-distance", 50, "--snap", "nodes"],
            "line 3: the point '=1+1, Flat', at (7.999, 50.011), is 132",
        ),
        ("lon,lat\n8,49.999\n", ["--max-distance", 50], "beyond --max-distance 50; --errors missing goes on"),
        (HOMES, ["--onto", "toll"], "--onto 'toll' names no kept attribute"),
        ("lon,lat\n50,8\n", ["--max-distance", 50], "--max-distance 50; the coordinates look swapped"),
        ("id,lon,lat\na,8,50\nb,8,\n", [], "line 3: the point 'b', at (8.0, nan), has a coordinate that is missing"),
        ("id,lon,lat\na,8 E,50\n", [], "line 2: the coordinate '8 E' is not a number"),
        ("8,50\n", [], "needs a header such as lon,lat"),
        ("easting,northing\n8,50\n", [], "the graph's coordinates are longitudes and latitudes"),
        ("a_x,a_y,b_x,b_y\n8,50,8,50\n", [], "cannot tell which columns hold the coordinates"),
        (HOMES, ["--along", "miles"], "--along 'miles' names no kept attribute"),
    ],
)
def test_mistakes(text, options, message, cli):
    Path("points.csv").write_text(text)
    ran = cli("matrix", "a.hub", "--sources", "points.csv", *options, "-o", "out.csv")
    assert (ran.status, Path("out.csv").exists()) == (1, False)
    assert message in ran.err


def test_labels_without_coordinates(cli, files):
    assert cli("build", *files, "-o", "b.hub").status == 0
    assert "have no coordinates" in cli("nearest", "b.hub", "--targets", "homes.csv").err
    assert "have no coordinates" in cli("query", "b.hub", "8,50", 1).err
    assert "needs longitudes and latitudes" in cli("query", "b.hub", 1, 2, "--geojson", "a.json").err
    assert "make it with --keep" in cli("query", "b.hub", 1, 2, "--along", "km").err


@pytest.mark.parametrize("kind", ["geojson", "lines of geojson", "geoparquet", "parquet"])
def test_points_in_geojson_and_parquet(kind, cli):
    geopandas = pytest.importorskip("geopandas")
    frame = pd.read_csv("homes.csv", dtype={"Home ID": str})
    shapes = geopandas.GeoDataFrame(
        frame[["Home ID"]], geometry=geopandas.points_from_xy(frame.lon, frame.lat), crs=4326
    )
    if kind == "geojson":
        Path("homes").write_text(shapes.to_json(drop_id=True))
    elif kind == "lines of geojson":
        Path("homes").write_text("\n".join(map(json.dumps, shapes.iterfeatures(drop_id=True))))
    else:
        (frame if kind == "parquet" else shapes.to_crs(3857)).to_parquet("homes")
    found, expected = (table(cli("matrix", "a.hub", "--sources", name)) for name in ("homes", "homes.csv"))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "LineString", "coordinates": [[8, 50], [9, 50]]}', "feature 1 is a LineString, and no point"),
        ('{"type": "Point", "coordinates": ["8", 50]}', "no GeoJSON of points"),
        ('{"type": "Point",\n"coordinates": [8, 50', "line 3: the JSON is malformed"),
        ('{"a":' * 100_000, "nested beyond"),
        ("Home,-8.613,41.1408", "needs a header such as lon,lat"),
        ("Home -8.613 41.1408\n1\n", "needs a header such as lon,lat"),
        ("Home", "node 'Home' is not in the graph"),
    ],
    ids=range(7),
)
def test_files_that_hold_no_points(text, message, cli):
    Path("points").write_text(text)
    ran = cli("matrix", "a.hub", "--sources", "points")
    assert ran.status == 1 and message in ran.err


def test_one_row_of_unknown_names_is_no_header(cli):
    Path("pairs.csv").write_text("Home,Work\n")
    assert "node 'Home' is not in the graph" in cli("query", "a.hub", "--pairs", "pairs.csv").err


@pytest.mark.parametrize(
    ("text", "options", "names", "warns"),
    [
        ("zip_code,name,lon,lat\n4000,A,8,50\n4000,B,8,50\n", [], ["A", "B"], False),
        ("STATEFP,GEOID,LATITUDE,LONGITUDE\n06,06001,50,8\n06,06003,50,8\n", [], ["06001", "06003"], False),
        ("id,town,lon,lat\n1,A,8,50\n2,A,8,50\n", ["--name", "city,town"], ["A", "A"], False),
        ("town,lon,lat\nA,8,50\nA,8,50\n", [], ["A", "A"], True),
    ],
)
def test_the_names_tell_the_rows_apart(text, options, names, warns, cli):
    Path("points.csv").write_text(text)
    ran = cli("matrix", "a.hub", "--sources", "points.csv", *options)
    assert (table(ran).source.tolist(), "give --name" in ran.err) == (names, warns)


@pytest.mark.parametrize("line", [2, 3])
def test_a_comment_that_fits_the_table_gets_a_warning(line, cli):
    lines = ["name,lon,lat", "Home,8,50", "# checked in May, by car"]
    Path("points.csv").write_text("\n".join(lines))
    assert "warning" not in cli("matrix", "a.hub", "--sources", "points.csv").err
    lines.insert(line - 1, "# 4 Main St,8,50")
    Path("points.csv").write_text("\n".join(lines))
    assert f"warning: points.csv, line {line} fits the table" in cli("matrix", "a.hub", "--sources", "points.csv").err


def test_results_as_parquet_keep_names_as_they_are(cli):
    for command in ("nearest", "matrix"):
        assert (
            cli(command, "a.hub", "--sources", "homes.csv", "--targets", "clinics.csv", "-o", "a.parquet").status == 0
        )
        found = pd.read_parquet("a.parquet")
        assert found.source.unique().tolist() == ["007", "=1+1, Flat"]
        assert (found.target[0], found.distance[0]) == ("São João", 3.2)
    pd.DataFrame({"id": ["01"], "from_x": 8, "from_y": 50, "to_x": 8.01, "to_y": 50}).to_parquet("trips.parquet")
    assert cli("query", "a.hub", "--pairs", "trips.parquet", "-o", "a.parquet").status == 0
    assert pd.read_parquet("a.parquet")[["name", "distance"]].to_numpy().tolist() == [["01", 3]]


def test_geojson_has_longitudes_up_to_180(cli):
    corners = {"id": [1, 2], "lon": [351.4, 351.5], "lat": [41, 41]}
    hublab.build(hublab.Graph.from_edges([1], [2], coordinates=corners)).save("b.hub")
    assert cli("query", "b.hub", 1, "-8.55,41", "--geojson", "a.json").status == 0
    assert "[[-8.6, 41.0], [-8.55, 41.0]]" in Path("a.json").read_text()
