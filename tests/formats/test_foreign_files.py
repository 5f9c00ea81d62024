"""Files as other programs write them, and files that only look like an edge list."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from graph_files import HOPS, ONE_WAY, TNTP_TOP, TWO_WAY, arcs_of, read, shortest

import hublab
from hublab import FormatError, GraphError, OptionError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TNTP_LINKS = "1 2 900 3 5 0.15 4 ;\n2 3 900 4 7 0.15 4 ;\n"


@pytest.mark.parametrize(
    "header",
    [
        "~ tail head capacity (veh/h) length (miles) fftt (min) B Power ;",
        "~ tail head capacity [veh per hour] length [mi] fftt [min] B Power ;",
        "~ Init node Term node Capacity Length Free Flow Time (min) B Power ;",
        "~ from node to node capacity length (ft) free-flow time b power",
        "~ tail  head  hourly capacity  length  fftt  B  Power ;",
        "~\ttail\thead\tcapacity\t(veh/h)\tlength\t(miles)\tfftt\t(min)\tB\tPower\t;",
        "~ tail\thead capacity (veh/h)\tlength (miles) fftt (min) B Power ;",
        "~ tail head capacity (veh/h) length (miles) fftt (min) B Power Speed limit Toll Type ;",
    ],
)
def test_tntp_headers_with_units_and_spaces(header):
    text = f"{TNTP_TOP}{header}\n{TNTP_LINKS}"
    assert arcs_of(read(text)) == ONE_WAY
    assert arcs_of(read(text, weight="length")) == {(1, 2): 3, (2, 3): 4}


def test_tntp_headers_in_another_order():
    assert arcs_of(read(f"{TNTP_TOP}~ tail head fftt (min) length (km) ;\n1 2 5 3 ;\n2 3 7 4 ;\n")) == ONE_WAY
    unclear = f"{TNTP_TOP}~ tail head hourly capacity length fftt B Power ;\n{TNTP_LINKS}"
    with pytest.warns(RuntimeWarning, match="give weight= a position"):
        read(unclear)
    assert arcs_of(read(unclear, weight=4)) == ONE_WAY


@pytest.mark.parametrize("data", [True, False, ["weight"]])
@pytest.mark.parametrize("attributes", [{"weight": 4}, {"weight": 4, "lanes": 2}, {}])
@pytest.mark.parametrize(
    "edges",
    [[("New York", "Boston")], [("a", "b"), ("b", "c"), ("c", "New York")], [((0, 0), (0, 1)), ((0, 1), (1, 1))]],
)
def test_networkx_ids_with_spaces_are_refused(edges, attributes, data):
    g = nx.DiGraph()
    g.add_edges_from(edges, **attributes)
    with pytest.raises(FormatError, match=r"line \d"):
        read("\n".join(nx.generate_edgelist(g, data=data)))


def test_networkx_attributes_that_start_far_down():
    text = "1 2 {}\n" * 100_000 + "2 3 {'weight': 4}\n"
    with pytest.raises(FormatError, match=r"line 100001: .*weight=False"):
        read(text)
    assert arcs_of(read(text, weight=False)) == {(1, 2): 1, (2, 3): 1}


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("e 1 2\ne 2 3\n", HOPS),
        ("c no problem line\nn 1 9\ne 1 2 5\ne 2 3 7\n", TWO_WAY),
        ("p edge 3 2\nn 1 5\nn 2 6\ne 1 2\ne 2 3\nn 3 1\n", HOPS),
        ("p edge 3 2\ne 1 2 5\ne 2 3 7\n", TWO_WAY),
        ("p col 3 2\nd 2 L2\nv 1 0.5 0.5\nx SEED 1\ne 1 2 5.0\ne 2 3 7\n", TWO_WAY),
        ("p edge 3 2\n" + "n 1 5\n" * 2000 + "e 1 2 5\ne 2 3 7\n", TWO_WAY),
    ],
    ids=range(6),
)
def test_dimacs_edges(text, arcs):
    assert arcs_of(read(text)) == arcs
    assert arcs_of(read(text, weight=False)) == HOPS


def test_dimacs_edges_all_have_a_weight_or_none():
    for edges in ("e 1 2 5\ne 2 3\n", "e 1 2\ne 2 3 7\n"):
        with pytest.raises(FormatError, match="line 3: expected an edge"):
            read("p edge 3 2\n" + edges)


@pytest.mark.parametrize(
    ("text", "likely"),
    [
        ("0 1 0\n0 0 1\n1 0 0\n", "adjacency matrix"),
        ("0,2.5,4\n2.5,0,1\n4,1,0\n", "adjacency matrix"),
        ("0 1\n1 0\n", "adjacency matrix"),
        ("1 1 0\n0 1 1\n1 0 1\n", "adjacency matrix"),
        ("0,1,2\n0,4,0\n0,0,5\n6,0,0\n", "adjacency matrix"),
        ("# home\npark 4\n", "LGL"),
        ("# 0\n1 4\n2 9\n# 1\n2 3\n", "LGL"),
        ("#prog.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n1 2 3\n2 3 1\n3 1 2\n", "adjacency list"),
        ("1: 2 3\n2: 3 1\n", "adjacency list"),
        ("1 home\n2 park\n#\n1 2\n", "TGF"),
        ("a 1 2\na 2 3\n", "DIMACS"),
        ("1 pp 2\n2 pp 3\n", "SIF"),
        ("1 -> 2\n2 -> 3\n", "arrows"),
        ("1 13.41 52.52\n2 13.42 52.53\n", "coordinates"),
    ],
)
def test_lookalikes_are_named(text, likely):
    with pytest.warns(RuntimeWarning, match=f"format='edgelist'.*{likely}"):
        guessed = read(text)
    assert arcs_of(read(text, format="edgelist")) == arcs_of(guessed)


@pytest.mark.parametrize(
    ("text", "likely"),
    [
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "adjacency matrix"),
        ("# home\npark\nwork\n# park\nwork\n", "LGL"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("nodedef>name VARCHAR,label VARCHAR\n1,2\n", "GDF"),
        ("NAME : tiny\nTYPE : TSP\nNODE_COORD_SECTION\n1 4 5\n", "TSPLIB"),
    ],
)
def test_errors_name_the_likely_format(text, likely):
    with pytest.raises(FormatError, match=likely):
        read(text)


@pytest.mark.parametrize("text", ["3 2\n1 2\n2 3\n", "3 3 2\n1 2 5\n2 3 7\n"])
def test_a_first_line_of_counts(text):
    with pytest.warns(RuntimeWarning, match="may count the nodes"):
        read(text)
    assert read(text, header=True, source=0, target=1, weight=False).num_arcs == 2


@pytest.mark.parametrize(
    "text",
    [
        "0 1 5\n1 2 7\n2 0 4\n",
        "0 1 1\n1 2 1\n0 2 1\n",
        "1 2 3\n2 3 4\n3 4 5\n",
        "0 1\n1 2\n",
        "# roads\n1 2\n# ferries\n2 3\n",
        "# roads\nhome park 4\n",
        "e 1 2\nf 2 3\n",
        "1 2\n#\n2 3\n",
    ],
)
def test_true_edge_lists_pass_quietly(text):
    rows = [line.split() for line in text.splitlines() if not line.startswith("#")]
    arcs = {(str(source), str(target)): weight for (source, target), weight in arcs_of(read(text)).items()}
    assert arcs == shortest((row[0], row[1], float(row[2]) if len(row) > 2 else 1) for row in rows)


LINKS = pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 4], "cost": [5, 7, 9], "region": ["north", "south", "north"]})


@pytest.mark.parametrize("partition", [["region"], ["u"], ["cost", "region"]])
def test_partitioned_parquet(tmp_path, partition):
    LINKS.to_parquet(tmp_path / "year=2024", partition_cols=partition)
    assert arcs_of(hublab.read_graph(tmp_path / "year=2024")) == shortest(LINKS[["u", "v", "cost"]].to_numpy())


def test_parquet_folders_give_the_rows_that_pandas_gives(tmp_path):
    for name in ("deep/er", "_temporary", ".cache"):
        (tmp_path / name).mkdir(parents=True)
    for row, name in enumerate(["a.parquet", "deep/b.snappy.parquet", "deep/er/000000_0"]):
        LINKS[row : row + 1].to_parquet(tmp_path / name, index=False)
    for name in ("_temporary/c.parquet", ".cache/c.parquet"):
        LINKS.assign(cost=1).to_parquet(tmp_path / name)
    for name in ("._a.parquet", "_SUCCESS", ".a.parquet.crc"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    expected = shortest(pd.read_parquet(tmp_path)[["u", "v", "cost"]].to_numpy())
    assert len(expected) == 3
    (tmp_path / "README.txt").write_text("links")
    assert arcs_of(hublab.read_graph(tmp_path)) == expected
    (tmp_path / "deep/cut.parquet").write_bytes(LINKS.to_parquet()[:-9])
    with pytest.raises(FormatError, match=r"cut\.parquet"):
        hublab.read_graph(tmp_path)


def named_graphml(*names):
    """As igraph writes it: the nodes are n0, n1 and so on, and the user's ids are an attribute."""
    g = nx.DiGraph()
    g.add_nodes_from((f"n{number}", {} if name is None else {"name": name}) for number, name in enumerate(names))
    g.add_weighted_edges_from([("n0", "n1", 5), ("n1", "n2", 7)])
    return "\n".join(nx.generate_graphml(g))


def test_graphml_ids_from_an_attribute():
    text = named_graphml("home", "New York", "007", "alone")
    assert read(text).nodes.tolist() == ["n0", "n1", "n2", "n3"]
    graph = read(text, node_id="name", no_through=["New York"])
    assert graph.nodes.tolist() == ["home", "New York", "007", "alone"]
    assert arcs_of(graph) == {("home", "New York"): 5, ("New York", "007"): 7}
    assert arcs_of(read(named_graphml(1.0, 2.0, 3.0), node_id="Name")) == ONE_WAY


def test_graphml_ids_must_be_present_and_distinct():
    with pytest.raises(FormatError, match="'n0' and 'n2' both have the 'name' 'a'"):
        read(named_graphml("a", "b", "a"), node_id="name")
    with pytest.raises(FormatError, match="'n1' has no 'name'"):
        read(named_graphml("a", None, "c"), node_id="name")
    with pytest.raises(GraphError, match="node attributes present are: 'name'"):
        read(named_graphml("a", "b", "c"), node_id="weight")


def test_new_options_are_never_ignored():
    for text, option in [("u,v\n1,2\n", "node_id"), ("p sp 1 0\n", "oneway"), ("1 2 {}\n", "reverse_weight")]:
        with pytest.raises(OptionError, match=f"{option}= does not apply"):
            read(text, **{option: "x"})


def test_an_edge_list_from_savetxt():
    saved = io.BytesIO()
    np.savetxt(saved, [[1, 2, 5], [2, 3, 7]])
    assert arcs_of(read(saved.getvalue())) == ONE_WAY
