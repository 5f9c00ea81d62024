"""Rank the vertices of a core greedily, on samples of shortest-path trees, and label it in that order.

A sample's size is counted in slots, one for each vertex of each tree. Trees shrink as hubs are chosen, so each
sample of that size has more roots than the last, until it has them all.
"""

from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.pruned_search import PrunedLabels
from hublab._core.hierarchy.sampled_ranking import SLOT_BYTES, TreeSample
from hublab._graph.locality import both_sides, inverse
from hublab._graph.network import Network
from hublab._hierarchy.contraction import Contractor
from hublab._hierarchy.label_list import load_pieces, pieces_of
from hublab._hierarchy.pruned_search import add_hubs
from hublab._hierarchy.top_down_labels import Derivation
from hublab._pieces import Piece
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# A sample is as large as this many whole trees, or fewer where a slot costs more than the usual arcs to search.
_TREES = 64
# Once a smaller core has given the first hubs, which most labels hold, fewer serve.
_TREES_AFTER_FIRST_HUBS = 48
_USUAL_ARCS_PER_VERTEX = 3
# So few slots are quick in any case, and a small network gets them in up to the most trees.
_SMALL_SAMPLE = 300_000
_MAX_TREES = 160
# A sample must stay well below the labels' own memory, so beyond this many slots it has only the least trees.
_LARGE_SAMPLE = 6_000_000
_MIN_TREES = 16
# A quick ranking starts with a sample of so many trees. Each later one has this share of the slots, down to a least.
_FIRST_QUICK_TREES = 96.0
_QUICK_SHRINKING = 0.75
_LAST_QUICK_TREES = 20
# The size of the trees is only a guess, so the pool has room for more slots. A large network has little to spare.
_POOL_FACTOR = 3
_LARGE_POOL_FACTOR = 1.3
# Slots are numbered in 32 bits.
_MAX_SAMPLE = 2**31 // _POOL_FACTOR

# Masses become whole numbers of sixteenths, or of coarser units where their sum would not fit 32 bits.
_UNITS_PER_MASS = 16
_MAX_TOTAL_UNITS = 2**30

# Hubs are taken from one sample until this share of it is uncovered; what remains of it would mislead.
_UNCOVERED_SHARE = 0.35
# A sample that has every root, and trees smaller than this on average, is the last.
_SMALL_TREE = 32
# A vertex in few trees looks better than it is, so each is charged for this many more.
_EXTRA_TREES = 8

# In a large, sparse network the first hubs come from a core with this share of the vertices.
_LARGE_NETWORK = 12_000
_SPARSE_ARCS_PER_VERTEX = 8
_SMALLER_CORE_SHARE = 0.25
# A core of this size starts on a smaller one in turn. With too few trees, the roots themselves would look best.
_LARGE_SMALLER_CORE = 50_000
# Only so much of a core's order is used: further down it lacks vertices that contraction misjudged.
_TRUSTED_SHARE = 0.06


class _Roots(NamedTuple):
    rows: np.ndarray
    weights: np.ndarray  # the mass that each stands for
    spacing: int  # the mass from one to the next; 0 if every row is a root


def rank_and_label(network: Network, mass: np.ndarray, rng: np.random.Generator, runner: Runner) -> PrunedLabels:
    """The labels, which know their order."""
    return _first_hubs(network.size, network, mass, starts_on_smaller_core(network), rng, runner)[0]


def rank_quickly(network: Network, mass: np.ndarray, rng: np.random.Generator, runner: Runner) -> PrunedLabels:
    """The same in less time, for a small core. Only the first hubs, which most labels hold, get large samples."""
    labels = PrunedLabels(network)
    _rank_until(network.size, network, mass, labels, 1, _shrinking_samples(network), rng, runner)
    return labels


def starts_on_smaller_core(network: Network) -> bool:
    """If so, its first hubs are a good set, but in a poor order."""
    is_sparse = len(network.forward.head) <= _SPARSE_ARCS_PER_VERTEX * network.size
    return is_sparse and network.size >= _LARGE_NETWORK


def _first_hubs(
    num_hubs: int, network: Network, mass: np.ndarray, on_smaller_core: bool, rng: np.random.Generator, runner: Runner
) -> tuple[PrunedLabels, float]:
    """Labels with so many hubs, and the tree share after them."""
    if on_smaller_core:
        labels, tree_share = _start_on_smaller_core(network, mass, rng, runner)
    else:
        labels, tree_share = PrunedLabels(network), 1
    samples = _equal_samples(network, mass, _TREES_AFTER_FIRST_HUBS if on_smaller_core else _TREES)
    return labels, _rank_until(num_hubs, network, mass, labels, tree_share, samples, rng, runner)


def _start_on_smaller_core(
    network: Network, mass: np.ndarray, rng: np.random.Generator, runner: Runner
) -> tuple[PrunedLabels, float]:
    """Labels with the first hubs, which take most of the samples, and the tree share after them."""
    contractor = Contractor(network, runner, mass)
    contracted = contractor.contract_down_to(int(_SMALLER_CORE_SHARE * network.size))
    core = contractor.core()
    upward = contractor.upward()
    del contractor
    num_hubs = int(_TRUSTED_SHARE * len(core.members))
    shrinks_again = starts_on_smaller_core(core.network) and len(core.members) >= _LARGE_SMALLER_CORE
    of_core, tree_share = _first_hubs(num_hubs, core.network, core.mass, shrinks_again, rng, runner)

    # Deriving is much quicker than searching again. It also brings contracted vertices as hubs, which are dropped.
    def with_first_hubs(piece: Piece) -> Piece:
        return Piece(row_of_rank[piece.rows], piece.entries.without(piece.entries.hub >= num_hubs))

    hubs = core.members[of_core.order]
    order = np.concatenate([hubs, np.setdiff1d(core.members, hubs), contracted[::-1]])
    row_of_rank = both_sides(order, network.directed)
    core_labels = pieces_of(of_core.label_list, of_core.order)
    pieces = Derivation(order, upward, core.members, core_labels, runner, hierarchical=True).pieces(inverse(order))
    del of_core, core_labels
    label_list = load_pieces(pieces.changed(with_first_hubs), network.num_rows, runner, growing=True)
    return PrunedLabels(network, label_list, hubs), tree_share


def _rank_until(
    num_hubs: int,
    network: Network,
    mass: np.ndarray,
    labels: PrunedLabels,
    tree_share: float,
    samples: Iterator[int],
    rng: np.random.Generator,
    runner: Runner,
) -> float:
    """Add hubs until the labels have so many, and return the new tree share.

    That is the share of the vertices that an average tree of uncovered pairs has.
    """
    mean_mass = float(mass.mean())
    mass = np.ceil(mass * min(_UNITS_PER_MASS, _MAX_TOTAL_UNITS / mass.sum())).astype(np.int32)
    is_unranked = np.ones((network.num_rows // network.size, network.size), bool)
    is_unranked[:, labels.order] = False
    expected_tree_size = max(tree_share * network.size, 1)
    pool = np.empty(0, np.uint8)
    while labels.num_hubs < num_hubs:
        sample_slots = next(samples)
        pool = _with_room_for(sample_slots, pool)
        rows = np.flatnonzero(is_unranked).astype(np.int32)
        row_mass = mass[rows % network.size].astype(np.int64)
        roots = _choose_roots(rows, row_mass, sample_slots / expected_tree_size, rng)
        sample = TreeSample(labels, mass, roots.rows, roots.weights, pool)
        runner.run_all("sampling trees", len(roots.rows), sample.grow_trees)
        if sample.num_slots > sample.capacity:  # try again with fewer roots
            expected_tree_size = 2 * max(expected_tree_size, sample_slots / len(roots.rows))
            continue

        most_hubs = num_hubs - labels.num_hubs
        choose = partial(sample.choose_hubs, most_hubs, _slots_to_leave(sample, roots), _EXTRA_TREES * roots.spacing)
        hubs = runner.run("ranking", sample.num_slots, choose)
        expected_tree_size = max(sample.num_uncovered / len(roots.rows), 1)
        del sample, choose
        add_hubs(network, labels, hubs, runner, mean_mass)
        is_unranked[:, hubs] = False
    return expected_tree_size / network.size


def _with_room_for(sample_slots: int, pool: np.ndarray) -> np.ndarray:
    """The same bytes if they are enough: the system takes long to hand out new ones."""
    factor = _LARGE_POOL_FACTOR if sample_slots > _LARGE_SAMPLE else _POOL_FACTOR
    needed = int(factor * sample_slots) * SLOT_BYTES
    if len(pool) >= needed:
        return pool
    require_memory(needed, "ranking the vertices")
    return np.empty(needed, np.uint8)


def _equal_samples(network: Network, mass: np.ndarray, usual_trees: float) -> Iterator[int]:
    """The slots of each sample. The small core of a huge network can afford one for each vertex that it stands for."""
    num_arcs = max(len(network.forward.head), 1)
    num_trees = usual_trees * min(1, _USUAL_ARCS_PER_VERTEX * network.size / num_arcs)
    usual_slots = _within_limits(max(num_trees * network.size, _SMALL_SAMPLE), network)
    return repeat(max(usual_slots, min(int(mass.sum()), _MAX_SAMPLE)))


def _shrinking_samples(network: Network) -> Iterator[int]:
    slots = _FIRST_QUICK_TREES * network.size
    while True:
        yield _within_limits(slots, network)
        slots = max(_QUICK_SHRINKING * slots, _LAST_QUICK_TREES * network.size)


def _within_limits(slots: float, network: Network) -> int:
    slots = min(max(min(slots, _LARGE_SAMPLE), _MIN_TREES * network.size), _MAX_TREES * network.size)
    return min(int(slots), _MAX_SAMPLE)


def _choose_roots(rows: np.ndarray, mass: np.ndarray, count: float, rng: np.random.Generator) -> _Roots:
    """About `count` rows, by systematic sampling: at equal steps of mass, from a random start."""
    if count >= len(rows):
        return _Roots(rows, mass, spacing=0)
    spacing = max(int(mass.sum() / max(count, 1)), 1)
    boundaries = np.concatenate([[0], np.cumsum(mass)]) + rng.integers(spacing)
    is_root = np.diff(boundaries // spacing) > 0
    return _Roots(rows[is_root], np.maximum(mass[is_root], spacing), spacing)


def _slots_to_leave(sample: TreeSample, roots: _Roots) -> int:
    """How many slots may stay uncovered; -1 to rank every vertex that is left."""
    # With every root in it, a sample only goes wrong where paths tie, so the last one is used to the end.
    is_last = roots.spacing == 0 and sample.num_slots < _SMALL_TREE * len(roots.rows)
    return -1 if is_last else int(sample.num_slots * _UNCOVERED_SHARE)
