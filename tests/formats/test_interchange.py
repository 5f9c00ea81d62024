"""Parquet tables for SQL, and the files of savrus/hl."""

import os
import re
import subprocess
from pathlib import Path

import duckdb
import numpy as np
import pytest
from folders import ROOT
from trip_truth import random_town
from truth import SHAPES, assert_exact, label_sets, random_case

import hublab
from hublab import interchange

DOCUMENTED_JOIN = re.search(r"```sql\n(.*?)```", (ROOT / "docs" / "embedding.md").read_text("utf-8"), re.DOTALL)[1]


def sql_distance(s, t):
    return duckdb.execute(DOCUMENTED_JOIN, {"s": s, "t": t}).fetchall()[0][0]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_documented_join(shape, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = random_case(3, "decimal", shape, 40, degree=2)
    interchange.write_parquet(hublab.build(case.graph, effort=0), "tables")
    found = np.full((40, 40), np.inf)
    every_pair = """select f.node, b.node, min(f.distance + b.distance)
        from 'tables/forward.parquet' f join 'tables/backward.parquet' b using (hub) group by all"""
    for s, t, distance in duckdb.sql(every_pair).fetchall():
        found[s, t] = distance
    np.testing.assert_allclose(found, case.distances, rtol=1e-12)
    assert [sql_distance(7, t) for t in range(40)] == [d if d < np.inf else None for d in found[7]]


def test_the_documented_join_obeys_turns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town = random_town(2, "ties", "zones", "costly", n=10)
    labels = hublab.build(town.graph)
    interchange.write_parquet(labels, "tables")
    assert [sql_distance(*pair) for pair in np.ndindex(10, 10)] == [
        d if d < np.inf else None for d in town.distances().flat
    ]
    with pytest.raises(hublab.FormatError, match="no turns"):
        interchange.write_hl_labels(labels, "labels")


@pytest.mark.parametrize(("s", "t"), [("007", "=é"), ((0, 1), 5)])
def test_ids_that_are_no_integers(s, t, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    interchange.write_parquet(hublab.build(hublab.Graph.from_edges([s], [t], [2.5])), "tables")
    assert sql_distance(str(s), str(t)) == 2.5
    with pytest.raises(hublab.FormatError, match="print alike"):
        interchange.write_parquet(hublab.build(hublab.Graph.from_edges([1], ["1"])), "tables")


ARC = hublab.Graph.from_edges([1], [2], [7])
EDGE = hublab.Graph.from_edges([1], [2], [7], directed=False)


def test_the_text_of_an_hl_file(tmp_path):
    interchange.write_hl_labels(hublab.build(ARC, order=[1, 2]), tmp_path / "labels")
    assert (tmp_path / "labels").read_text() == "2\n1 0 0\n1 0 0\n2 0 7 1 0\n1 1 0\n"


@pytest.mark.parametrize("shape", ["undirected", "directed"])
def test_hl_labels_come_back(shape, tmp_path):
    case = random_case(1, "zeros", shape, 50)
    labels = hublab.build(case.graph, effort=0)
    interchange.write_hl_labels(labels, tmp_path / "labels")
    again = interchange.read_hl_labels(tmp_path / "labels", case.graph)
    assert_exact(again, case)
    assert (label_sets(again), again.method) == (label_sets(labels), "imported")


def test_hubs_numbered_by_rank(tmp_path):
    (tmp_path / "labels").write_text("2\n1 1 0\n2 0 7 1 0\n1 0 0\n1 0 0\n")
    assert label_sets(interchange.read_hl_labels(tmp_path / "labels", ARC)) == [{1, 2}, {2}, {1}, {2}]


def test_two_labels_for_each_vertex_of_an_undirected_graph(tmp_path):
    (tmp_path / "labels").write_text("2\n1 0 0\n2 0 0 1 7\n1 1 0\n1 0 7\n")
    labels = interchange.read_hl_labels(tmp_path / "labels", EDGE)
    report = labels.report()
    assert (labels.sizes.tolist(), report.value, report.certificate.verify(labels.graph)) == ([2, 2, 1, 1], 6, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must start"),
        ("3\n", "must start"),
        ("2\n1 0 0\n1 0 0\n2 0 7 1", "ends in the labels of vertex 1"),
        ("2\n99999999999 0 0\n", "ends in the labels of vertex 0"),
        ("2\n1 0 0\n1 0 0\n2 0 7 1 0\n1 1 0\n5\n", "line 6: there is more"),
        ("2\n1 0 0\n1 0 0\n2 2 7 1 0\n1 1 0\n", "line 4: the hub 2"),
        ("2\n1 0 0\n1 0 x\n", "line 3"),
        ("2\n1 0 0\n1 0 -1\n", "line 3"),
        ("2\n1 0 0\n1 0 0\n2 0 6 1 0\n1 1 0\n", "from 1 to 2 the labels give 6.0"),
    ],
)
def test_bad_hl_labels(text, message, tmp_path):
    (tmp_path / "labels").write_text(text)
    with pytest.raises(hublab.HublabError, match=message):
        interchange.read_hl_labels(tmp_path / "labels", ARC)


def test_hl_orders(tmp_path):
    path = tmp_path / "order"
    path.write_text("2\n1\n0\n")
    assert interchange.read_hl_order(path, ARC).tolist() == [2, 1]
    for text, message in (("2\n1\n1\n", "line 3"), ("2\n2\n1\n", "line 2"), ("2\n1\n", "lists 1")):
        path.write_text(text)
        with pytest.raises(hublab.FormatError, match=message):
            interchange.read_hl_order(path, ARC)


@pytest.mark.parametrize("options", [{"weights": [0.5]}, {"weights": [2**30]}, {"no_through": [1]}])
def test_what_hl_cannot_hold_is_refused(options, tmp_path):
    with pytest.raises(hublab.FormatError, match="hl"):
        interchange.write_hl_labels(hublab.build(hublab.Graph.from_edges([1], [2], **options)), tmp_path / "labels")
    assert not list(tmp_path.iterdir())


def test_exports_in_many_parts_hold_the_same(tmp_path, monkeypatch):
    labels = hublab.build(random_case(1, "ties", "directed", 50).graph, effort=0)
    written = []
    for entries_in_part in (1 << 19, 7):
        monkeypatch.setattr("hublab._labeling.contents._ENTRIES_IN_PART", entries_in_part)
        interchange.write_hl_labels(labels, tmp_path / "labels")
        interchange.write_parquet(labels, tmp_path)
        tables = [duckdb.sql(f"from '{tmp_path / side}.parquet'").fetchall() for side in ("forward", "backward")]
        written.append(((tmp_path / "labels").read_text(), tables))
    assert written[0] == written[1]


@pytest.fixture
def programs():
    folder = Path(os.environ.get("HUBLAB_PEERS", "no such folder"))
    if not (folder / "lcheck").exists() or not (folder / "hhl").exists():
        pytest.skip("HUBLAB_PEERS does not name a folder with hl's lcheck and hhl")
    return folder


@pytest.mark.parametrize(
    ("kind", "arcs", "accepted"),
    [
        ("Directed", "0 1, 1 2, 2 0", True),
        ("Directed", "2 1, 1 0", True),
        ("Undirected", "0 1, 1 0, 1 2, 2 1", True),
        ("Undirected", "0 1, 1 2", False),
        ("Directed", "0 1, 1 7", False),
        ("Directed", "1 2, 2 3", False),
    ],
)
def test_the_documented_limits_on_snap_files(programs, kind, arcs, accepted, tmp_path):
    file, labels = tmp_path / "graph.txt", tmp_path / "labels"
    lines = arcs.replace(" ", "\t").split(",\t")
    file.write_text("\n".join([f"# {kind} graph: a.txt", f"# Nodes: 3 Edges: {len(lines)}", *lines, ""]))
    interchange.write_hl_labels(hublab.build(hublab.read_graph(file)), labels)
    checked = subprocess.run([programs / "lcheck", "-c", "-l", labels, file], capture_output=True, text=True)
    assert ("Labels OK" in checked.stdout) == accepted


@pytest.mark.parametrize("name", ["jazz.graph", "anaheim.gr"])
def test_with_hl_itself(data, programs, name, tmp_path):
    file, labels, order = data / "graphs" / name, tmp_path / "labels", tmp_path / "order"
    graph = hublab.read_graph(file)
    interchange.write_hl_labels(hublab.build(graph, effort=0), labels)
    assert "Labels OK" in subprocess.check_output([programs / "lcheck", "-c", "-l", labels, file], text=True)
    subprocess.run([programs / "hhl", "-o", order, "-l", labels, file], check=True, capture_output=True)
    rebuilt = hublab.build(graph, order=interchange.read_hl_order(order, graph))
    assert label_sets(interchange.read_hl_labels(labels, graph)) == label_sets(rebuilt)
