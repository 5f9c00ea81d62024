"""Write and read a certificate: a line of magic, a line of JSON, five arrays, and the SHA-256 of all that."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hublab._errors import FormatError
from hublab._proof.price_check import DUAL_TYPES, Dual
from hublab._runtime.files import StrPath, replacing

_MAGIC = b"hublab certificate "
_VERSION = 1

Limits = Mapping[float, float] | None


def write(path: StrPath, bound: float, norms: Sequence[float], limits: Limits, total: int, dual: Dual) -> None:
    claim = {
        "lower_bound": bound,
        "norms": [repr(p) for p in norms],  # JSON has no infinity
        "limits": None if limits is None else list(limits.values()),
        "total": total,
        "labels": dual.weights.shape[1],
        "pairs": len(dual.pairs),
        "splits": len(dual.splits),
    }
    header = b"%s%d\n%s\n" % (_MAGIC, _VERSION, json.dumps(claim).encode())
    digest = hashlib.sha256()
    with replacing(path) as stream:
        for part in (header, *map(np.ndarray.tobytes, dual)):
            digest.update(part)
            stream.write(part)
        stream.write(digest.digest())


def read(path: StrPath) -> tuple[float, tuple[float, ...], Limits, int, Dual]:
    with Path(path).open("rb") as stream:
        magic = stream.readline(64)
        if not magic.startswith(_MAGIC):
            raise FormatError(f"{path}: this is not a hublab certificate")
        if magic != b"%s%d\n" % (_MAGIC, _VERSION):
            raise FormatError(f"{path}: the certificate is damaged, or has a later format version")
        header, body = stream.readline(1 << 20), stream.read()
    digest = hashlib.sha256(magic + header)
    digest.update(memoryview(body)[:-32])
    if digest.digest() != body[-32:]:
        raise FormatError(f"{path}: the certificate is cut short or damaged")
    try:
        claim = json.loads(header)
        norms, pairs = tuple(map(float, claim["norms"])), claim["pairs"]
        limits = None if claim["limits"] is None else dict(zip(norms, map(float, claim["limits"]), strict=True))
        shapes = ((len(norms), claim["labels"]), (pairs, 2), (pairs,), (pairs,), (claim["splits"],))
        arrays, start = [], 0
        for shape, dtype in zip(shapes, DUAL_TYPES, strict=True):
            arrays.append(np.frombuffer(body, dtype, math.prod(shape), start).reshape(shape))
            start += arrays[-1].nbytes
        if not all(0 < limit < math.inf for limit in (limits or {}).values()):
            raise ValueError("a limit is not a positive number")
        return claim["lower_bound"], norms, limits, claim["total"], Dual(*arrays)
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise FormatError(f"{path}: the certificate is malformed: {error}") from None
