"""The rules of each format, and what holds for all of them."""

import bz2
import gzip
import io
import lzma
import random
import subprocess
import sys
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from graph_files import HOPS, ONE_WAY, SAMPLES, TNTP_TOP, TWO_WAY, arcs_of, edge, graphml, read, shortest
from scipy import sparse

import hublab
from hublab import FormatError, GraphError, HublabError, TooLarge
from hublab._errors import MissingExtra, OptionError
from hublab._tables import input_file

SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "padded": lambda text: text.replace("\n", " \n").encode(),
    "no last newline": lambda text: text[:-1].encode(),
}
MTX = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("name", SAMPLES)
def test_formats_are_detected_however_they_are_saved(name):
    text, arcs = SAMPLES[name]
    for way, save in SAVED.items():
        assert arcs_of(read(save(text))) == arcs, way
    assert arcs_of(read(text, format=name.upper())) == arcs
    assert arcs_of(hublab.read_graph(io.StringIO(text))) == arcs
    assert arcs_of(read(text, weight=False, directed=False)) == HOPS


@pytest.mark.parametrize("name", SAMPLES)
def test_blocks_may_end_anywhere(name, monkeypatch):
    text, arcs = SAMPLES[name]
    for size in range(64, 90):
        monkeypatch.setattr(input_file, "BLOCK", size)
        assert arcs_of(read(SAVED["crlf"](text), format=name)) == arcs


def test_standard_input_and_a_start_without_pandas():
    program = "import sys, hublab; print(hublab.read_graph('-'), {'pandas', 'scipy'} & set(sys.modules))"
    packed = SAVED["gzip"](SAMPLES["dimacs"][0])
    ran = subprocess.run([sys.executable, "-c", program], input=packed, capture_output=True, check=True)
    assert ran.stdout.strip() == b"<Graph: 3 nodes, 2 arcs, directed> set()"


@pytest.mark.parametrize(
    ("text", "nodes", "arcs"),
    [
        ("a 0 3 5\n", [0, 1, 2, 3], {(0, 3): 5}),
        ("a 1 9000000000 5\n", [1, 9000000000], {(1, 9000000000): 5}),
        ("P SP 2 1\nA 1 2 0\n", [1, 2], {(1, 2): 0}),
        ("p edge 3 2\ne 1 2\ne 2 3\n", [1, 2, 3], HOPS),
        ("p sp 0 0\n", [], {}),
        ("5 2\n2\n1 3\n2\n\n\n", [1, 2, 3, 4, 5], HOPS),
        ("3 1\n\n3\n2\n", [1, 2, 3], shortest([(2, 3, 1)], both_ways=True)),
        ("2 0\n\n\n", [1, 2], {}),
        ("3 2 100\n9 2\n9 1 3\n9 2\n", [1, 2, 3], HOPS),
        ("3 2 111 2\n1 8 8 2 5\n1 8 8 1 5 3 7\n1 8 8 2 7\n", [1, 2, 3], TWO_WAY),
        ("3 3\n2 3\n1 3\n1 2\n", [1, 2, 3], HOPS | {(1, 3): 1, (3, 1): 1}),
        ("3 3\n2 3\n", [2, 3], {(2, 3): 1}),
        ("1 0\n", [0, 1], {(1, 0): 1}),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", [1, 2, 3], HOPS),
        (MTX + "2 2 3\n1 2 5\n1 2 3\n2 1 0\n", [1, 2], {(1, 2): 3, (2, 1): 0}),
        ("% sym unweighted\n1 2 1 1300000000\n2 3 1 1300000001\n", [1, 2, 3], HOPS),
        ("% bip unweighted\n1 1\n", ["L1", "R1"], shortest([("L1", "R1", 1)], both_ways=True)),
        (graphml(edge(1, 2, 5) + edge(2, 3, 7), default="undirected"), [1, 2, 3], TWO_WAY),
        (graphml(edge(1, 2, 5, 'directed="false"') + edge(2, 3, 7)), [1, 2, 3], ONE_WAY | {(2, 1): 5}),
        (
            graphml('<edge source="1" target="2"/>', '<key id="w" attr.name="weight"><default>4</default></key>'),
            [1, 2, 3],
            {(1, 2): 4},
        ),
    ],
)
def test_rules(text, nodes, arcs):
    graph = read(text)
    assert (graph.nodes.tolist(), arcs_of(graph)) == (nodes, arcs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": the file is empty"),
        ("p sp 3 2\na 1 2 5\n", "line 1: 2 arcs are declared.*cut off"),
        ("p sp 3 1\nc\na 0 2 5\n", "line 3: the vertex '0' is not between 1 and 3"),
        ("p sp 3 1\na 1 2\n", "line 2: expected an arc"),
        ("p sp 3 1\na 1 2 5x\n", "line 2: the weight '5x' is not a number"),
        ("p sp 3 1\na 1 2 1e999\n", "line 2: the weight '1e999' is not a number"),
        ("p sp 3 1\na 1 2 -5\n", "line 2: the weight '-5' is negative"),
        ("p aux sp p2p 1\nq 1 2\n", "line 1: .*queries"),
        ("5 4\n2\n1 3\n", "line 1: 5 vertices are declared.*cut off"),
        ("3 2\n2\n1 3\n1\n", "line 3: the arc 2 -> 3 has no equal reverse"),
        ("2 1 1\n2 5\n1 6\n", "line 2: the arc 1 -> 2 has no equal reverse"),
        ("3 2 1\n2 5\n1 5 3\n2 7\n", "line 3: expected .*each with a weight"),
        (TNTP_TOP + "1 2 9 9 5 ;\n", "line 3: 2 links are declared"),
        (TNTP_TOP + "1 2 9 9 5 ;\n2 3 9 ;\n", "line 7: expected a link"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n", "no TNTP network"),
        (MTX + "2 3 0\n", "line 2: the matrix must be square"),
        (MTX.replace("real", "complex") + "1 1 0\n", "line 1: .*complex"),
        ("# Nodes: 3 Edges: 2\n1 2\n", "line 1: 2 edges are declared"),
        ("% asym dynamic\n1 2 -1 5\n", "line 1: a dynamic"),
        (graphml(edge(1, 4, 5)), "line 5: the edge ends at '4'"),
        (graphml(edge(1, 2, "NaN")), "line 5: the weight 'NaN' of the edge 1 -> 2"),
        (graphml('<edge source="1" target="2"/>'), "line 5: the edge lacks 'weight'"),
        (graphml("")[:-15], "line 6: the XML is malformed"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "cut off"),
        (lzma.compress(b"1 2\n")[:30] + bytes(40), "damaged"),
        (b"PK\x03\x04", "ZIP"),
        ('{"nodes": []}', "JSON"),
        (b"1 2\n\0\0\1", "line 2: this is not text"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(text, message, tmp_path):
    path = tmp_path / "input"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    with pytest.raises(FormatError, match=message) as caught:
        hublab.read_graph(path)
    assert str(caught.value).startswith(str(path))


@pytest.mark.parametrize("odd", ["a 1 2 0.5", "a\t1 2 3", "c 1 2 3\na 2 1 3", "a 1 2 " + "0" * 30, "a 2 1 inf"])
def test_unusual_lines_amid_plain_ones(odd):
    plain = [f"a {node} {node + 1} {node}" for node in range(2, 1000)]
    lines = [*plain, odd.split("\n")[-1]]
    expected = shortest((int(u), int(v), float(w)) for _, u, v, w in map(str.split, lines))
    assert arcs_of(read("\n".join(["p sp 1000 999", *plain, odd]))) == expected


def test_whole_weights_of_every_length():
    rng = random.Random(0)
    arcs = [(1, node, rng.randrange(10 ** rng.randint(1, 14))) for node in range(2, 2000)]
    text = "p sp 2000 1998\n" + "".join("a {} {} {}\n".format(*arc) for arc in arcs)
    assert arcs_of(read(text)) == shortest(arcs)
    for stray in "/:é":
        with pytest.raises(FormatError, match="line 2000: the weight"):
            read(f"{text}a 1 2 1{stray}1\na 1 2 3\n")


@pytest.mark.parametrize("weight", ["-1", "NaN"])
def test_bad_weights_are_faults_of_the_graph_too(weight):
    for text in (f"p sp 2 1\na 1 2 {weight}\n", f"u,v,cost\n1,2,{weight}\n", graphml(edge(1, 2, weight))):
        with pytest.raises(GraphError, match=f"line \\d: the weight '{weight}'"):
            read(text)


def test_line_numbers_hold_in_later_blocks():
    with pytest.raises(FormatError, match="line 100002:"):
        read("p sp 2 100001\r\n" + "a 1 2 10\r\n" * 100_000 + "a 1 3 1\r\n")


@pytest.mark.parametrize(
    "text",
    [
        "p sp 4000000000 1\na 1 2 1\n",
        "p sp 200000000 2000000000\na 1 2 1\n",
        "4000000000 1\n2\n1\n",
        "200000000 1\n2\n1\n",
        MTX + "9000000000 9000000000 1\n1 2 1\n",
        "%%MatrixMarket matrix array real symmetric\n200000000 200000000\n1\n",
        TNTP_TOP.replace("3", "4000000000"),
    ],
)
def test_huge_declarations_allocate_nothing(text):
    read(SAMPLES["dimacs"][0])
    tracemalloc.start()
    with pytest.raises((TooLarge, FormatError), match=r"line \d"):
        read(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_endless_line_is_refused(monkeypatch):
    monkeypatch.setattr(input_file, "MAX_LINE", 1 << 20)
    with pytest.raises(FormatError, match="line 2: the line is longer"):
        read(gzip.compress(b"1 2\n" + b"7" * (2 << 20)))


def test_options_are_never_ignored():
    for options in ({"weight": "length"}, {"format": "dot"}, {"directed": "no"}, {"encoding": "rot13"}):
        with pytest.raises(OptionError):
            read(SAMPLES["dimacs"][0], **options)
    for name in ("tntp", "csv", "graphml"):
        with pytest.raises(GraphError, match=r"'lenght' names no .* present are: '"):
            read(SAMPLES[name][0], weight="lenght")


def test_tntp_zones_and_columns():
    text = SAMPLES["tntp"][0]
    assert read(text).no_through.tolist() == [1]
    assert read(text, no_through=[3]).no_through.tolist() == [1, 3]
    assert arcs_of(read(text, weight="LENGTH")) == {(1, 2): 3, (2, 3): 4}
    gaps = TNTP_TOP + "~\tinit\tterm\tcap\tlength\tfftt\tb\n1\t2\t\t3\t5\t0.15\t;\n2\t3\t9\t4\t\t0.15\t;\n"
    with pytest.warns(RuntimeWarning, match="line 8: .* closed"):
        assert arcs_of(read(gaps)) == {(1, 2): 5}


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("store", [np.asarray, sparse.coo_array])
def test_matrices_written_by_scipy(symmetry, store, tmp_path):
    dense = np.random.default_rng(0).choice([0, 0.1, 1e-3, 7], (6, 6))
    dense = np.minimum(dense, dense.T) if symmetry == "symmetric" else dense
    scipy.io.mmwrite(tmp_path / "m.mtx", store(dense), symmetry=symmetry)
    expected = shortest((i + 1, j + 1, dense[i, j]) for i, j in np.argwhere(dense))
    assert arcs_of(hublab.read_graph(tmp_path / "m.mtx")) == expected


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist])
def test_files_written_by_networkx(write, tmp_path):
    g = nx.DiGraph([("é", "007", {"lanes": 2, "weight": 2}), ("007", "7", {"weight": 0.5})])
    write(g, tmp_path / "g")
    assert arcs_of(hublab.read_graph(tmp_path / "g")) == shortest(g.edges(data="weight"))


def test_graphml_resolves_no_entity(tmp_path):
    (tmp_path / "weight.txt").write_text("5")
    uri = (tmp_path / "weight.txt").as_uri()
    for doctype in (f'[<!ENTITY w SYSTEM "{uri}">]', '[<!ENTITY w "5">]', f'SYSTEM "{uri}"'):
        with pytest.raises(FormatError, match="entities are not allowed"):
            read(f"<!DOCTYPE graphml {doctype}>" + graphml(edge(1, 2, "&w;")))


def test_graphml_declares_its_encoding():
    text = '<?xml version="1.0" encoding="cp1251"?>' + graphml('<node id="Омск"/>')
    assert read(text.encode("cp1251")).nodes.tolist() == ["1", "2", "3", "Омск"]


def test_parquet(tmp_path, monkeypatch):
    frame = pd.DataFrame({"SRC": [1, 2], "Dst": [2, 3], "minutes": [5.0, 7.0], "lanes": [1, None]})
    frame.to_parquet(tmp_path / "links")
    assert arcs_of(hublab.read_graph(tmp_path / "links")) == ONE_WAY
    assert arcs_of(read(gzip.compress(frame.to_parquet()))) == ONE_WAY
    for part in range(2):
        frame[part : part + 1].to_parquet(tmp_path / f"part.{part}.parquet")
    assert arcs_of(hublab.read_graph(tmp_path)) == ONE_WAY
    with pytest.raises(GraphError, match="row 2 has no value in the column 'lanes'"):
        read(frame.to_parquet(), weight="lanes")
    with pytest.raises(FormatError, match="Parquet"):
        read(frame.to_parquet()[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MissingExtra, match="pip install pyarrow"):
        hublab.read_graph(tmp_path / "links")


def test_routingkit(tmp_path):
    def save(**vectors):
        for name, values in vectors.items():
            np.array(values, "<u4").tofile(tmp_path / name)

    save(first_out=[0, 2, 3, 3], head=[1, 2, 2], travel_time=[5, 2**31 - 1, 0], latitude=[1, 2, 3])
    assert arcs_of(hublab.read_graph(tmp_path)) == {(0, 1): 5, (1, 2): 0}
    save(geo_distance=[1, 2, 3])
    with pytest.raises(FormatError, match="weight= from: 'geo_distance', 'travel_time'"):
        hublab.read_graph(tmp_path)
    assert arcs_of(hublab.read_graph(tmp_path, weight="geo_distance")) == {(0, 1): 1, (0, 2): 2, (1, 2): 3}
    for damage in ({"travel_time": [1]}, {"head": [1, 2, 3]}, {"first_out": [0, 3, 2, 3]}):
        save(**damage)
        with pytest.raises(FormatError, match=next(iter(damage))):
            hublab.read_graph(tmp_path, weight="travel_time")


SPLINTERS = [*(bytes([byte]) for byte in b'\n\r\t ",;#%~<>-.019ape{\0\xff'), b"9" * 25, b"inf", b"1e400", b'""']


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        patch = rng.choice([b"", rng.choice(SPLINTERS), rng.choice(SPLINTERS), data[other : other + 12]])
        data[at : at + rng.choice([0, 0, 1, 1, 3, 15, 999])] = patch
    return bytes(data)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", [*SAMPLES, "parquet"])
def test_mutated_files_give_a_graph_or_our_error(name):
    rng, refused = random.Random(name), 0
    for _ in range(200):
        if name == "parquet":
            sound = pd.DataFrame({"u": ["a"], "v": ["b"], "cost": [1.5]}).to_parquet()
        else:
            sound = SAVED[rng.choice(["plain"] * 12 + list(SAVED))](SAMPLES[name][0])
        data = mutated(sound, rng)
        try:
            graph = read(data, format=rng.choice([None, name]))
        except HublabError:
            refused += 1
        else:
            arcs = arcs_of(graph)
            assert len(arcs) == graph.num_arcs, data
            assert all(s != t and 0 <= weight < np.inf for (s, t), weight in arcs.items()), data
    assert 0 < refused < 200


@pytest.mark.parametrize(
    "attributes",
    [
        {"truck": {"weight": 40}, "weight": 3},
        {"note": "was 'weight': 40 {", "weight": 3},
        {"limits": [{"weight": 40}], "weight": 3, "bus": {"weight": 12}},
    ],
)
def test_networkx_lists_give_the_edges_own_weight(attributes):
    assert hublab.read_graph(io.StringIO(f"1 2 {attributes}\n")).arcs().weight.tolist() == [3]


def test_an_adjacency_list_without_its_stamp(tmp_path):
    (tmp_path / "a.adjlist").write_text("1 2 3\n2 3 1\n3 1 2\n")
    with pytest.warns(RuntimeWarning, match="may be an adjacency list"):
        hublab.read_graph(tmp_path / "a.adjlist")
