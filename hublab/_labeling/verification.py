"""Check labels against Dijkstra's algorithm."""

import numpy as np

from hublab._core.common.control import Control
from hublab._errors import VerificationError
from hublab._labeling.contents import Contents
from hublab._labeling.searches import search_distances
from hublab._runtime.memory import require_memory
from hublab._runtime.options import whole_number
from hublab._runtime.runner import Runner

# Without `samples`: every source up to 10,000 nodes, and as much work on larger graphs.
_DEFAULT_PAIRS = 100_000_000
_LEAST_DEFAULT_SOURCES = 10
# A worker's search, with its heap, and the two rows of distances that it compares.
_WORKER_BYTES_FOR_VERTEX = 56
_SHARED_BYTES_FOR_VERTEX = 16


def verify(contents: Contents, samples: int | None, runner: Runner) -> int:
    """Compare the distances from some sources to all nodes, and return the number of pairs."""
    network = contents.graph.network
    num_nodes = network.num_nodes
    if samples is None:
        samples = max(_LEAST_DEFAULT_SOURCES, _DEFAULT_PAIRS // max(num_nodes, 1))
    samples = whole_number("samples", samples, least=1)
    num_workers = min(runner.workers, samples)
    needed = network.size * (_SHARED_BYTES_FOR_VERTEX + num_workers * _WORKER_BYTES_FOR_VERTEX)
    require_memory(needed, f"verifying {num_nodes:,} nodes", "use fewer workers" if num_workers > 1 else "")
    contents.store.check_all()
    sources = np.random.default_rng(0).permutation(num_nodes)[:samples]
    all_nodes = np.arange(num_nodes, dtype=np.int32)

    def check(control: Control) -> None:
        answers = np.empty(num_nodes)
        while not control.stopped:
            place = control.claim(1)
            if place >= len(sources):
                break
            source = int(sources[place])
            contents.store.distances(np.full(num_nodes, source, np.int32), all_nodes, answers)
            _compare(contents, source, answers)
            control.advance(1)

    runner.run_all("verifying", len(sources), check, num_workers)
    return len(sources) * num_nodes


def _compare(contents: Contents, source: int, answers: np.ndarray) -> None:
    truth = search_distances(contents.graph, source)
    wrong = answers != truth
    if contents.origin.paths == "custom":  # such labels may answer above the distance, but must find a route
        wrong &= (answers < truth) | np.isinf(answers)
    if wrong.any():
        target = int(wrong.argmax())
        source_id, target_id = contents.index.ids[[source, target]].tolist()
        raise VerificationError(
            f"from {source_id!r} to {target_id!r} the labels give {answers[target]}, but Dijkstra gives {truth[target]}"
        )
