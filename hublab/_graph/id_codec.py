"""Store ids that are not 64-bit integers, with their types and without pickle.

docs/file-format.md describes the encoding. A string with lone surrogates is stored as bytes, because JSON cannot
tell two of them from the character that they would spell together.
"""

import json
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np

from hublab._errors import FormatError, GraphError
from hublab._tables.values import INT64, is_missing, objects, plain

_MAX_DEPTH = 64
_SURROGATE = re.compile("[\ud800-\udfff]")


def encode_ids(ids: np.ndarray) -> bytes:
    """Raise `GraphError` for an id that would not come back as it is."""
    return json.dumps([_encode(node, 0) for node in ids.tolist()], separators=(",", ":")).encode("ascii")


def decode_ids(data: bytes | memoryview | np.ndarray, count: int) -> np.ndarray:
    try:
        items = json.loads(bytes(data).decode("ascii"))
        if type(items) is not list or len(items) != count:
            raise ValueError(f"expected a list of {count:,}")
        ids = [item if type(item) is str else _decode(item) for item in items]
        if len(set(ids)) != count or any(map(is_missing, ids)):
            raise ValueError("one is repeated or missing")
    except (ArithmeticError, AttributeError, LookupError, OSError, RecursionError, TypeError, ValueError) as error:
        raise FormatError(f"the node ids are damaged: {error}") from None
    return objects(ids)


def _encode(node: Any, depth: int) -> Any:
    kind = type(node)
    if kind is str:
        lone = not node.isascii() and _SURROGATE.search(node)
        return ["str", node.encode("utf-8", "surrogatepass").hex()] if lone else node
    if kind is int:
        return node if node in INT64 else ["int", hex(node)]
    if kind is bool or node is None:
        return node
    if kind is tuple or kind is frozenset:
        if depth == _MAX_DEPTH:
            raise GraphError(f"a node id is nested more than {_MAX_DEPTH} deep and cannot be saved")
        parts = [_encode(part, depth + 1) for part in node]
        return [kind.__name__, *(parts if kind is tuple else sorted(parts, key=repr))]
    if kind in _ENCODERS:
        return [kind.__name__.lower(), *_ENCODERS[kind](node)]
    if isinstance(node, np.generic) and not isinstance(simple := plain(node), np.generic):
        return _encode(simple, depth)
    if hasattr(kind, "to_pydatetime") and not node.nanosecond:
        return _encode(node.to_pydatetime(), depth)
    raise GraphError(
        f"the node id {node!r:.80} is of type {kind.__name__} and cannot be saved; use strings, numbers, "
        "bytes, UUIDs, dates, times, or plain tuples and frozensets of these"
    )


def _decode(item: Any) -> Any:
    if item is None or type(item) in (str, int, bool):
        return item
    if type(item) is not list:
        raise ValueError(f"unexpected {type(item).__name__}")
    return _DECODERS[item[0]](*item[1:])


def _encode_clock(clock: datetime | time) -> tuple[str, int, str | None]:
    return clock.isoformat(), clock.fold, clock.tzinfo.key if isinstance(clock.tzinfo, ZoneInfo) else None


def _decode_clock(clock: datetime | time, fold: int, zone: str | None) -> datetime | time:
    return clock.replace(fold=fold, tzinfo=clock.tzinfo if zone is None else ZoneInfo(zone))


_ENCODERS: dict[type, Callable[[Any], tuple[Any, ...]]] = {
    float: lambda node: (repr(node),),
    bytes: lambda node: (node.hex(),),
    UUID: lambda node: (node.hex,),
    Decimal: lambda node: (str(node),),
    date: lambda node: (node.isoformat(),),
    timedelta: lambda node: (node.days, node.seconds, node.microseconds),
    time: _encode_clock,
    datetime: _encode_clock,
}
_DECODERS: dict[str, Callable[..., Any]] = {
    "str": lambda text: bytes.fromhex(text).decode("utf-8", "surrogatepass"),
    "int": lambda text: int(text, 16),
    "tuple": lambda *parts: tuple(map(_decode, parts)),
    "frozenset": lambda *parts: frozenset(map(_decode, parts)),
    "float": float,
    "bytes": bytes.fromhex,
    "uuid": UUID,
    "decimal": Decimal,
    "date": date.fromisoformat,
    "timedelta": timedelta,
    "time": lambda text, fold, zone: _decode_clock(time.fromisoformat(text), fold, zone),
    "datetime": lambda text, fold, zone: _decode_clock(datetime.fromisoformat(text), fold, zone),
}
