"""Building labels for large graphs."""

from collections.abc import Iterator
from functools import partial

import common
import numpy as np
import peers

import hublab


def roads() -> Iterator[dict]:
    for name in ("bremen-time", "sydney", "ny", "fla"):
        ours = common.default_build(name)
        largest = None if name == "fla" else common.build(name, "max")
        rxl = peers.rxl(name) if name in ("bremen-time", "sydney") else peers.Result()
        yield {
            "graph": common.title(name),
            "labels": common.sizes(ours.labels),
            "seconds": ours.seconds,
            "labels MB": ours.labels.nbytes / 1e6,
            "peak MB": ours.peak,
            'with norm="max"': largest and common.sizes(largest.labels),
            "its seconds": largest and largest.seconds,
            "RXL's labels": rxl.sizes,
            "RXL's seconds": rxl.seconds,
            "BHP's seconds": None if name == "fla" else peers.bhp(name).seconds,
        }


def social() -> Iterator[dict]:
    ours, theirs = common.default_build("astro-ph"), peers.pll("astro-ph")
    yield {
        "graph": common.title("astro-ph"),
        "labels": common.sizes(ours.labels),
        "seconds": ours.seconds,
        "PLL's average": theirs.sizes,
        "PLL's seconds": theirs.seconds,
    }


def variations() -> Iterator[dict]:
    graph = common.read("sydney")
    arcs = common.arcs_of(graph)
    heavy = np.c_[np.random.default_rng(0).integers(0, graph.num_nodes, (20, 2)), np.full(20, 10**12)]
    order = common.default_build("sydney").labels.order - 1
    for change, rows, options in (
        ("none", arcs, {}),
        ("weights times 1,000", arcs * [1, 1, 1000], {}),
        ("20 more arcs of weight 10^12", np.r_[arcs, heavy], {}),
        ("effort 0", arcs, {"effort": 0}),
        ("effort 10", arcs, {"effort": 10}),
        ("from a known order", arcs, {"order": order}),
    ):
        changed = hublab.Graph.from_edges(*rows.T, nodes=range(graph.num_nodes))
        seconds, labels = common.timed(partial(hublab.build, changed, progress=False, **options))
        common.check(labels)
        yield {f"change to {common.title('sydney')}": change, "labels": common.sizes(labels), "seconds": seconds}
