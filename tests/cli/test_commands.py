"""The commands, as a user types them."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import hublab

ROADS = "c a square with a one-way tail\np sp 5 9\n" + "".join(
    f"a {a} {b} {w}\na {b} {a} {w}\n" for a, b, w in [(1, 2, 3), (2, 3, 4), (3, 4, 5), (4, 1, 20)]
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "roads.gr").write_text(ROADS + "a 4 5 1\n")
    assert cli("build", "roads.gr", "-o", "roads.hub").status == 0


def test_build_says_what_it_read_and_made(cli):
    ran = cli("build", "roads.gr", "--norm", "max", "--method", "multiplicative", "-o", "a.hub")
    assert "DIMACS, 5 nodes" in ran.err
    assert "multiplicative, norm max" in ran.out and "times the optimum" in ran.out
    assert "does not apply" in cli("build", "roads.gr", "--method", "hierarchy", "-o", "b.hub").out
    facts = json.loads(cli("info", "b.hub", "--json").out)
    assert (facts["method"], facts["guarantee"], facts["total"]) == ("hierarchy", None, hublab.load("b.hub").norm(1))


def test_query(cli):
    assert cli("query", "roads.hub", 1, 5) == (0, "13\n", "")
    assert cli("query", "roads.hub", 5, 1).out == "inf\n"
    assert cli("query", "roads.hub", 1, 5, "--path").out == "13\n1,2,3,4,5\n"
    assert json.loads(cli("query", "roads.hub", 5, 1, "--json").out)["distance"] is None


def test_pairs(cli, tmp_path):
    (tmp_path / "pairs.csv").write_text("from,to\n1,5\n5,1\n")
    (tmp_path / "pairs.p2p").write_text("p aux sp p2p 2\nq 1 5\nq 5 1\n")
    for name in ("pairs.csv", "pairs.p2p"):
        assert cli("query", "roads.hub", "--pairs", name).out == "source,target,distance\n1,5,13\n5,1,inf\n"
    lines = cli("query", "roads.hub", "--pairs", "pairs.csv", "--json").out.splitlines()
    assert [json.loads(line)["distance"] for line in lines] == [13, None]


def test_matrix(cli, tmp_path):
    truth = hublab.load("roads.hub").matrix(range(1, 6))
    np.testing.assert_array_equal(pd.read_csv(io.StringIO(cli("matrix", "roads.hub").out), index_col=0), truth)
    (tmp_path / "some").write_text("5\n1\n")
    assert cli("matrix", "roads.hub", "--sources", "some").out == "source,5,1\n5,0,inf\n1,13,0\n"
    cli("matrix", "roads.hub", "--targets", "some", "--dtype", "float32", "-o", "m.npy")
    np.testing.assert_array_equal(np.load("m.npy"), truth[:, [4, 0]].astype(np.float32), strict=True)
    assert json.loads(cli("matrix", "roads.hub", "--json").out.splitlines()[1])["distances"] == [0, 3, 7, 12, 13]
    assert cli("matrix", "roads.hub", "--dtype", "int32", "-o", "ints.npy").status == 1
    assert not (tmp_path / "ints.npy").exists()


def test_ids_stay_text(cli, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,weight\n=1+1,[b]é,2\n", encoding="utf-8")
    cli("build", "links.csv", "-o", "a.hub")
    assert cli("matrix", "a.hub").out.splitlines()[:2] == ["source,'=1+1,[b]é", "'=1+1,0,2"]


def test_report_and_its_proof(cli, tmp_path):
    assert "optimal" in cli("report", "roads.hub", "--plot", "a.svg", "--certificate", "proof").out
    report = json.loads(cli("report", "roads.hub", "--json").out)
    assert "<svg" in (tmp_path / "a.svg").read_text("utf-8")
    assert f"no labeling is below {report['lower_bound']}" in cli("verify", "roads.hub", "--certificate", "proof").out
    assert cli("verify", "roads.hub").out == "ok: all 25 pairs agree with Dijkstra\n"
    assert "sample of 10" in cli("verify", "roads.hub", "--samples", 2).out


def test_limits(cli):
    ran = cli("build", "roads.gr", "-o", "a.hub", "--limit", "total=100", "--limit", "max=4")
    assert ran.status == 0 and "limits are met" in ran.out
    ran = cli("build", "roads.gr", "-o", "a.hub", "--limit", "total=12", "--certificate", "proof", "--json")
    assert (ran.status, json.loads(ran.out)["infeasible"]) == (3, True)
    assert "over the limits total=12" in cli("verify", "a.hub", "--certificate", "proof").out


def test_pareto(cli, tmp_path):
    rows = json.loads(cli("pareto", "roads.gr", "--plot", "curve.png", "-o", "curve", "--json").out)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert rows and all(row["least_total"] <= hublab.load(f"curve/max-{row['max']}.hub").norm(1) for row in rows)
    assert cli("pareto", "roads.gr").out.split()[:3] == ["largest", "total", "average"]


def test_orders(cli, tmp_path):
    (tmp_path / "list").write_text("5\n3\n1\n2\n4\n")
    (tmp_path / "hl").write_text("5\n4\n2\n0\n1\n3\n")
    for order in ("list", "hl", "hl.hub"):
        assert cli("build", "roads.gr", "--order", order, "-o", f"{order}.hub").status == 0
        assert hublab.load(f"{order}.hub").order.tolist() == [5, 3, 1, 2, 4]


def test_export_and_import(cli):
    cli("export", "roads.hub", "-o", "tables")
    assert list(pd.read_parquet("tables/forward.parquet")) == ["node", "hub", "distance"]
    cli("export", "roads.hub", "--format", "hl", "-o", "roads.labels")
    assert "imported" in cli("import", "roads.gr", "roads.labels", "-o", "again.hub").out
    assert cli("query", "again.hub", 1, 5).out == "13\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query roads.hub 1 9", "node 9 is not in the graph"),
        ("query roads.hub -1 2", "node -1 is not in the graph"),
        ("query roads.hub 1", "two nodes"),
        ("query roads.hub 1 2 --jsno", "--jsno"),
        ("query roads.gr 1 2", "not a hublab label file"),
        ("info absent.hub", "absent.hub: No such file"),
        ("build absent.gr -o a.hub", "absent.gr"),
        ("build roads.gr", "--output"),
        ("build roads.gr -o absent/a.hub", "does not exist"),
        ("build roads.gr -o roads.gr", "the graph itself"),
        ("build roads.gr -o a.hub --norm 0.5", "norm must be"),
        ("build roads.gr -o a.hub --limit max", "NORM=VALUE"),
        ("report roads.hub --plot a.doc", "picture format"),
        ("bulid", "No such command"),
    ],
)
def test_a_mistake_is_one_line(cli, line, message):
    ran = cli(*line.split())
    assert ran.status and not ran.out
    assert ran.err.count("\n") == 1 and message in ran.err


def test_the_demo_in_its_own_process():
    out = subprocess.check_output([sys.executable, "-m", "hublab", "demo", "--nodes", "150"], text=True)
    assert "22,500 distances agree with Dijkstra" in out and "lower bound" in out


def test_an_id_that_looks_like_an_option_is_quoted_as_typed(cli, tmp_path):
    hublab.build(hublab.Graph.from_edges(["Gate"], ["Airport"])).save(tmp_path / "a.hub")
    assert "'Gate weight=False' is not" in cli("query", tmp_path / "a.hub", "Gate weight=False", "Airport").err


def test_each_front_end_words_an_option_in_its_own_way(cli, tmp_path):
    (tmp_path / "a.csv").write_text("from,to,time,length\n1,2,3,4\n")
    assert "or --hops to count hops" in cli("build", tmp_path / "a.csv", "-o", tmp_path / "a.hub").err
    with pytest.raises(hublab.FormatError, match="or weight=False to count hops"):
        hublab.read_graph(tmp_path / "a.csv")
