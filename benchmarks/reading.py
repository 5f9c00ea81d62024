"""Reading uncompressed DIMACS against `pandas.read_csv` on the same numbers, at one and ten times the size.

hublab's time includes checking the arcs and building the graph; that of pandas is for parsing alone.
"""

import tempfile
import tracemalloc
from pathlib import Path

import common
import pandas as pd

import hublab
from hublab._graph.graph import record_of

COLUMNS = ["source", "target", "weight"]


def compare(name: str, arcs: pd.DataFrame, copies: int, folder: Path) -> dict:
    size = int(arcs[["source", "target"]].max().max())
    dimacs, table = folder / "graph.gr", folder / "graph.csv"
    with dimacs.open("w") as as_dimacs, table.open("w") as as_table:
        as_dimacs.write(f"p sp {size * copies} {len(arcs) * copies}\n")
        as_table.write(",".join(COLUMNS) + "\n")
        for copy in range(copies):
            text = arcs.add([copy * size, copy * size, 0]).to_csv(header=False, index=False, lineterminator="\n")
            as_table.write(text)
            as_dimacs.write("a " + text[:-1].replace(",", " ").replace("\n", "\na ") + "\n")

    tracemalloc.start()
    graph = hublab.read_graph(dimacs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = arcs[arcs.source != arcs.target].groupby(["source", "target"]).weight.min()
    for read in (graph, hublab.read_graph(table)):
        if (read.num_arcs, record_of(read).network.forward.weight.sum()) != (copies * len(kept), copies * kept.sum()):
            raise AssertionError(f"{name} was misread")

    repeats = 7 if copies == 1 else 3
    return {
        "graph": name if copies == 1 else f"{name} x {copies}",
        "arcs": graph.num_arcs,
        "read_graph, DIMACS (s)": common.timed(lambda: hublab.read_graph(dimacs), repeats)[0],
        "read_graph, CSV (s)": common.timed(lambda: hublab.read_graph(table), repeats)[0],
        "pandas.read_csv (s)": common.timed(lambda: pd.read_csv(table), repeats)[0],
        "peak memory, DIMACS (MB)": round(peak / 1e6),
    }


def measure() -> list[dict]:
    name = common.title("ny-dist")
    arcs = pd.DataFrame(common.arcs_of(common.read("ny-dist")), columns=COLUMNS).add([1, 1, 0])
    with tempfile.TemporaryDirectory() as folder:
        shuffled = compare(f"{name}, shuffled", arcs.sample(frac=1, random_state=0), 1, Path(folder))
        return [*(compare(name, arcs, copies, Path(folder)) for copies in (1, 10)), shuffled]
