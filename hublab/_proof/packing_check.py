"""A proof by packing pairs, and its check.

Cut the shortest paths of a pair (a, b) at some distance from a. Let a claim the entries (a, h) for the hubs h from
the cut on, and b the entries (b, h) for those before it. Every labeling covers the pair at some h, and so holds one
of the claimed entries, which is no label's own vertex. If no entry is claimed twice, and the labels of all pairs have
a weight w of at least 1, every labeling has

    Σ w(a)·|L(a)|  ≥  Σ w(a) + the number of pairs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._core.proof.arc_labels import label_arcs
from hublab._core.proof.packing_check import (
    ClaimWalk,
    RowClaims,
    count_claimed,
    find_entrances,
    mark_sound,
    measure_pairs,
)
from hublab._errors import VerificationError
from hublab._graph.locality import inverse
from hublab._graph.network import Network
from hublab._hierarchy.label_list import new_block
from hublab._proof.oracle import DistanceOracle, build_oracle
from hublab._proof.pairs import ends_by_row, pair_vertices
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# Its two ends listed by row, and a label of entrances for each.
_BYTES_PER_PAIR = 88
_BYTES_PER_VERTEX_AND_WORKER = 48
_ANY_STEPS = 2**62


class PairPacking(NamedTuple):
    """Nodes go by their place in `graph.nodes`, and labels by theirs in `sizes`."""

    weights: np.ndarray  # by norm and label: w is their sum over the norms
    pairs: np.ndarray  # by pair: the source and the target
    cuts: np.ndarray  # by pair: the least distance from the source, in ticks, of the hubs that the source claims


PACKING_TYPES = ("<u4", "<i4", "<i8")


def check_packing(network: Network, packing: PairPacking, runner: Runner) -> int:
    """The right side of the inequality."""
    weights, pairs, cuts = packing
    if len(pairs) != len(cuts):
        raise VerificationError("the certificate's arrays do not fit together")
    vertices = pair_vertices(network, pairs)
    has_weight = weights.max(axis=0, initial=0) > 0
    first_backward_label = len(has_weight) - network.num_nodes
    if not has_weight[pairs[:, 0]].all() or not has_weight[first_backward_label + pairs[:, 1]].all():
        raise VerificationError("the certificate has a pair at a label without weight")
    if len(pairs):
        oracle = build_oracle(network, runner)
        faulty = FaultFinder(oracle, runner).find(inverse(oracle.old_vertex)[vertices], cuts)
        if faulty.any():
            raise VerificationError(
                f"the certificate was altered, or is for a graph with other shortest paths: {faulty.sum():,} of its "
                "pairs claim an entry twice, or are not cut on their path"
            )
    return packed_total(packing)


def packed_total(packing: PairPacking) -> int:
    return int(packing.weights.sum(dtype=np.int64)) + len(packing.pairs)


class FaultFinder:
    """Walks the claims of pairs, which are given in an oracle's numbers."""

    def __init__(self, oracle: DistanceOracle, runner: Runner) -> None:
        network = oracle.network
        self._oracle = oracle
        self._runner = runner
        self._arc_labels = []
        for side in range(2 if network.directed else 1):
            arc_labels = LabelList(len(network.forward.head), new_block)
            runner.run_all("labelling arcs", network.size, partial(label_arcs, oracle, side, arc_labels))
            self._arc_labels.append(arc_labels)

    def find(self, vertices: np.ndarray, cuts: np.ndarray, most_steps: int = _ANY_STEPS) -> np.ndarray:
        """A mask of pairs without which the rest is a true packing. It has those that pass a row's `most_steps`."""
        new_row_claims = self._listed(vertices, cuts)
        entrances = LabelList(vertices.size, new_block)
        is_sound = np.zeros(vertices.size, np.uint8)

        def walk(control: Control) -> None:
            find_entrances(new_row_claims(), ClaimWalk(self._oracle, self._arc_labels, entrances), most_steps, control)

        def compare(control: Control) -> None:
            mark_sound(new_row_claims(), entrances, is_sound, control)

        self._runner.run_all("walking claims", self._oracle.network.num_rows, walk)
        self._runner.run_all("comparing claims", self._oracle.network.num_rows, compare)
        return (is_sound[0::2] & is_sound[1::2]) == 0

    def count_claimed(self, vertices: np.ndarray, cuts: np.ndarray, most_steps: int = _ANY_STEPS) -> int:
        """The entries that the pairs claim. A claim counts only up to about `most_steps`."""
        new_row_claims = self._listed(vertices, cuts)

        def count(control: Control) -> int:
            walk = ClaimWalk(self._oracle, self._arc_labels, LabelList(0, new_block))
            return count_claimed(new_row_claims(), walk, most_steps, control)

        return sum(self._runner.run_all("counting claims", self._oracle.network.num_rows, count))

    def _listed(self, vertices: np.ndarray, cuts: np.ndarray) -> Callable[[], RowClaims]:
        network = self._oracle.network
        needed = _BYTES_PER_PAIR * len(cuts) + _BYTES_PER_VERTEX_AND_WORKER * network.size * self._runner.workers
        require_memory(needed, f"checking {len(cuts):,} pairs")
        lengths = np.empty(len(cuts), np.int64)
        self._runner.run_all("measuring pairs", len(cuts), partial(measure_pairs, self._oracle, vertices, lengths))
        return partial(RowClaims, self._oracle, vertices, lengths, cuts, *ends_by_row(network, vertices))
