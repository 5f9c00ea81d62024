"""The paper's greedy at effort 0, beside its reference implementation and beside all-pairs Dijkstra."""

from collections.abc import Iterator
from functools import partial

import common
import peers
from scipy.sparse.csgraph import dijkstra


def reference() -> Iterator[dict]:
    for name, norm in (("email", 1), ("email", "max"), ("chicago-sketch", 1), ("seattle-23rd", 1)):
        ours = common.build(name, norm, repeats=3, method="greedy", effort=0, workers=1)
        theirs = peers.ghl(name, norm)
        yield {
            "graph": common.title(name),
            "norm": "total" if norm == 1 else norm,
            "labels": common.sizes(ours.labels),
            "seconds": ours.seconds,
            "ghl's labels": theirs.sizes,
            "ghl's seconds": theirs.seconds,
            "times as fast": common.ratio(theirs.seconds, ours.seconds),
        }


def roads() -> Iterator[dict]:
    for name in ("goldcoast", "austin"):
        ours = common.build(name, method="greedy", effort=0)
        all_pairs = common.timed(partial(dijkstra, common.matrix_of(ours.labels.graph)))[0]
        yield {
            "graph": common.title(name),
            "labels": common.sizes(ours.labels),
            "seconds": ours.seconds,
            "SciPy's all pairs": all_pairs,
            "times as long": ours.seconds / all_pairs,
            "peak MB": ours.peak,
        }
