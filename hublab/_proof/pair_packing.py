"""Find a large pair packing. Nothing here needs to be trusted: the check weeds out every faulty pair."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.proof.pair_packing import PairPacker, list_holders
from hublab._graph.locality import both_sides, inverse
from hublab._graph.network import Csr, Network
from hublab._proof.oracle import build_oracle
from hublab._proof.packing_check import FaultFinder, PairPacking
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.once import once
from hublab._runtime.runner import Runner

# These two are for effort 1. A holder tries so many partners; beyond that the bound gains under 1% on roads.
_TRIES = 128
# The walks from a row may have so many steps for each entry of an average label. It keeps the check
# from taking quadratic time on long chains, and on grids whose ties make claims wide.
_STEPS_PER_ENTRY = 200
_LEAST_TRIES = 8
# Spare tries look for a better partner than the first that suits. They gain ever less, so a high effort has far more.
_SPARE_TRIES = 8
_SPARE_TRIES_GROWTH = 2.7
# For a norm above 1, ever fewer labels take part, until that has twice failed to raise the bound.
_SHRINKING = 0.8
_MOST_MISSES = 2
_CLEAR_MARGIN = 0.8
# The most important hubs share most of their holders and go one after another, so more workers would only wait.
_MOST_WORKERS = 4
# The lists of holders, and two claims for most entries.
_BYTES_PER_ENTRY = 72
_BYTES_PER_ROW_AND_WORKER = 100
_SAMPLE_PAIRS = 20_000


class Draft(NamedTuple):
    """A packing before its check, in the oracle's numbers."""

    takes_part: np.ndarray  # by row
    vertices: np.ndarray  # by pair: the source and the target
    cuts: np.ndarray

    def hoped_bound(self, p: float) -> float:
        """What it proves of the ℓp norm if no pair is faulty."""
        num_labels = int(self.takes_part.sum())
        return (num_labels + len(self.cuts)) / num_labels ** (1 - 1 / p)


class PackingSearch:
    """Pair packings of one network."""

    def __init__(self, network: Network, effort: float, runner: Runner) -> None:
        self._network = network
        self._runner = runner
        self._workers = min(runner.workers, _MOST_WORKERS)
        self._oracle = build_oracle(network, runner)
        self._row_of_label = both_sides(inverse(self._oracle.old_vertex), network.directed)[network.node_rows]
        self._label_sizes = self._oracle.labels.sizes()[self._row_of_label]
        self._most_tries = int(min(max(effort * _TRIES, _LEAST_TRIES), network.size))
        self._spare_tries = int(min(_SPARE_TRIES * min(effort, network.size) ** _SPARE_TRIES_GROWTH, network.size))
        self._most_steps = math.ceil(min(effort * _STEPS_PER_ENTRY * self._label_sizes.mean(), network.size**2))

    def draft(self, p: float, goal: float) -> Draft:
        """The most promising packing for the ℓp norm. The search ends early with a bound well above `goal`."""
        holder_lists = self._list_holders()
        rows = self._row_of_label
        best = latest = self._pack(rows, holder_lists)
        num_misses = 0
        while p > 1 and len(rows) > 2 and best.hoped_bound(p) * _CLEAR_MARGIN <= goal and num_misses < _MOST_MISSES:
            rows = self._with_most_pairs(rows, latest)
            latest = self._pack(rows, holder_lists)
            is_better = latest.hoped_bound(p) > best.hoped_bound(p)
            best, num_misses = (latest, 0) if is_better else (best, num_misses + 1)
        return best

    def _with_most_pairs(self, rows: np.ndarray, draft: Draft) -> np.ndarray:
        """Peel off those that bring the least."""
        network = self._network
        ends = draft.vertices + np.array([0, network.num_rows - network.size], np.int32)
        num_pairs = np.bincount(ends.ravel(), minlength=network.num_rows)
        return rows[np.argsort(-num_pairs[rows], kind="stable")[: int(_SHRINKING * len(rows))]]

    def estimate_claims(self, draft: Draft) -> int:
        """About how many entries the draft claims, from a sample of its pairs."""
        step = len(draft.cuts) // _SAMPLE_PAIRS + 1
        vertices, cuts = draft.vertices[::step].copy(), draft.cuts[::step].copy()
        claimed = self._fault_finder.count_claimed(vertices, cuts, self._most_steps)
        return min(claimed * step, self._most_steps * self._network.num_rows)

    def checked(self, draft: Draft) -> PairPacking:
        """The draft without its faulty pairs."""
        faulty = self._fault_finder.find(draft.vertices, draft.cuts, self._most_steps)
        node_of = self._network.node_of[self._oracle.old_vertex]
        pairs = node_of[draft.vertices]
        is_round_trip = pairs[:, 0] == pairs[:, 1]
        kept = ~faulty & ~is_round_trip
        weights = draft.takes_part[self._row_of_label].astype(np.uint32)
        return PairPacking(weights[None], pairs[kept], draft.cuts[kept])

    @once
    def _fault_finder(self) -> FaultFinder:
        return FaultFinder(self._oracle, self._runner)

    def _list_holders(self) -> Csr:
        """The first step of packing, which asks for the memory of all."""
        labels = self._oracle.labels
        needed = _BYTES_PER_ENTRY * labels.sizes().sum() + _BYTES_PER_ROW_AND_WORKER * labels.num_rows * self._workers
        require_memory(needed, "packing pairs")
        kernel = partial(list_holders, labels, self._network.size)
        return Csr(*self._runner.run("listing holders", labels.num_rows, kernel))

    def _pack(self, rows: np.ndarray, holder_lists: Csr) -> Draft:
        takes_part = np.zeros(self._network.num_rows, np.uint8)
        takes_part[rows] = True
        packer = PairPacker(self._oracle, holder_lists, takes_part, self._most_tries, self._spare_tries)
        self._runner.run_all("packing pairs", len(holder_lists.head), packer.pack, self._workers)
        draft = Draft(takes_part, *packer.pairs_and_cuts())
        del packer
        return_freed_memory()
        return draft
