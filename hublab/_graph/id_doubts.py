"""Notice ids that were damaged on their way here: one node under two ids, or several nodes under one."""

from collections.abc import Hashable
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from hublab._tables.values import exact_limit, is_coarse


def doubt_about_ids(ids: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> str | None:
    """What is suspect about the distinct `ids` of these ends, and how to mend it."""
    if ids.dtype != object:
        return None
    nodes = ids.tolist()
    kinds = set(map(type, nodes))
    coarse = _coarse_float(nodes, kinds, sources, targets)
    if coarse is not None:
        return (
            f"the id {float(coarse)!r} is a float too coarse to tell neighbouring integers apart, "
            "so several nodes may have become one; keep the ids as integers"
        )
    twins = _twins(nodes, kinds)
    if twins is not None:
        return f"{twins[0]!r:.60} and {twins[1]!r:.60} are read as two nodes; give all ids one type and spelling"
    return None


def _coarse_float(nodes: list[Any], kinds: set[type], sources: np.ndarray, targets: np.ndarray) -> Any:
    # Among the distinct ids a float32 has become a float, so only its own array tells how coarse it is.
    for ends in (sources, targets):
        if ends.dtype.kind == "f":
            coarse = ends[np.isfinite(ends) & (np.abs(ends) >= exact_limit(ends.dtype))]
            if len(coarse):
                return coarse[0]
    if any(issubclass(kind, float | np.floating) for kind in kinds):
        return next(filter(is_coarse, nodes), None)
    return None


def _twins(nodes: list[Any], kinds: set[type]) -> tuple[Any, Any] | None:
    """An id and a text that spells it, such as 2 and "2", or "a" and " a"."""
    if str not in kinds:
        return None
    texts = nodes if len(kinds) == 1 else [node for node in nodes if type(node) is str]
    stripped = list(map(str.strip, texts))
    if stripped != texts:
        spelling_of: dict[str, str] = {}
        for text, bare in zip(texts, stripped, strict=True):
            if spelling_of.setdefault(bare, text) != text:
                return spelling_of[bare], text
    if len(kinds) == 1:
        return None

    others = [node for node in nodes if type(node) is not str]
    meaning: dict[Hashable, Any] = {node: node for node in others}
    meaning |= {node.decode(errors="replace") if type(node) is bytes else str(node): node for node in others}
    for text, bare in zip(texts, stripped, strict=True):
        twin = meaning.get(bare, meaning.get(_number(bare)))
        if twin is not None:
            return twin, text
    return None


def _number(text: str) -> Decimal | None:
    """The exact value, which equals and hashes like the integer or float of that value."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() else None
