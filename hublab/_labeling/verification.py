"""Check labels against Dijkstra's algorithm."""

import numpy as np

from hublab._core.common.control import Control
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._errors import VerificationError
from hublab._graph.network import UNREACHED
from hublab._labeling.contents import Contents
from hublab._runtime.options import whole_number
from hublab._runtime.runner import Runner

# Without `samples`: every source up to 10,000 nodes, and as much work on larger graphs.
_DEFAULT_PAIRS = 100_000_000


def verify(contents: Contents, samples: int | None, runner: Runner) -> int:
    """Compare whole rows of distances, and return the number of pairs."""
    graph = contents.details().graph
    contents.store.require_all()
    network, count = graph.network, graph.network.num_nodes
    if samples is None:
        samples = max(10, _DEFAULT_PAIRS // max(count, 1))
    sources = np.random.default_rng(0).permutation(count)[: whole_number("samples", samples, least=1)]
    targets = np.arange(count, dtype=np.int32)

    def check(control: Control) -> None:
        answers = np.empty(count)
        while not control.stopped and (place := control.claim(1)) < len(sources):
            source = sources[place]
            ticks = shortest_path_tree(network.forward, source)[0][network.arrival]
            ticks[source] = 0
            truth = np.where(ticks < UNREACHED, ticks / graph.scale, np.inf)
            contents.store.distances(np.full(count, source, np.int32), targets, answers)
            wrong = answers != truth
            if contents.origin.paths == "custom":
                wrong &= (answers < truth) | np.isinf(answers)
            if wrong.any():
                target = int(wrong.argmax())
                s, t = graph.index.ids[[source, target]].tolist()
                raise VerificationError(
                    f"from {s!r} to {t!r} the labels give {answers[target]}, but Dijkstra gives {truth[target]}"
                )
            control.advance(1)

    runner.run_all("verifying", len(sources), check)
    return len(sources) * count
