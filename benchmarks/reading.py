"""Reading uncompressed DIMACS against `pandas.read_csv` on the same numbers, at one and ten times the size.

hublab's time includes checking the arcs and building the graph; that of pandas is for parsing alone.
"""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hublab

COLUMNS = ["source", "target", "weight"]


def road_arcs() -> tuple[str, pd.DataFrame]:
    """The arcs of ny or, without the data folder, of a grid of its size."""
    if folder := os.environ.get("HUBLAB_DATA"):
        rows = pd.read_csv(Path(folder, "graphs/ny.gr.xz"), sep=" ", comment="c", names=["tag", *COLUMNS], dtype=str)
        return "ny", rows[rows.tag == "a"][COLUMNS].astype(np.int64)
    grid = np.arange(1, 430 * 430 + 1).reshape(430, 430)
    tails, heads = (np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()], np.r_[grid[1:].ravel(), grid[:, 1:].ravel()])
    weights = np.random.default_rng(0).integers(100, 2000, len(tails))
    return "grid", pd.DataFrame(np.r_[np.c_[tails, heads, weights], np.c_[heads, tails, weights]], columns=COLUMNS)


def best_seconds(call: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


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
        if (read.num_arcs, read._network.forward.weight.sum()) != (copies * len(kept), copies * kept.sum()):
            raise AssertionError(f"{name} was misread")

    repeats = 7 if copies == 1 else 3
    return {
        "graph": name if copies == 1 else f"{name} x {copies}",
        "arcs": graph.num_arcs,
        "read_graph, DIMACS (s)": round(best_seconds(lambda: hublab.read_graph(dimacs), repeats), 3),
        "read_graph, CSV (s)": round(best_seconds(lambda: hublab.read_graph(table), repeats), 3),
        "pandas.read_csv (s)": round(best_seconds(lambda: pd.read_csv(table), repeats), 3),
        "peak memory, DIMACS (MB)": round(peak / 1e6),
    }


def measure() -> list[dict]:
    name, arcs = road_arcs()
    with tempfile.TemporaryDirectory() as folder:
        shuffled = compare(f"{name}, shuffled", arcs.sample(frac=1, random_state=0), 1, Path(folder))
        return [*(compare(name, arcs, copies, Path(folder)) for copies in (1, 10)), shuffled]


if __name__ == "__main__":
    for row in measure():
        print(row)
