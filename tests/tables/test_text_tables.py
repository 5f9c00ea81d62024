"""Tables as people and spreadsheets save them, and the lists that the command line reads and writes."""

import csv
import io
import itertools
import random

import click
import numpy as np
import pytest
from click.testing import CliRunner
from graph_files import ONE_WAY, arcs_of, read, shortest

from hublab import FormatError, UnknownNode
from hublab._cli.flags import as_flag
from hublab._cli.reading import graph_options
from hublab._cli.tables import distance_cells, id_cells, matrix_header, matrix_lines, write_table
from hublab._formats.queries.nodes import pairs_in, read_nodes
from hublab._graph.nodes import NodeIndex
from hublab._runtime.wording import options_worded_by
from hublab._tables.input_file import open_input
from hublab._tables.values import objects

pytestmark = pytest.mark.filterwarnings("error")

LINKS = [("Köln", "NA", 1234.5), ("NA", "007", 0.25), ("007", "7", 3), ("#4", 'The "Bell", Bath', 12)]


def saved(separator, decimal, case, ending, title, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(title)
    writer.writerow(map(case, ["From node", "To node", "Length"]))
    for source, target, weight in LINKS:
        writer.writerows([[source, target, str(weight).replace(".", decimal)], *title[1:]])
    return text.getvalue()


def test_every_way_of_saving_gives_the_same_graph():
    titles = [[], [["Links from north to south, 2024"]], [["Links", "", ""], [], ["", "", ""]]]
    quotings = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]
    for way in itertools.product(",;\t|", ".,", [str.upper, str.lower], ["\n", "\r\n"], titles, quotings):
        assert arcs_of(read(saved(*way))) == shortest(LINKS), way


def test_code_page_is_asked_for_only_where_it_matters():
    data = saved(";", ",", str, "\n", [], csv.QUOTE_MINIMAL).encode("cp1252")
    with pytest.raises(FormatError, match=r"line 2: .*encoding="):
        read(data)
    assert arcs_of(read(data, encoding="cp1252")) == shortest(LINKS)
    assert arcs_of(read("u,v,cost,name\n1,2,5,Straße\n2,3,7,Rué\n".encode("cp1252"))) == ONE_WAY


@pytest.mark.parametrize(
    "text",
    [
        "1,2,5\n2,3,7",
        "1 , 2 , 5 ,\n2 , 3 , 7 ,\n",
        "1 2 5,0\n2 3 7,0\n",
        "1, 2, 5\n2, 3, 7\n",
        "Links\n\n1;2;5\n2;3;7\n",
        "sep=:\nu:v:w\n1:2:5\n2:3:7\n",
        ",source,target,weight\n0,1.0,2.0,5\n1,2.0,3.0,7\n",
        "to,cost,from\n2,5,1\nto,cost,from\n3,7,2\n1,inf,3\n",
        "# target,source,weight\n2,1,5\n3,2,7\n",
        '# a "note, with commas, and a quote\nA node,B node,time_min\n1,2,5\n# another\n2,3,7\n',
        "#1 3 1\n1 2 5\n#3 1 1\n2 3 7\n",
        "Exported 2024-01-02\nu v w\n1 2 5\n2 3 7\n",
        "from to length\n1 2 5\n2 3 7\n",
        "1 2 {'weight': 5, 'lanes': 2}\n2 3 {'lanes': 1, 'weight': np.float64(7.0)}\n",
    ],
)
def test_layouts(text):
    assert arcs_of(read(text)) == ONE_WAY


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("s u\nu v\nv t\n", [("s", "u", 1), ("u", "v", 1), ("v", "t", 1)]),
        ("source,target,4\nsource,a,1\n", [("source", "target", 4), ("source", "a", 1)]),
        ("New York,Boston,4\nBoston,Salem,1\n", [("New York", "Boston", 4), ("Boston", "Salem", 1)]),
        ("from,to,name\n1,2,High St\n", [(1, 2, 1)]),
        (f"u,v\n-1,{2**64}\n", [(-1, 2**64, 1)]),
        ("u;v;cost\n999;1.400;1.234,5\n", [(999, 1400, 1234.5)]),
        ('u,v,cost\n999,"1,400","1,234.5"\n', [(999, 1400, 1234.5)]),
        ("u;v;cost\n1;2;1\xa0234\n", [(1, 2, 1234)]),
        ("u,v,cost\n1,2,1.234\n", [(1, 2, 1.234)]),
        ("u,v\n" + "1,2\n" * 200_000 + "2,x\n", [("1", "2", 1), ("2", "x", 1)]),
    ],
    ids=range(10),
)
def test_ids_and_numbers(text, arcs):
    assert arcs_of(read(text)) == shortest(arcs)


def test_decimals_round_as_python_does():
    rng = random.Random(0)
    texts = [f"{rng.uniform(1, 1000):.{rng.randrange(18)}{rng.choice('fe')}}" for _ in range(500)]
    graph = read("u,v,cost\n" + "".join(f"0,{node},{text}\n" for node, text in enumerate(texts, 1)))
    np.testing.assert_allclose(list(arcs_of(graph).values()), list(map(float, texts)), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "arcs"),
    [
        ("A,B,w\n1,2,5\n", {"source": "b", "target": "a"}, {(2, 1): 5}),
        ("u,v,time,length\n1,2,5,6\n", {"weight": "Length"}, {(1, 2): 6}),
        ("u,v,Länge\n1,2,5\n", {"weight": False}, {(1, 2): 1}),
        ("1,2,5,6\n", {"weight": 3}, {(1, 2): 6}),
        ("u;v;cost\n1;2;1,234\n", {"decimal": ","}, {(1, 2): 1.234}),
        ("u;v;cost\n1;2;1.234\n", {"decimal": ","}, {(1, 2): 1234}),
        ('u,v,cost\n1,2,"1,234"\n', {"decimal": "."}, {(1, 2): 1234}),
        ("Ann,Bob\nCy,Di\n", {"header": False}, {("Ann", "Bob"): 1, ("Cy", "Di"): 1}),
        ("u,v\nv,w\n", {"header": True}, {("v", "w"): 1}),
        ("a,b\nfrom,to\nc,d\n", {"header": False}, {("a", "b"): 1, ("from", "to"): 1, ("c", "d"): 1}),
        ("1:2\n", {"separator": ":"}, {(1, 2): 1}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, options, arcs):
    with pytest.raises(FormatError, match=f"line \\d: .*{next(iter(options))}="):
        read(text)
    assert arcs_of(read(text, **options)) == arcs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,v,cost\n1,2,1,5\n", "line 2: expected 3 cells, but found 4"),
        ("u,v,cost\n1,2,5\n2,3\n", "line 3: expected 3 cells, but found 2"),
        ("1,2,\n2,3,7\n", "line 1: the weight is missing"),
        ("u,v,cost\n1,2,5\nTotal,,5\n", "line 3: a node id is missing"),
        ("u,v,cost\n1,2,NaN\n", "line 2: the weight 'NaN' is not a number"),
        ("u;v;cost\n1;2;1.5\n2;3;2,5\n", "line 3: .*decimal mark of '1.5' on line 2"),
        ('u,v,cost\n1,2,5\n"2,3,7\n', "line 3: a quote is opened"),
        ('"u,v,cost\n1,2,5\n', "line 1: a quote is opened"),
        ("u,v\n1,1.23457E+11\n", "line 2: .*spreadsheet"),
        ("u,v,cost\n1,2,5\n#2,3,7\n", "line 3: the row starts with '#2'"),
        ("1,2,5\nfrom,to,cost\n2,3,7\n", "line 2: the header stands below"),
    ],
)
def test_bad_rows(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,cost,reverse_cost\n1,2,5,5\n", "reverse_cost"),
        ("Source,Target,Type\n1,2,Undirected\n", "directed=False"),
        ("9 4\n1 2\n2 3\n3 4\n4 5\n", "may count the nodes"),
        ("u;v;cost\n999;1.400;5\n", "thousands"),
        ("u,v\nKöln,x\nx,Ko\u0308ln\n", "look alike"),
    ],
)
def test_doubts_are_voiced(text, message):
    with pytest.warns(RuntimeWarning, match=message):
        read(text)


def pairs(text, ids):
    with open_input(io.BytesIO(text.encode())) as file:
        chunks = list(pairs_in(file, NodeIndex(ids)))
    return [pair for tails, heads in chunks for pair in zip(ids[tails], ids[heads], strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        "c queries\np aux sp p2p 2\nq 1 2\nc more\nq 3 1\n",
        "1 2\n3 1",
        "home;work\r\n1;2\r\n\r\n3;1\r\n",
        "trip,destination,origin\n7,2,1\n8,1,3\n",
    ],
)
def test_pairs(text):
    assert pairs(text, np.arange(1, 4)) == [(1, 2), (3, 1)]


def test_bad_pairs():
    ids = np.arange(1, 4)
    assert pairs("", ids) == pairs("source,target\n", ids) == []
    with pytest.raises(UnknownNode, match="line 1: node 8 is not"):
        pairs("8,9\n1,2\n", ids)
    with pytest.raises(FormatError, match="2 queries are declared"):
        pairs("p aux sp p2p 2\nq 1 2\n", ids)
    with pytest.raises(FormatError, match="two columns"):
        pairs("1,2,3\n", ids)
    with pytest.warns(RuntimeWarning, match="skipped as a header"):
        assert pairs("x,y\na,b\n", objects("ab")) == [("a", "b")]


def test_node_lists():
    index = NodeIndex(objects(["New York", (1, 2), "007"]))
    (numbers,) = read_nodes(io.StringIO('Node ID\n007\n\n(1, 2)\n"New York"\n'), index)
    assert numbers.tolist() == [2, 1, 0]
    (numbers,) = read_nodes(io.StringIO("Depots,\n\nname,\n007,\n"), index)
    assert numbers.tolist() == [2]
    with pytest.raises(FormatError, match=r"line 1: .*not UTF-8"):
        list(read_nodes(io.BytesIO("Köln\n007\n".encode("cp1252")), index))
    with pytest.raises(UnknownNode, match="line 1: node 7"):
        list(read_nodes(io.StringIO("7\n"), index))


def test_output_cannot_become_formulas_and_reads_back():
    ids = objects(["=1+1", "@a", " +b", "-c", "\td", "e;=f", 'g,"h"', "# i", -4, -0.5, (1, 2)])
    stream = io.BytesIO()
    write_table(stream, [{"source": ids, "target": ids[::-1], "distance": np.zeros(len(ids))}], as_json=False)
    _, text = stream.getvalue().decode().split("\n", 1)
    cells = [row[0] for row in csv.reader(io.StringIO(text))]
    assert cells == ["'=1+1", "'@a", "' +b", "'-c", "'\td", "e;=f", 'g,"h"', "# i", "-4", "-0.5", "(1, 2)"]
    assert id_cells(ids)[5] == '"e;=f"'
    assert pairs("source,target,distance\n" + text, ids) == list(zip(ids, ids[::-1], strict=True))


def test_distances_are_short():
    assert distance_cells(np.array([12, np.inf])) == ["12", "inf"]
    for dtype in (np.float32, np.float64):
        assert distance_cells(np.array([12, 0.3, np.inf, 1e30], dtype)) == ["12", "0.3", "inf", "1e+30"]
    ids = np.array([-1, 2])
    assert matrix_header(ids) + matrix_lines(ids, np.eye(2)) == "source,-1,2\n-1,1,0\n2,0,1\n"


@click.command()
@graph_options
def show(graph):
    click.echo(graph)


def test_the_command_line_says_what_it_read(tmp_path):
    (tmp_path / "zones").write_text("1\n")
    text = "A;B;min;km\n1;2;5,5;1\n1;2;6;1\n2;2;1;1\n2;3;inf;1\n"
    options = ["-", "--source", "a", "--target", "b", "--weight", "min", "--no-through", str(tmp_path / "zones")]
    ran = CliRunner().invoke(show, options, input=text)
    assert ran.stdout == "<Graph: 3 nodes, 1 arc, directed, 1 no_through>\n"
    assert ran.stderr == (
        "read standard input: CSV, 3 nodes, 1 arc, directed, weights from column 'min', from 'A' to 'B', "
        "decimal commas, 1 zone that routes may not cross, 1 loop dropped, 1 closed arc dropped, "
        "1 parallel arc merged\n"
    )
    with options_worded_by(as_flag):
        assert "give --source and --target from" in (str(CliRunner().invoke(show, ["-"], input=text).exception))
