import datetime as dt
import enum
import random
from collections import namedtuple
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from hublab import FormatError, GraphError, UnknownNode
from hublab._graph.id_codec import decode_ids, encode_ids
from hublab._graph.nodes import NodeIndex
from hublab._tables.values import objects

INTEGER_IDS = {
    "consecutive": np.arange(1, 101),
    "shuffled": np.r_[1, 3, 2, 4:101],
    "large": np.r_[np.arange(10**12, 10**12 - 120_000, -3), 1:101],
}


@pytest.mark.parametrize("name", INTEGER_IDS)
@pytest.mark.parametrize("count", [3, 90])
def test_every_kind_of_collection(name, count):
    ids = INTEGER_IDS[name]
    index, wanted = NodeIndex(ids), np.arange(1, count + 1)
    assert index.start == (1 if name == "consecutive" else None)
    arrays = [wanted.astype(dtype) for dtype in (np.int8, np.uint64, ">i4", np.float32, object)]
    others = [range(1, count + 1), wanted.tolist(), iter(wanted), pd.Series(wanted, dtype="Int64")]
    for nodes in (*arrays, *others, np.repeat(wanted, 2)[::2], np.broadcast_to(wanted, count)):
        numbers = index.numbers(nodes)
        assert numbers.dtype == np.int32
        assert numbers.flags.c_contiguous
        assert ids[numbers].tolist() == wanted.tolist()
    assert ids[index.numbers({5})].tolist() == [5]
    assert ids[index.number(np.float64(2))] == 2
    assert len(index.numbers([])) == 0


@pytest.mark.parametrize("name", INTEGER_IDS)
@pytest.mark.parametrize("stray", [0, -1, 1.5, "1", 2**64 - 1, 2**32 + 1, float("nan"), None, True])
def test_absent_ids_are_named(name, stray):
    index = NodeIndex(INTEGER_IDS[name])
    for nodes in ([1] * 50 + [stray], np.array([stray] * 50)):
        with pytest.raises(UnknownNode, match=f"node {stray!r} is not"):
            index.numbers(nodes)
    with pytest.raises(UnknownNode, match=f"node {stray!r} is not"):
        index.number(stray)


def test_large_index_searches_with_the_given_sorter():
    ids = INTEGER_IDS["large"]
    index = NodeIndex(ids, start=None, sorter=np.argsort(ids).astype(np.int32))
    assert [index.number(node) for node in ids[::997]] == list(range(0, len(ids), 997))
    assert "_numbers" not in vars(index)


def test_consecutive_ids_far_from_zero():
    index = NodeIndex(np.arange(2**62, 2**62 + 3))
    assert index.numbers(np.array([2**62 + 2, 2**62], np.uint64)).tolist() == [2, 0]


def test_single_ids_and_collections():
    index = NodeIndex(objects([(0, 1), (1, 1), "ab"]))
    assert all(map(index.is_single, [(0, 1), (9, 9), "ab", "zz", 4, np.int8(1), np.array(3)]))
    assert not any(map(index.is_single, [((0, 1), "ab"), [(0, 1)], (), range(2), np.arange(2), {"ab"}]))
    assert not NodeIndex(np.arange(3)).is_single((0, 1))


def test_printed_ids():
    assert NodeIndex(np.array([7, -2])).parse(["-2", " 7", "7.0"]).tolist() == [1, 0, 0]
    assert NodeIndex(objects(["Ko\u0308ln", "Zürich"])).parse(["Zu\u0308rich", "Köln"]).tolist() == [1, 0]
    mixed = NodeIndex(objects(["007", 7, (1, "a"), 2.5, "8", 9, "9"]))
    assert mixed.parse(["007", "7", "(1, 'a')", "(1,'a')", "2.5", "8"]).tolist() == [0, 1, 2, 2, 3, 4]
    with pytest.raises(UnknownNode, match="several nodes"):
        mixed.parse(["9"])
    with pytest.raises(UnknownNode, match="'007'"):
        NodeIndex(np.array([7])).parse(["007"])
    with pytest.raises(UnknownNode, match="node 8 is not in the graph, but '8' is"):
        mixed.number(8)


STORABLE = [
    *("", "Zürich 🚲", "\ud83d\udeb2", "a\0b", -3, 10**5000, 0.1, float("inf"), True, b"\xff"),
    *((), (1, (None, "x")), frozenset([1, "a"]), UUID(int=5), Decimal("1.50"), dt.date(2020, 2, 29)),
    *(dt.time(1, 2, 3, 4), dt.timedelta(-1, 2, 3), dt.datetime(2020, 1, 1, tzinfo=dt.UTC)),
    dt.datetime(2020, 10, 25, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
]


def test_ids_survive_with_their_type():
    back = decode_ids(encode_ids(objects(STORABLE)), len(STORABLE)).tolist()
    assert back == STORABLE
    assert list(map(type, back)) == list(map(type, STORABLE))
    assert repr(back[-1]) == repr(STORABLE[-1])
    scalars = objects([np.int8(1), (np.str_("a"), np.float32(0.5)), np.datetime64("2020-01-01T00:00", "ns")])
    assert repr(decode_ids(encode_ids(scalars), 3).tolist()) == repr([1, ("a", 0.5), dt.datetime(2020, 1, 1)])


@pytest.mark.parametrize("node", [object(), (1j,), namedtuple("P", "x")(1), enum.IntEnum("E", "a").a])
def test_other_ids_are_refused(node):
    with pytest.raises(GraphError, match="cannot be saved"):
        encode_ids(objects([node]))


def test_damaged_ids():
    for data in (b"", b"{}", b"[1,1]", b"[1]", b"[null,1]", b"[[],1]", b'[["x"],1]', b"[" * 100_000):
        with pytest.raises(FormatError):
            decode_ids(data, 2)
    ids = objects(node for node in STORABLE if node != 10**5000)
    sound, rng, refused = encode_ids(ids), random.Random(0), 0
    for _ in range(2000):
        data = bytearray(sound)
        data[rng.randrange(len(data))] = rng.choice(b'[]",019ax\xff')
        try:
            assert len(decode_ids(data, len(ids))) == len(ids)
        except FormatError:
            refused += 1
    assert refused
