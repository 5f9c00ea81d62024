"""Map the user's node ids to the numbers 0..n-1 and back."""

from functools import cached_property
from typing import Any

import numpy as np

from hublab._errors import UnknownNode


class NodeIndex:
    """Distinct ids in a fixed order: an int64 array where all are integers that fit, else an object array."""

    def __init__(self, ids: np.ndarray) -> None:
        self.ids = ids

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        return {node: number for number, node in enumerate(self.ids.tolist())}

    def number(self, node: Any) -> int:
        try:
            return self._numbers[node]
        except (KeyError, TypeError):
            raise UnknownNode(f"node {node!r} is not in the graph") from None

    def numbers(self, nodes: Any) -> np.ndarray:
        """The int32 numbers of a sequence of ids."""
        return np.array([self.number(node) for node in nodes], np.int32)
