"""The sources and targets that a query is given: ids or places, one or many."""

import reprlib
from collections.abc import Sized
from typing import Any

import numpy as np

from hublab._errors import OptionError, UnknownNode
from hublab._graph.nodes import NodeIndex
from hublab._labeling.contents import Contents
from hublab._places.ends import Ends
from hublab._places.places import Places, as_places, ends_on
from hublab._runtime.memory import require_memory

# An id on its way to a number: a copy of it, and the number in 64 and in 32 bits.
_BYTES_FOR_ID = 20


def ends_of(contents: Contents, given: Any) -> Ends:
    places = as_places(given)
    if places is not None:
        return ends_on(contents.graph.layout, places)
    nodes = [given] if contents.index.is_single(given) else given
    if isinstance(nodes, Sized):
        require_memory(len(nodes) * _BYTES_FOR_ID, f"looking up {len(nodes):,} ids", "give them in parts")
    return Ends(contents.index.numbers(nodes))


def single_end(contents: Contents, given: Any, call: str, advice: str = "") -> Ends:
    """`call` and `advice` are for the error about a collection."""
    if not isinstance(given, Places):
        return Ends(np.array([single_node(contents.index, given, call, advice)], np.int32))
    if len(given) != 1:
        raise OptionError(f"{call} takes one place at a time, not {len(given):,}" + (f"; {advice}" if advice else ""))
    return ends_on(contents.graph.layout, given)


def single_node(index: NodeIndex, node: Any, call: str, advice: str = "") -> int:
    try:
        return index.number(node)
    except UnknownNode:
        if isinstance(node, Places) or index.is_single(node):
            raise
    message = f"node {reprlib.repr(node)} is not in the graph, and {call} takes only single nodes"
    raise UnknownNode(f"{message}; {advice}" if advice else message)
