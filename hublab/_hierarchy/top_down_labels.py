"""Derive the labels of the contracted vertices from those of the core."""

from hublab._core.hierarchy.label_list import LabelList
from hublab._core.hierarchy.top_down_labels import TopDownLabels
from hublab._entries import Entries
from hublab._hierarchy.contraction import Core
from hublab._hierarchy.label_list import new_arena
from hublab._runtime.runner import Runner


def derive_labels(core: Core, core_labels: Entries, runner: Runner, *, hierarchical: bool) -> LabelList:
    """The labels of the whole network. `hierarchical` says whether the core's come from an order."""
    kernel = TopDownLabels(core.upward, new_arena)
    kernel.load_core(core_labels, core.members, hierarchical)
    num_vertices = len(core.upward[0].first) - 1
    runner.run_all("deriving labels", num_vertices, kernel.derive)
    return kernel.label_list
