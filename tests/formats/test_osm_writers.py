"""Maps as osmium, Overpass and JOSM write them. None may give a partial or an outdated graph silently."""

import gzip
import io
import json
import re
import zlib

import numpy as np
import pytest
from map_files import ROAD, metres, osm_text, relation

import hublab
from hublab._core.formats.map_ids import ids_in_o5m, ids_in_pbf_block
from hublab._core.formats.xml_ids import scan_xml

osmium = pytest.importorskip("osmium")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# From 1 to 3 directly by way 100, or round by way 101.
POINTS = {1: (8, 50), 2: (8.001, 50), 3: (8.002, 50), 4: (8, 50.001), 5: (8.002, 50.001)}
FORK = osm_text([([1, 2, 3], ROAD), ([1, 4, 5, 3], ROAD)], POINTS)
DIRECT, DETOUR = metres(1, 2, 3, points=POINTS), metres(1, 4, 5, 3, points=POINTS)
REFERENCES = '<nd ref="1"/><nd ref="2"/><nd ref="3"/>'
ROAD_TAG = '<tag k="highway" v="residential"/>'
BOLLARD = '<node id="2" version="{}" lon="8.001" lat="50"><tag k="barrier" v="bollard"/></node>'


def with_more(text, *objects):
    return text.replace("</osm>", "".join(objects) + "</osm>")


def converted(text, form, folder):
    (folder / "given.osm").write_text(text, "utf-8")
    with osmium.SimpleWriter(osmium.io.File(str(folder / "converted"), form)) as writer:
        osmium.apply(str(folder / "given.osm"), writer)
    return folder / "converted"


def length(source):
    source = io.StringIO(source) if isinstance(source, str) else source
    return pytest.approx(hublab.build(hublab.read_graph(source, weight="length")).distance(1, 3), abs=0.01)


@pytest.mark.parametrize("form", ["osm", "pbf", "pbf,pbf_dense_nodes=false,pbf_compression=none", "opl"])
@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ([], DIRECT),
        ([f'<way id="100" version="2">{REFERENCES}{ROAD_TAG}<tag k="access" v="no"/></way>'], DETOUR),
        ([f'<way id="100" version="2">{REFERENCES}<tag k="waterway" v="canal"/></way>'], DETOUR),
        ([f'<way id="100" version="3">{REFERENCES}{ROAD_TAG}</way>', '<way id="100" version="2"/>'], DIRECT),
        ([f'<way id="100">{REFERENCES}</way>'], DIRECT),
        ([BOLLARD.format(2)], DETOUR),
        ([BOLLARD.format(2), '<node id="2" version="3" lon="8.001" lat="50"/>'], DIRECT),
        (['<node id="2" version="2" lon="8.001" lat="50.1"/>'], DETOUR),
    ],
    ids=["once", "closed", "no road", "older", "skeleton", "barrier", "barrier gone", "moved"],
)
def test_the_latest_version_counts(more, expected, form, tmp_path):
    assert length(converted(with_more(FORK, *more), form, tmp_path)) == expected


def test_a_map_that_is_listed_twice(tmp_path):
    twice = with_more(FORK, re.search(r"<node.*</way>", FORK, re.DOTALL)[0])
    for source in (io.StringIO(twice), converted(twice, "pbf", tmp_path)):
        assert hublab.read_graph(source).arcs().equals(hublab.read_graph(io.StringIO(FORK)).arcs())


def test_two_listings_that_no_version_tells_apart():
    with pytest.warns(RuntimeWarning, match="such as the way 100; the last of each is taken"):
        assert length(with_more(FORK, f'<way id="100">{REFERENCES}<tag k="highway" v="footway"/></way>')) == DETOUR


@pytest.mark.parametrize("mark", ["action='delete' visible='true'", 'visible="false"', 'action = "delete"'])
def test_what_is_deleted_is_gone(mark, tmp_path):
    (tmp_path / "edited.osm").write_text(FORK.replace('<way id="100"', f'<way user="a > b" {mark} id="100"'))
    assert length(tmp_path / "edited.osm") == length((tmp_path / "edited.osm").read_text()) == DETOUR

    ways = [([1, 2], ROAD), ([2, 3], ROAD), ([1, 4, 5, 3], ROAD)]
    text = osm_text(
        ways, POINTS, relations=[relation({"from": [100], "via": 2, "to": [101]}, {"restriction": "no_entry"})]
    )
    assert length(text) == DETOUR
    assert length(text.replace("<relation ", f"<relation {mark} ")) == DIRECT


def with_points_on_ways(text):
    def located(reference):
        x, y = POINTS[int(reference[1])]
        return f'<nd ref="{reference[1]}" lat="{y}" lon="{x}"/>'

    return re.sub(r'<nd ref="(\d+)"/>', located, re.sub(r'<node id="[245]".*', "", text))


@pytest.mark.parametrize("form", ["osm", "pbf", "opl"])
def test_points_on_the_ways(form, tmp_path):
    assert length(converted(with_points_on_ways(FORK), f"{form},locations_on_ways=true", tmp_path)) == DIRECT


def test_overpass_out_geom_and_out_center():
    bounds = '<bounds minlat="50" minlon="8" maxlat="51" maxlon="9"/>'
    route = '<relation id="1"><member type="way" ref="100" role=""><nd lat="50" lon="8"/></member></relation>'
    as_geometry = re.sub(r"<node.*", "", with_points_on_ways(FORK)).replace('"100">', f'"100">{bounds}')
    assert length(with_more(as_geometry, route, '<note>From the map.</note><meta osm_base="2026"/>')) == DIRECT
    centered = FORK.replace('"100">', '"100"><center lat="50" lon="8.001"/>')
    assert length(centered) == DIRECT
    for text in (re.sub(r"<node.*", "", centered), re.sub(r"<node.*|<nd [^>]*>", "", centered)):
        with pytest.raises(hublab.FormatError, match=r"nodes are missing.*'out geom' rather than 'out center'"):
            length(text)


def test_many_missing_nodes_get_a_warning():
    with pytest.warns(RuntimeWarning, match="lacks 1 of the 5 nodes of its roads"):
        assert length(re.sub(r'<node id="2".*', "", FORK)) == DETOUR


def test_a_doctype_and_a_long_comment_do_no_harm():
    for prologue in ("<!DOCTYPE osm>", '<!DOCTYPE osm SYSTEM "osm.dtd">', f"<!-- {'x' * 9000} -->"):
        assert length(FORK.replace("<osm ", f"{prologue}\n<osm ")) == DIRECT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_more(FORK, "<remark> runtime error: Query timed out </remark>"), "'runtime error: Query timed out'"),
        (FORK.replace("<osm ", "<osmChange ").replace("</osm>", "</osmChange>"), "changes of a map"),
        (with_more(FORK, '<action type="create"></action>'), "changes of a map"),
        (FORK.replace("<osm ", '<!DOCTYPE osm [<!ENTITY a "b">]><osm '), "declares XML entities"),
        (json.dumps({"version": 0.6, "osm3s": {}, "elements": []}, indent=1), r"a map in JSON.*\[out:xml\]"),
        (with_more(FORK, " " * (2 << 20)), "limit of 1 MiB"),
        (with_more(FORK, f'<node id="9" user="{"x" * (2 << 20)}"/>'), "limit of 1 MiB"),
    ],
    ids=["remark", "osc", "diff", "entity", "json", "spaces", "attribute"],
)
def test_the_true_cause_is_named(text, message):
    with pytest.raises(hublab.FormatError, match=message):
        length(text)


def test_history_is_refused(tmp_path):
    with pytest.raises(hublab.FormatError, match="history"):
        length(converted(FORK, "osh.pbf", tmp_path))


def test_andorra_with_points_on_its_ways(data, tmp_path):
    path = data / "formats" / "andorra.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "a.pbf"), "pbf,locations_on_ways=true")) as writer:
        tagged = osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.EmptyTagFilter())
        for _ in tagged.with_filter(writer).with_filter(osmium.filter.KeyFilter("no such key")):
            pass
    assert hublab.read_graph(tmp_path / "a.pbf").arcs().equals(hublab.read_graph(path).arcs())


def test_the_scanners_take_any_bytes():
    rng = np.random.default_rng(0)
    damaged = [
        ids_in_pbf_block(rng.bytes(size)) is None or ids_in_o5m(rng.integers(256, size=size, dtype=np.uint8)) is None
        for size in range(1, 300)
    ]
    assert sum(damaged) > 250
    text = FORK.encode()
    whole, _ = scan_xml(text)
    assert whole.tolist() == [4, 8, 12, 16, 20, 401, 405]
    assert all(len(scan_xml(text[:size])[0]) <= len(whole) for size in range(len(text)))


def test_limits_of_unpacking_and_of_graphml(tmp_path):
    opening = '<graphml><key id="w" for="edge" attr.name="weight"/><graph><node id="a"/><edge source="a" target="a">'
    block = zlib.compress(bytes(30 << 20))
    blob = (
        b"\x10\x80\x80\x80\x0f\x1a"
        + bytes([len(block) & 127 | 128, len(block) >> 7 & 127 | 128, len(block) >> 14])
        + block
    )
    header = b"\x0a\x07OSMData\x18" + bytes([len(blob) & 127 | 128, len(blob) >> 7 & 127 | 128, len(blob) >> 14])
    for content, message in [
        (gzip.compress(gzip.compress(b"<graphml>" + b" " * (40 << 20), 1)), "250 times its size"),
        (converted(FORK, "pbf", tmp_path).read_bytes() + 3 * (len(header).to_bytes(4) + header + blob), "250 times"),
        ((opening + "<a>" * 2000).encode(), "nested beyond the limit of 1,000"),
        ((opening + f'<a b="{"x" * (9 << 20)}"/>').encode(), "tag is longer than the limit of 8 MiB"),
        ((opening + '<data key="w">' + "1" * (65 << 20)).encode(), "text is longer than the limit of 64 MiB"),
        (f'<!DOCTYPE graphml [<!ATTLIST node a CDATA "{"x" * 300}">]>{opening}'.encode(), "limit of 256 letters"),
    ]:
        with pytest.raises(hublab.FormatError, match=message):
            hublab.read_graph(io.BytesIO(content))
