"""The paper's greedy at effort 0, beside its reference implementation and beside all-pairs Dijkstra."""

import time
import timeit
from collections.abc import Iterator
from functools import partial

import common
import peers
from scipy.sparse.csgraph import dijkstra

import hublab

# On larger graphs, and for the maximum on email, the reference takes several minutes.
_BESIDE_REFERENCE = (("jazz", 1), ("anaheim", 1), ("anaheim", "max"), ("chicago-sketch", 1), ("email", 1))


def reference() -> Iterator[dict]:
    for name, norm in _BESIDE_REFERENCE:
        build = partial(hublab.build, common.read(name), norm, method="greedy", effort=0, workers=1, progress=False)
        labels = build()
        common.check(labels)
        seconds = min(timeit.repeat(build, timer=time.process_time, repeat=3, number=1))
        theirs = peers.ghl(name, norm)
        yield {
            "graph": common.title(name),
            "norm": "total" if norm == 1 else norm,
            "labels": common.sizes(labels),
            "seconds": seconds,
            "ghl's labels": theirs.sizes,
            "ghl's seconds": theirs.seconds,
            "times as fast": common.ratio(theirs.seconds, seconds),
        }


def two_cores() -> Iterator[dict]:
    for name in ("email", "seattle-23rd", "goldcoast", "austin"):
        yield beside_all_pairs(name)


def beside_all_pairs(name: str) -> dict:
    ours = common.build(name, method="greedy", effort=0)
    all_pairs = common.timed(partial(dijkstra, common.matrix_of(ours.labels.graph)))[0]
    return {
        "graph": common.title(name),
        "labels": common.sizes(ours.labels),
        "seconds": ours.seconds,
        "SciPy's all pairs": all_pairs,
        "times as long": ours.seconds / all_pairs,
        "peak MB": ours.peak,
    }
