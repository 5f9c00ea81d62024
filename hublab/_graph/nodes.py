"""Map the user's node ids to the numbers 0..n-1 and back."""

import unicodedata
from bisect import bisect_left
from collections.abc import Iterable
from numbers import Number
from types import EllipsisType
from typing import Any

import numpy as np

from hublab._errors import UnknownNode
from hublab._graph.ids import as_ids
from hublab._places.places import Places
from hublab._runtime.extras import imported
from hublab._runtime.once import once
from hublab._tables.values import INT64, WRITTEN_INTEGER, as_vector, is_coarse, plain, written_integer

# Up to this many integer ids, a dict is built in a few milliseconds and beats a binary search.
_SMALL_INDEX = 1 << 15
# Up to this many ids are looked up one by one, which spares importing pandas and hashing the whole index.
_SMALL_BATCH = 32
_ABSENT = -1
_AMBIGUOUS = -2


class NodeIndex:
    """Distinct ids in a fixed order: an int64 array where all are integers that fit, else an object array.

    Construction reads none of them. `start` and `sorter` are worked out on first use unless they are given.
    """

    def __init__(
        self, ids: np.ndarray, *, start: int | EllipsisType | None = ..., sorter: np.ndarray | None = None
    ) -> None:
        self.ids = ids.view()
        self.ids.flags.writeable = False
        self._integers = ids.dtype != object
        if not isinstance(start, EllipsisType):
            vars(self)["start"] = start
        if sorter is not None:
            vars(self)["sorter"] = sorter

    @classmethod
    def consecutive(cls, start: int, count: int) -> "NodeIndex":
        return cls(np.arange(start, start + count, dtype=np.int64), start=start if count else None)

    def __len__(self) -> int:
        return len(self.ids)

    def __reduce__(self) -> tuple[Any, ...]:
        return NodeIndex, (np.asarray(self.ids),)

    @once
    def start(self) -> int | None:
        """The first id if the ids are consecutive rising integers."""
        ids = self.ids
        if not self._integers or not len(ids) or int(ids[-1]) - int(ids[0]) != len(ids) - 1:
            return None
        return int(ids[0]) if np.all(ids[1:] > ids[:-1]) else None

    @once
    def sorter(self) -> np.ndarray:
        """The int32 positions of integer ids by rising id."""
        return np.argsort(self.ids, kind="stable").astype(np.int32)

    def number(self, node: Any) -> int:
        number = self._find(node)
        if number < 0:
            raise self._unknown(node)
        return number

    def numbers(self, nodes: Any) -> np.ndarray:
        """The numbers of a collection of ids, as a new contiguous int32 array."""
        vector = as_vector(nodes, "a collection of node ids")
        numbers = self.find_all(vector)
        if len(numbers) and numbers.min() < 0:
            raise self._unknown(vector[np.argmax(numbers < 0)])
        return numbers

    def find_all(self, vector: np.ndarray) -> np.ndarray:
        """Like `numbers`, for a result of `as_vector`, with -1 for an id that is absent."""
        if self._integers and len(vector):
            (ids,) = as_ids(vector)
            if ids.dtype != object:
                start = self.start
                if start is not None and start <= int(ids.min()) and int(ids.max()) < start + len(self):
                    return np.subtract(ids, start, out=np.empty(len(ids), np.int32), casting="unsafe")
                if len(ids) > _SMALL_BATCH:
                    return self._hashed.get_indexer(ids).astype(np.int32)
        # Floats keep their own type, which tells how coarse they are.
        items = list(vector) if vector.dtype.kind == "f" else vector.tolist()
        if not self._integers and not (int in self._kinds and _has_floats(items)):
            try:
                return np.fromiter(map(self._numbers.__getitem__, items), np.int32, len(items))
            except (KeyError, TypeError):
                pass
        return np.fromiter(map(self._find, items), np.int32, len(items))

    def is_single(self, nodes: Any) -> bool:
        """Whether this is one id, known or not, rather than a collection of ids."""
        if isinstance(nodes, int | str | bytes):
            return True
        if hasattr(nodes, "__array__"):
            return getattr(nodes, "ndim", 1) == 0
        if not isinstance(nodes, Iterable):
            return True
        if self._integers:
            return False
        if self._find(nodes) >= 0:
            return True
        # Among tuple ids, (9, 9) is a node that is absent, unless its parts are nodes themselves.
        return (
            isinstance(nodes, tuple | frozenset)
            and type(nodes) in self._kinds
            and len(nodes) > 0
            and all(self._find(part) < 0 for part in nodes)
        )

    def parse(self, texts: Iterable[str]) -> np.ndarray:
        """The int32 numbers of ids given in their printed form."""
        texts = list(texts)
        numbers = self.find_texts(texts)
        if len(numbers) and numbers.min() < 0:
            raise UnknownNode(self.why_unknown(texts[int(np.argmax(numbers < 0))]))
        return numbers

    def why_unknown(self, text: str) -> str:
        """The message for a printed id that does not name one node."""
        if self.find_texts([text])[0] == _AMBIGUOUS:
            return f"several nodes are written {text!r}; tell them apart from Python"
        return f"node {text if WRITTEN_INTEGER.fullmatch(text) else repr(text)} is not in the graph"

    def find_texts(self, texts: list[str]) -> np.ndarray:
        """Like `parse`, with a negative number for a text that does not name one node."""
        if self._integers:
            matches = map(WRITTEN_INTEGER.fullmatch, map(str.strip, texts))
            return self.find_all(as_vector(map(written_integer, matches), "ids"))
        printed = self._printed
        numbers = (printed[text] if text in printed else printed.get(_tight(text), _ABSENT) for text in texts)
        return np.fromiter(numbers, np.int32, len(texts))

    def _find(self, node: Any) -> int:
        if not self._integers:
            return self._find_object(node)
        if type(node) is not int:
            node = _as_integer(node)
            if node is None:
                return _ABSENT
        size = len(self.ids)
        start = self.start
        if start is not None:
            return node - start if 0 <= node - start < size else _ABSENT
        if size <= _SMALL_INDEX:
            return self._numbers.get(node, _ABSENT)
        ids, sorter = self._views
        rank = bisect_left(sorter, node, key=ids.__getitem__)
        return sorter[rank] if rank < size and ids[sorter[rank]] == node else _ABSENT

    def _find_object(self, node: Any) -> int:
        try:
            number = self._numbers.get(node, _ABSENT)
        except TypeError:  # it cannot be hashed
            number = _ABSENT
        if number == _ABSENT and isinstance(node, np.generic | np.ndarray) and node.ndim == 0:
            number = self._numbers.get(plain(node), _ABSENT)
        if type(node) is not str and number != _ABSENT and is_coarse(node) and type(self.ids[number]) is int:
            return _ABSENT
        return number

    def _unknown(self, node: Any) -> UnknownNode:
        if isinstance(node, Places):
            return UnknownNode("a place stands where only the id of a node can")
        if is_coarse(node) and (self._integers or int in self._kinds):
            return UnknownNode(
                f"the float {float(node)!r} is too coarse to name one id; keep the ids as integers "
                "(a row of a DataFrame, as in `apply` and `iterrows`, turns them into floats)"
            )
        node = plain(node)
        message = f"node {node!r} is not in the graph"
        if isinstance(node, int | str):
            (printed_alike,) = self.find_texts([str(node)])
            if printed_alike >= 0:
                message += f", but {plain(self.ids[printed_alike])!r} is"
        return UnknownNode(message)

    @once
    def _numbers(self) -> dict[Any, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    @once
    def _kinds(self) -> set[type]:
        return set(map(type, self._numbers))

    @once
    def _views(self) -> tuple[memoryview, memoryview]:
        # np.searchsorted would widen the whole sorter at every call.
        ids = np.ascontiguousarray(self.ids, np.int64)
        sorter = np.ascontiguousarray(self.sorter, np.int32)
        return ids.data.cast("B").cast("q"), sorter.data.cast("B").cast("i")

    @once
    def _hashed(self) -> Any:
        pd = imported("pandas")
        index = pd.Index(self.ids, copy=False)
        # pandas fills its table on first use, which is not safe once threads share the index.
        index.get_indexer(np.zeros(1, np.int64))
        return index

    @once
    def _printed(self) -> dict[str, int]:
        """The number for each way in which an id may be written."""
        printed: dict[str, int] = {}
        for number, node in enumerate(self.ids.tolist()):
            text = str(node)
            printed[text] = _AMBIGUOUS if text in printed else number
        for number, node in enumerate(self.ids.tolist()):
            if isinstance(node, tuple) or (isinstance(node, str) and not node.isascii()):
                printed.setdefault(_tight(str(node)), number)
            elif isinstance(node, float) and node.is_integer():
                printed.setdefault(str(int(node)), number)
        return printed


def _tight(text: str) -> str:
    """A printed id as it may be typed: with composed accents and, if it is a tuple, without spaces."""
    text = unicodedata.normalize("NFC", text.strip())
    return text.replace(", ", ",") if text.startswith("(") else text


def _has_floats(items: list[Any]) -> bool:
    return any(issubclass(kind, float | np.floating) for kind in set(map(type, items)))


def _as_integer(node: Any) -> int | None:
    """The integer that a number equals. A truth value is none: a mask must not pass for the ids 0 and 1."""
    if is_coarse(node):
        return None
    node = plain(node)
    if isinstance(node, bool | np.generic) or not isinstance(node, Number):
        return None
    try:
        whole = int(node)  # type: ignore[call-overload]
    except (ArithmeticError, TypeError, ValueError):
        return None
    return whole if whole == node and whole in INT64 else None
