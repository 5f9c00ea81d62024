"""Find where the labels will be largest, so that a norm above 1 can give the greedy's top to those regions."""

import math

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._hierarchy.contraction import Core

_SMOOTHING_ROUNDS = 16
# This share of the top goes to the most important vertices, wherever they are.
_ALWAYS_IN_TOP = 0.35


def stress_on_largest(p: float) -> float:
    """From 0 for the total, to 1 for the maximum."""
    return 1 - 1 / p


def crowding(core: Core, labels: LabelList, p: float) -> np.ndarray:
    """For each vertex of the core: the size of the labels around it, over the mean. A low norm has it nearer to 1."""
    network = core.network
    sizes = labels.sizes().reshape(-1, network.size).mean(axis=0)
    tails, heads = network.forward.tails(), network.forward.head
    tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    num_summed = 1 + np.bincount(tails, minlength=network.size)
    for _ in range(_SMOOTHING_ROUNDS):
        sizes = (sizes + np.bincount(tails, sizes[heads], network.size)) / num_summed
    mean = math.fsum(sizes * core.mass) / math.fsum(core.mass)
    return 1 + stress_on_largest(p) * (sizes / mean - 1)


def with_crowded_first(order: np.ndarray, crowded: np.ndarray, top_size: int) -> np.ndarray:
    """The same order, but for a top that reaches further down where labels are large, and less far elsewhere."""
    of_order = crowded[order]
    # To the power of 3.5, in steps that every platform rounds alike.
    key = np.arange(1, len(order) + 1) / (of_order * of_order * of_order * np.sqrt(of_order))
    key[: int(_ALWAYS_IN_TOP * top_size)] = 0
    is_in_top = np.zeros(len(order), bool)
    is_in_top[np.argsort(key, kind="stable")[:top_size]] = True
    return np.concatenate([order[is_in_top], order[~is_in_top]])
