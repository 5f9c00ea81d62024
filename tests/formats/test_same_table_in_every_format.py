"""One table gives one graph and the same warnings, as CSV, Parquet, GraphML or a frame."""

import io
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from graph_files import ONE_WAY, TWO_WAY, arcs_of, edge, graphml, read, shortest

import hublab
from hublab import FormatError, Graph, GraphError, OptionError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def as_graphml(frame):
    g = nx.MultiDiGraph()
    for row in frame.to_dict("records"):
        g.add_edge(row.pop("u"), row.pop("v"), **{name: cell for name, cell in row.items() if not pd.isna(cell)})
    saved = io.BytesIO()
    nx.write_graphml(g, saved)
    return saved.getvalue()


def from_frame(table, names, options):
    """A frame's weight is never guessed, so it gets the one that a file would be given."""
    usual = next(({"weight": name} for name in names if name in ("length", "cost")), {})
    return Graph.from_frame(table, source="u", target="v", **(usual | options))


WAYS = {
    "csv": lambda frame, **options: read(frame.to_csv(index=False), **options),
    "semicolons": lambda frame, **options: read(frame.to_csv(index=False, sep=";", decimal=","), **options),
    "parquet": lambda frame, **options: read(frame.to_parquet(), **options),
    "graphml": lambda frame, **options: read(as_graphml(frame), **options),
    "pandas": lambda frame, **options: from_frame(frame, frame.columns, options),
    "arrow": lambda frame, **options: from_frame(pa.Table.from_pandas(frame), frame.columns, options),
    "dict": lambda frame, **options: from_frame(frame.to_dict(), frame.columns, options),
}


def streets(**columns):
    return pd.DataFrame({"u": [1, 2], "v": [2, 3], **columns})


def chain(rows, **columns):
    return pd.DataFrame({"u": range(rows), "v": range(1, rows + 1), **columns})


def through_every_way(frame, ways=WAYS, **options):
    """The arcs and the warnings, on which all ways must agree."""
    results = {}
    for way in ways:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            arcs = arcs_of(WAYS[way](frame, **options))
        doubts = [str(warning.message) for warning in caught if warning.category is RuntimeWarning]
        results[way] = arcs, [doubt.removeprefix("the stream: ") for doubt in doubts]
    first = next(iter(results.values()))
    assert results == dict.fromkeys(ways, first)
    return first


@pytest.mark.parametrize(
    ("name", "both_ways", "one_way"),
    [
        ("oneway", False, True),
        ("one_way", "no", "yes"),
        ("ONEWAY", "f", "t"),
        ("oneway", None, "yes"),
        ("oneway", "B", "F"),
        ("directed", 0, 1),
        ("directed", 0.0, 1.0),
        ("is_directed", "FALSE", "TRUE"),
        ("Type", "Undirected", "Directed"),
        ("direction", 0, 1),
        ("is_bidirectional", 1, 0),
    ],
)
def test_two_way_rows(name, both_ways, one_way):
    frame = streets(length=[5, 7], **{name: [both_ways, one_way]})
    arcs, (doubt,) = through_every_way(frame)
    assert arcs == ONE_WAY
    assert f"oneway={name!r}" in doubt
    assert through_every_way(frame, oneway=name) == (ONE_WAY | {(2, 1): 5}, [])
    assert through_every_way(frame, directed=True) == (ONE_WAY, [])
    assert through_every_way(frame, directed=False) == (TWO_WAY, [])


@pytest.mark.parametrize("cells", [[-1, 1], ["-1", "yes"], ["reverse", "True"]])
def test_backward_rows(cells):
    frame = streets(length=[5, 7], oneway=cells)
    assert len(through_every_way(frame)[1]) == 1
    assert through_every_way(frame, oneway="oneway") == ({(2, 1): 5, (2, 3): 7}, [])


@pytest.mark.parametrize("rows", [300, 30_000])
def test_the_only_two_way_row_is_the_last(rows):
    frame = chain(rows, length=2, directed=[1] * (rows - 1) + [0])
    ways = WAYS if rows < 1000 else ["csv", "parquet"]
    arcs, (doubt,) = through_every_way(frame, ways)
    assert "oneway='directed'" in doubt
    assert through_every_way(frame, ways, oneway="directed") == (arcs | {(rows, rows - 1): 2}, [])


@pytest.mark.parametrize(
    "columns",
    [
        {"oneway": [True, True]},
        {"directed": [np.nan, np.nan]},
        {"directed": [1, 1], "dir_flag": [-1, 0]},
        {"type": ["no", "primary"], "direction": ["N", "SW"], "reversed": [True, False]},
        {"lanes": [1, 2], "name": ["5th Avenue", "High Street"]},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_clean_tables_give_no_warning(columns):
    assert through_every_way(streets(length=[5, 7], **columns)) == (ONE_WAY, [])


def test_streets_with_a_row_for_each_direction_give_no_warning():
    frame = pd.DataFrame({"u": [1, 2, 2], "v": [2, 1, 3], "length": [5, 5, 7], "oneway": [False, False, True]})
    for options in ({}, {"oneway": "oneway"}):
        assert through_every_way(frame, **options) == (ONE_WAY | {(2, 1): 5}, [])


def test_the_warning_comes_exactly_when_a_two_way_row_has_no_row_back():
    rng = random.Random(0)
    warned = 0
    for _ in range(200):
        rows = [(rng.randrange(4), rng.randrange(4), rng.random() < 0.6) for _ in range(rng.randint(1, 6))]
        ends = {(u, v) for u, v, _ in rows}
        _, doubts = through_every_way(pd.DataFrame(rows, columns=["u", "v", "oneway"]), ["pandas"])
        assert len(doubts) == any(not one_way and (v, u) not in ends for u, v, one_way in rows), rows
        warned += len(doubts)
    assert 0 < warned < 200


def test_blank_directions_without_a_convention_are_pointed_out():
    arcs, (doubt,) = through_every_way(streets(length=[5, 7], directed=[0, None]), oneway="directed")
    assert arcs == ONE_WAY | {(2, 1): 5}
    assert "such as the arc 2 -> 3, are taken to be one-way" in doubt


@pytest.mark.parametrize("way", WAYS)
def test_bad_directions(way):
    frame = streets(length=[5, 7], oneway=["no", "reversible"])
    with pytest.raises(GraphError, match="2 -> 3 has 'reversible' in the column 'oneway'"):
        WAYS[way](frame, oneway="oneway")
    with pytest.raises(GraphError, match="oneway='onway' names no"):
        WAYS[way](frame, oneway="onway")
    for options in ({"oneway": "oneway", "directed": False}, {"oneway": True}):
        with pytest.raises(OptionError, match="oneway"):
            WAYS[way](frame, **options)


def test_one_way_rows_in_an_undirected_file():
    text = "# Undirected graph\nu,v,cost,oneway\n1,2,5,no\n2,3,7,yes\n"
    with pytest.warns(RuntimeWarning, match="two-way arc; give oneway='oneway'"):
        assert arcs_of(read(text)) == TWO_WAY
    assert arcs_of(read(text, oneway="oneway")) == ONE_WAY | {(2, 1): 5}


def test_directions_by_position_and_in_short_rows():
    assert arcs_of(read("1 2 5 0\n3 2 7 -1\n", oneway=3)) == ONE_WAY | {(2, 1): 5}
    assert arcs_of(read("1 2 5 -1\n2 3 7 8\n", reverse_weight=3)) == ONE_WAY | {(3, 2): 8}
    with pytest.warns(RuntimeWarning, match="oneway="):
        assert arcs_of(read("u,v,cost,oneway\n1,2,5\n2,3,7,yes\n")) == ONE_WAY


def test_a_column_of_many_words_is_no_direction():
    frame = chain(200, length=2, type=[f"class {row}" for row in range(200)])
    assert through_every_way(frame)[1] == []
    with pytest.raises(GraphError, match="'class 0'"):
        WAYS["csv"](frame, oneway="type")


PGROUTING = pd.DataFrame({"id": [1, 2], "u": [5, 6], "v": [6, 10], "cost": [1, -1], "reverse_cost": [1, 1]})


@pytest.mark.parametrize("way", WAYS)
def test_pgrouting(way):
    with pytest.raises(GraphError, match=r"negative.*reverse_weight='reverse_cost'"):
        WAYS[way](PGROUTING)
    labels = hublab.build(WAYS[way](PGROUTING, reverse_weight="reverse_cost"))
    assert (labels.distance(10, 6), labels.distance(6, 10), labels.distance(10, 5)) == (1, np.inf, 2)
    with pytest.raises(OptionError, match="needs weight="):
        WAYS[way](PGROUTING, reverse_weight="reverse_cost", weight=False)
    with pytest.raises(GraphError, match="3 -> 2 has a missing"):
        WAYS[way](streets(cost=[5, 7], back=[1, None]), reverse_weight="back")


@pytest.mark.parametrize("name", ["reverse_cost", "rcost", "length_ba"])
def test_an_unused_reverse_weight(name):
    frame = streets(cost=[5, 7], **{name: [6, -1]})
    arcs, (doubt,) = through_every_way(frame)
    assert arcs == ONE_WAY
    assert f"reverse_weight={name!r}" in doubt
    assert through_every_way(frame, reverse_weight=name) == (ONE_WAY | {(2, 1): 6}, [])


@pytest.mark.parametrize("seed", range(8))
def test_random_rows_match_a_plain_loop(seed):
    rng = random.Random(seed)
    rows, expected = [], []
    for _ in range(30):
        u, v = rng.randrange(12), rng.randrange(12)
        direction = rng.choice([1, 0, -1])
        # AequilibraE leaves the weight of a direction that does not exist empty.
        forward = None if direction == -1 else rng.choice([-1, 0, 2.5, 9, np.inf])
        backward = None if direction == 1 else rng.choice([-1, 0, 3.5, 8])
        rows.append((u, v, direction, forward, backward))
        expected += [arc for arc in [(u, v, forward), (v, u, backward)] if arc[2] is not None and arc[2] >= 0]
    frame = pd.DataFrame(rows, columns=["u", "v", "direction", "ab", "ba"])
    assert through_every_way(frame, weight="ab", reverse_weight="ba", oneway="direction") == (shortest(expected), [])


HOPS = {(1, 2): 1, (2, 3): 1}
FILES = ["csv", "semicolons", "parquet", "graphml"]


@pytest.mark.parametrize("other", ["distance", "a0"])
def test_a_weight_of_all_ones_beside_other_numbers(other):
    frame = streets(Type="Directed", Id=[0, 1], Label=None, Weight=1.0, **{other: [5, 7]})
    arcs, (doubt,) = through_every_way(frame, FILES)
    assert arcs == HOPS
    assert f"weight= from: 'Weight', {other!r}" in doubt
    assert through_every_way(frame, weight=other) == (ONE_WAY, [])
    assert through_every_way(frame, weight="Weight") == through_every_way(frame, weight=False) == (HOPS, [])
    assert through_every_way(frame.drop(columns=other), FILES) == (HOPS, [])
    assert through_every_way(frame.assign(Weight=[1, 2]), FILES)[1] == []


def test_numbers_typed_as_strings():
    frame = streets(a0=["5", "7"])
    arcs, (doubt,) = through_every_way(frame, [way for way in WAYS if way not in ("csv", "semicolons")])
    assert arcs == HOPS
    assert "weight= from: 'a0'; or weight=False" in doubt
    with pytest.raises(FormatError, match="weight= from: 'a0'; or weight=False"):
        WAYS["csv"](frame)
    assert through_every_way(frame, weight="a0") == (ONE_WAY, [])
    assert through_every_way(streets(length=["5", "7"])) == (ONE_WAY, [])


@pytest.mark.parametrize("blank", [None, "NA"])
def test_numbers_that_start_far_down(blank):
    _, (doubt,) = through_every_way(chain(300, a0=[blank] * 299 + ["4"]))
    assert "weight= from: 'a0'" in doubt


def test_hops_are_counted_quietly_where_nothing_else_could_be_meant():
    frame = chain(3, edge_id=[7, 8, 9], street=["5th Avenue", "High Street", "Mill Lane"], lit=True)
    assert through_every_way(frame) == ({(0, 1): 1, (1, 2): 1, (2, 3): 1}, [])


def test_length_beside_travel_time():
    frame = streets(length=[5, 7], travel_time=[1, 2])
    choices = "weight= from: ('length', 'travel_time'|'travel_time', 'length')"
    for way in ("csv", "parquet"):
        with pytest.raises(FormatError, match=choices):
            WAYS[way](frame)
    with pytest.warns(RuntimeWarning, match=choices):
        assert arcs_of(WAYS["graphml"](frame)) == ONE_WAY
    assert through_every_way(frame, weight="length") == (ONE_WAY, [])
    assert arcs_of(WAYS["graphml"](frame.assign(osmid="8", oneway="False"))) == ONE_WAY


@pytest.mark.parametrize("name", ["weight", "Length (m)", "a0"])
def test_a_frame_does_not_count_hops_unasked(name):
    frame = streets(**{name: [5, 7]})
    with pytest.warns(RuntimeWarning, match="weight= from") as caught:
        assert arcs_of(Graph.from_frame(frame, source="u", target="v")) == HOPS
    assert caught[0].filename == __file__
    for hops in (None, False):
        assert arcs_of(Graph.from_frame(frame, source="u", target="v", weight=hops)) == HOPS


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_durations_are_seconds(unit):
    frame = streets(cost=pd.to_timedelta(["76.9s", "1 days 90s"]).as_unit(unit))
    ways = [way for way in WAYS if way not in ("graphml", "semicolons")]
    assert through_every_way(frame, ways) == ({(1, 2): 76.9, (2, 3): 86490}, [])


def test_edges_of_mixed_direction_keep_their_own():
    keys = '<key id="w" for="edge" attr.name="weight"/><key id="t" for="edge" attr.name="Type"/>'
    both_ways = edge(1, 2, 5, 'directed="false"').replace("</edge>", '<data key="t">Undirected</data></edge>')
    assert arcs_of(read(graphml(both_ways + edge(2, 3, 7), keys))) == ONE_WAY | {(2, 1): 5}


@pytest.mark.parametrize(("network", "two_way_links"), [("gmns-arlington", 13), ("gmns-lima", 0)])
def test_gmns(data, network, two_way_links):
    """By the specification a link runs one way unless `directed` is false; `dir_flag` is about its shape only."""
    folder = data / "formats" / network
    links = pd.read_csv(folder / "link.csv")
    two_way = links[links.directed == 0]
    assert len(two_way) == two_way_links
    forward = list(zip(links.from_node_id, links.to_node_id, links.length, strict=True))
    expected = shortest([*forward, *zip(two_way.to_node_id, two_way.from_node_id, two_way.length, strict=True)])
    for graph in (
        hublab.read_graph(folder / "link.csv", oneway="directed"),
        read(links.to_parquet(), oneway="directed"),
        Graph.from_frame(links, source="from_node_id", target="to_node_id", weight="length", oneway="directed"),
    ):
        assert arcs_of(graph) == expected
        assert graph.nodes.tolist() == sorted(pd.read_csv(folder / "node.csv").node_id)
    if two_way_links:
        with pytest.warns(RuntimeWarning, match="oneway='directed'"):
            hublab.read_graph(folder / "link.csv")
    else:
        assert arcs_of(hublab.read_graph(folder / "link.csv")) == expected
    with pytest.raises(FormatError, match=r"GMNS.*link\.csv"):
        hublab.read_graph(folder)


def test_the_command_line_has_the_same_options(tmp_path, cli):
    def build(text, *options):
        (tmp_path / "links").write_bytes(text.encode() if isinstance(text, str) else text)
        return cli("build", tmp_path / "links", "-o", tmp_path / "g.hub", *options)

    def distance(source, target):
        return cli("query", tmp_path / "g.hub", source, target).out.strip()

    street = "u,v,length,oneway\n1,2,5,False\n"
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert "give --oneway 'oneway' to use it, or else --directed or --undirected" in build(street).err
    assert "directions from 'oneway'" in build(street, "--oneway", "oneway").err
    assert distance(2, 1) == "5"
    assert "give --reverse-weight 'reverse_cost'" in build(PGROUTING.to_csv(index=False)).err
    build(PGROUTING.to_csv(index=False), "--reverse-weight", "reverse_cost")
    assert (distance(10, 6), distance(6, 10)) == ("1", "inf")
    g = nx.path_graph(2)
    nx.set_node_attributes(g, {0: "home", 1: "park"}, "name")
    build("\n".join(nx.generate_graphml(g)), "--node-id", "name")
    assert distance("home", "park") == "1"
