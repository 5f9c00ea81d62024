"""OpenStreetMap files: the profiles' rules, the cutting of ways, every container, and damaged files."""

import bz2
import gzip
import io
import lzma
import math
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from graph_files import kept
from map_files import GRID, ROAD, metres, osm_text, read

import hublab
from hublab._graph.graph import record_of

osmium = pytest.importorskip("osmium")


def as_tags(text):
    return dict(tag.split("=") for tag in text.split(","))


@pytest.mark.parametrize(
    ("profile", "tags", "forward", "backward"),
    [
        ("car", "highway=residential", 30, 30),
        ("car", "highway=residential,oneway=yes", 30, 0),
        ("car", "highway=residential,oneway=-1", 0, 30),
        ("car", "highway=residential,oneway=reversible", 0, 0),
        ("car", "highway=residential,oneway=alternating", 30, 30),
        ("car", "highway=residential,junction=roundabout", 30, 0),
        ("car", "highway=residential,junction=roundabout,oneway=no", 30, 30),
        ("car", "highway=motorway", 110, 0),
        ("car", "highway=motorway,oneway=no", 110, 110),
        ("car", "highway=motorway_link", 60, 60),
        ("car", "highway=primary,oneway=yes,oneway:bicycle=no,cycleway=opposite", 60, 0),
        ("car", "highway=primary,maxspeed=70", 70, 70),
        ("car", "highway=primary,maxspeed=30 mph", 48.28, 48.28),
        ("car", "highway=primary,maxspeed=10 knots", 18.52, 18.52),
        ("car", "highway=primary,maxspeed=none", 130, 130),
        ("car", "highway=primary,maxspeed=walk", 5, 5),
        ("car", "highway=primary,maxspeed=RO:urban", 50, 50),
        ("car", "highway=primary,maxspeed=DE:zone:30", 30, 30),
        ("car", "highway=primary,maxspeed=80;40", 40, 40),
        ("car", "highway=primary,maxspeed=signals", 60, 60),
        ("car", "highway=primary,maxspeed=0", 60, 60),
        ("car", "highway=primary,maxspeed=80,maxspeed:backward=40", 80, 40),
        ("car", "highway=primary,access=private", 0, 0),
        ("car", "highway=primary,access=destination", 60, 60),
        ("car", "highway=primary,access=no,motor_vehicle=yes", 60, 60),
        ("car", "highway=primary,motor_vehicle=yes,motorcar=no", 0, 0),
        ("car", "highway=primary,vehicle=agricultural;forestry", 0, 0),
        ("car", "highway=primary,motor_vehicle:backward=no", 60, 0),
        ("car", "highway=footway,access=yes", 0, 0),
        ("car", "highway=track", 0, 0),
        ("car", "highway=track,motorcar=yes", 15, 15),
        ("car", "highway=construction,motorcar=yes", 0, 0),
        ("car", "route=ferry", 20, 20),
        ("car", "route=ferry,foot=yes", 0, 0),
        ("car", "route=ferry,foot=yes,motor_vehicle=yes", 20, 20),
        ("car", "route=ferry,foot=yes,vehicle=yes", 20, 20),
        ("car", "route=ferry,motorcar=no", 0, 0),
        ("car", "route=bus", 0, 0),
        ("car", "route=shuttle_train,bicycle=no", 40, 40),
        *[("car", f"highway=primary,access={who}", 0, 0) for who in ("psv", "taxi", "foot", "bus;hgv", "residents")],
        ("car", "highway=primary,access=psv;motorcar", 60, 60),
        ("car", "highway=service,service=emergency_access", 0, 0),
        ("car", "highway=service,service=emergency_access,motorcar=yes", 15, 15),
        ("car", "highway=primary,smoothness=impassable", 0, 0),
        *[("car", f"highway=primary,{size}", 0, 0) for size in ("maxwidth=1", "maxheight=5'", "width=150 cm")],
        *[("car", f"highway=primary,{size}", 0, 0) for size in ("maxweight=900 kg", "maxlength=3 m")],
        *[("car", f"highway=primary,maxheight={size}", 60, 60) for size in ("default", "2", "6'6\"", "0", "7 ft")],
        ("car", "highway=primary,oneway:vehicle=yes", 60, 0),
        ("car", "highway=primary,oneway:vehicle=yes,oneway:motorcar=no", 60, 60),
        ("car", "highway=living_street,maxspeed=none", 10, 10),
        ("car", "highway=service,maxspeed=DE:rural", 15, 15),
        ("car", "highway=busway", 0, 0),
        ("car", "man_made=pier", 0, 0),
        ("bike", "highway=primary,oneway:vehicle=-1", 0, 15),
        ("bike", "highway=primary,oneway=yes,cycleway:left:oneway=-1", 15, 15),
        ("bike", "highway=primary,access=bicycle,maxwidth=1", 15, 15),
        ("bike", "highway=primary,smoothness=impassable", 0, 0),
        ("bike", "route=shuttle_train", 0, 0),
        *[("foot", way, 5, 5) for way in ("man_made=pier", "railway=platform", "public_transport=platform")],
        ("foot", "highway=path,access=foot,smoothness=impassable,oneway:vehicle=yes", 5, 5),
        ("foot", "highway=steps,conveying=backward", 0, 3),
        ("foot", "man_made=pier,access=private", 0, 0),
        ("foot", "railway=rail", 0, 0),
        ("bike", "highway=primary,maxspeed=70,motor_vehicle=no", 15, 15),
        ("bike", "highway=primary,maxspeed=10", 10, 10),
        ("bike", "highway=primary,oneway=yes", 15, 0),
        ("bike", "highway=primary,oneway=yes,oneway:bicycle=no", 15, 15),
        ("bike", "highway=primary,oneway=yes,cycleway=opposite_lane", 15, 15),
        ("bike", "highway=primary,vehicle=no", 0, 0),
        ("bike", "highway=trunk,motorroad=yes", 0, 0),
        ("bike", "highway=motorway", 0, 0),
        ("bike", "highway=footway", 0, 0),
        ("bike", "highway=footway,bicycle=yes", 10, 10),
        ("bike", "highway=footway,bicycle=dismount", 5, 5),
        ("foot", "highway=primary,oneway=yes,vehicle=no,maxspeed=3", 5, 5),
        ("foot", "highway=steps,oneway:foot=yes", 3, 0),
        ("foot", "highway=motorway", 0, 0),
        ("foot", "highway=cycleway", 0, 0),
        ("foot", "highway=cycleway,foot=designated", 5, 5),
        ("foot", "highway=path,access=private", 0, 0),
        ("foot", "route=ferry", 20, 20),
    ],
)
def test_speeds_in_each_direction(profile, tags, forward, backward):
    graph = read([([1, 2], as_tags(tags)), ([11, 12], ROAD)], profile=profile, keep="travel_time")
    seconds = kept(graph, "travel_time")
    speeds = [3.6 * metres(1, 2) / seconds.get(arc, math.inf) for arc in ((1, 2), (2, 1))]
    assert speeds == pytest.approx([forward, backward], rel=1e-3)


@pytest.mark.parametrize(("duration", "seconds"), [("20", 1200), ("1:30", 5400), ("00:02:30", 150), ("PT1H5M", 3900)])
def test_a_ferrys_duration_is_spread_over_its_way(duration, seconds):
    labels = hublab.build(read([([1, 2, 4], {"route": "ferry", "duration": duration}), ([2, 12], ROAD)]))
    assert labels.distances([1, 1, 4], [4, 2, 1]) == pytest.approx([seconds, seconds / 3, seconds], abs=0.01)


def test_the_duration_of_a_ferry_that_leaves_the_map_is_not_used():
    labels = hublab.build(read([([1, 2, 999], {"route": "ferry", "duration": "10:00"})]))
    assert labels.distance(1, 2) == pytest.approx(3.6 * metres(1, 2) / 20, abs=0.001)


def test_junctions_and_ends_are_the_nodes():
    ways = [
        ([1, 2, 2, 13, 4, 5], ROAD),
        ([4, 14, 24, 25, 15, 14], ROAD),  # it meets itself
        ([2, 12], {"highway": "footway"}),
        ([13], ROAD),
        ([], ROAD),
    ]
    graph = read(ways, weight="length")
    lengths = {(1, 4): metres(1, 2, 13, 4), (4, 5): metres(4, 5), (4, 14): metres(4, 14)}
    assert kept(graph, "length") == pytest.approx(lengths | {arc[::-1]: m for arc, m in lengths.items()}, abs=0.005)
    assert (kept(graph, "osmid")[1, 4], kept(graph, "osmid")[14, 4]) == (100, 101)
    assert hublab.build(graph).distance(1, 5) == pytest.approx(metres(1, 2, 13, 4, 5), abs=0.01)
    assert graph.snap(*GRID[5]) == (5, pytest.approx(0, abs=1e-6))


def test_the_faster_of_parallel_ways_gives_its_attributes():
    ways = [
        ([1, 2], ROAD),
        ([1, 11, 2], {"highway": "motorway", "maxspeed": "none", "name": "Rua d'Água, 5 = 100% 🚗"}),
    ]
    fastest = read(ways, keep=["name"])
    assert (kept(fastest, "name")[1, 2], kept(fastest, "osmid")[1, 2]) == ("Rua d'Água, 5 = 100% 🚗", 101)
    assert kept(read(ways, keep=["name"], weight="length"), "name")[1, 2] is None


def test_a_way_is_broken_at_missing_nodes():
    with pytest.warns(RuntimeWarning, match="lacks 4 of the 10 nodes"):
        graph = read([([900, 1, 2, 3, 901, 902, 5, 6, 903, 8], ROAD)])
    assert sorted(kept(graph, "length")) == [(1, 3), (3, 1), (5, 6), (6, 5)]


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ("barrier=bollard", ["car"]),
        ("barrier=bollard,motor_vehicle=yes", []),
        ("barrier=stile", ["car", "bike"]),
        ("barrier=gate", []),
        ("barrier=gate,access=private,foot=yes", ["car", "bike"]),
        ("barrier=wall", ["car", "bike", "foot"]),
        ("barrier=wall,access=yes", []),
        ("motor_vehicle=no", ["car"]),
        ("highway=crossing,bicycle=no,foot=no", []),
        ("barrier=gate,locked=yes", ["car", "bike", "foot"]),
        ("barrier=gate,locked=yes,access=yes,foot=yes", ["car", "bike"]),
        ("barrier=kerb,kerb=raised", ["car"]),
        ("barrier=kerb,kerb=lowered", []),
        ("barrier=kerb,highway=crossing", []),
        ("barrier=guard_rail", ["car", "bike"]),
        ("barrier=debris", ["car"]),
        ("barrier=height_restrictor,maxheight=1.5", ["car"]),
        ("barrier=height_restrictor,maxheight=2.1", []),
    ],
)
def test_barriers(tags, stopped):
    for profile in ("car", "bike", "foot"):
        graph = read([([1, 2, 3, 4, 5], ROAD)], node_tags={3: as_tags(tags)}, profile=profile)
        assert ((1, 5) not in kept(graph, "length")) == (profile in stopped)


def test_across_the_180th_meridian_and_with_an_editors_new_ids():
    points = {-1: (179.999, -16.8), -2: (-179.999, -16.8), 2**40: (-179.998, -16.8)}
    graph = read([([-1, -2, 2**40, -3], ROAD)], points)
    assert kept(graph, "length")[-1, 2**40] == pytest.approx(metres(-1, -2, 2**40, points=points), abs=0.005)


def test_other_options():
    ways = [([1, 2], ROAD | {"oneway": "yes"})]
    assert not read(ways, directed=False).directed
    assert hublab.build(read(ways, weight=False)).distance(1, 2) == 1
    with pytest.warns(RuntimeWarning, match="keep='nmae' names a tag that no road has"):
        read(ways, keep="nmae")
    for options in ({"profile": "boat"}, {"weight": "maxspeed"}, {"oneway": "oneway"}, {"keep": [3]}):
        with pytest.raises(hublab.OptionError, match=next(iter(options))):
            read(ways, **options)
    with pytest.raises(hublab.OptionError, match="profile= does not apply"):
        hublab.read_graph(io.StringIO("1 2 3"), profile="car")


WAYS = [([1, 2, 13, 4], ROAD | {"name": "Straße"}), ([4, 14, 24], ROAD | {"oneway": "-1"})]


def as_pbf(text, folder):
    (folder / "source.osm").write_text(text, "utf-8")
    writer = osmium.SimpleWriter(str(folder / "made.osm.pbf"))
    osmium.apply(str(folder / "source.osm"), writer)
    writer.close()
    return (folder / "made.osm.pbf").read_bytes()


def test_every_container_gives_the_same_graph(tmp_path, monkeypatch):
    text = osm_text(WAYS)
    expected = read(WAYS, keep="name")
    contents = [
        as_pbf(text, tmp_path),
        *(module.compress(text.encode()) for module in (gzip, bz2, lzma)),
        text.encode("utf-8-sig"),
        text.replace("UTF-8", "UTF-16").encode("utf-16"),
        text.replace("UTF-8", "windows-1252").encode("cp1252"),
        osm_text(WAYS, ways_first=True).encode(),
    ]
    monkeypatch.chdir(tmp_path)
    for content in contents:
        (tmp_path / "máp.txt").write_bytes(content)
        for source in ("máp.txt", io.BytesIO(content)):
            graph = hublab.read_graph(source, keep="name")
            assert all(kept(graph, name) == kept(expected, name) for name in ("length", "name"))


def test_o5m():
    """pyosmium cannot write it, so two nodes and a way are spelled out. Ids and coordinates are doubled differences."""
    nodes = b"\x10\x04\x02\x00\x00\x00" + b"\x10\x06\x02\x00\xa0\x9c\x01\x00"
    way = b"\x0e\x00\x02\x02\x02" + b"\x00highway\x00residential\x00"
    content = b"\xff\xe0\x04o5m2" + nodes + b"\xff\x11" + bytes([len(way)]) + way + b"\xfe"
    assert kept(hublab.read_graph(io.BytesIO(content)), "length") == {(1, 2): 111.2, (2, 1): 111.2}


def test_bends_survive_files_and_pickles(tmp_path):
    hublab.build(read(WAYS)).save(tmp_path / "a.hub")
    graph = pickle.loads(pickle.dumps(hublab.load(tmp_path / "a.hub").graph))
    record = record_of(graph)
    numbers = zip(kept(graph, "length"), record.arc_numbers(), strict=True)
    bends = {arc: record.topology.bends.of_arc(number) for arc, number in numbers}
    for arc, inner in {(1, 4): [2, 13], (4, 1): [13, 2], (24, 4): [14]}.items():
        np.testing.assert_allclose(bends[arc], [GRID[node] for node in inner], atol=1e-9, rtol=0)


@pytest.mark.parametrize("kind", ["pbf", "xml", "gzip"])
def test_a_file_that_is_cut_off_anywhere(kind, tmp_path):
    text = osm_text(WAYS, {node: GRID[node] for node in (1, 2, 13, 4, 14, 24)}).strip()
    whole = {"pbf": as_pbf(text, tmp_path), "xml": text.encode(), "gzip": gzip.compress(text.encode())}[kind]
    path = tmp_path / ("a.osm.pbf" if kind == "pbf" else "a.osm")
    for size in range(0, len(whole), 1 if kind == "pbf" else 7):
        path.write_bytes(whole[:size])
        with pytest.raises(hublab.FormatError, match=r"a\.osm.*(cut off|is empty)"):
            hublab.read_graph(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<osm version="0.6"/>', "no road for the profile 'car'"),
        (osm_text([([1, 2], {"highway": "footway"})]), "no road for the profile 'car'"),
        (osm_text([([1, 2], ROAD)], {}), "nodes are missing"),
        (osm_text([([1, 2, 1], ROAD)]), "they are loops"),
        (osm_text(WAYS).replace('lat="50.0000000"', 'lat="north"'), "damaged"),
        (osm_text(WAYS).replace("<osm ", "<osmChange ").replace("</osm>", "</osmChange>"), "changes of a map"),
    ],
    ids=["nothing", "paths", "no nodes", "a loop", "no number", "changes"],
)
def test_files_without_a_graph(text, message):
    with pytest.raises(hublab.FormatError, match=message):
        hublab.read_graph(io.StringIO(text), format="osm")


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
@pytest.mark.parametrize(("fault", "message"), [("text", "FormatError.*damaged"), ("disk", "OSError.*temporary file")])
def test_a_failure_of_pyosmiums_writer_is_an_error(fault, message, tmp_path):
    """In a process of its own, which the writer's destructor would abort."""
    (tmp_path / "a.osm").write_text(osm_text(WAYS), "utf-8")
    writer = osmium.SimpleWriter(osmium.io.File(str(tmp_path / "a.pbf"), "pbf,pbf_compression=none"))
    osmium.apply(str(tmp_path / "a.osm"), writer)
    writer.close()
    program = "import hublab, osmium, resource\n"
    if fault == "text":
        (tmp_path / "a.pbf").write_bytes((tmp_path / "a.pbf").read_bytes().replace(b"Stra", b"Str\x80"))
    else:
        program += "resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))\n"
    program += "hublab.read_graph('a.pbf')"
    ran = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 1 and re.search(message, ran.stderr.splitlines()[-1])


def test_without_pyosmium(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(hublab.MissingExtra, match="pip install osmium"):
        read(WAYS)


@pytest.mark.parametrize("name", ["andorra.osm.pbf", "north-bayreuth.osm.gz"])
def test_real_lengths_agree_with_libosmium(name, data):
    path = data / "formats" / name
    graph = hublab.read_graph(path, profile="foot")
    lengths = kept(graph, "length")
    way_of_arc = kept(graph, "osmid")
    checked = 0
    for way in osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
        nodes = [node.ref for node in way.nodes if node.location.valid()] if way.is_way() else []
        is_one_arc = nodes and way_of_arc.get((nodes[0], nodes[-1])) == way.id
        if is_one_arc and len(set(nodes)) == len(way.nodes):
            expected = osmium.geom.haversine_distance(way.nodes) * 6_371_008.8 / 6_372_797.56  # the radii of the Earth
            assert lengths[nodes[0], nodes[-1]] == pytest.approx(expected, abs=0.006)
            checked += 1
    assert checked > 300
