"""Saving and loading, and what a damaged file may do."""

import contextlib
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from truth import KINDS, assert_exact, label_sets, random_case

import hublab
from hublab._core.labeling.store import checksum
from hublab._labeling import hub_file

FILES = Path(__file__).parent / "files"


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize("mmap", [True, False])
def test_everything_survives(tmp_path, weights, shape, mmap):
    case = random_case(2, weights, shape, 80, degree=3)
    labels = hublab.build(case.graph, "max", effort=0)
    labels.save(tmp_path / "a.hub")
    loaded = hublab.load(tmp_path / "a.hub", mmap=mmap)
    assert_exact(loaded, case)
    assert label_sets(loaded) == label_sets(labels)
    assert (repr(loaded.graph), loaded.graph.resolution) == (repr(case.graph), case.graph.resolution)
    assert loaded.report(effort=0).to_dict() == labels.report(effort=0).to_dict()
    loaded.save(tmp_path / "b.hub")
    assert (tmp_path / "a.hub").read_bytes() == (tmp_path / "b.hub").read_bytes()


def test_format_version_1_opens():
    """The files of a released version are never made again."""
    zones = hublab.load(FILES / "version-1-zones.hub")
    assert zones.graph.nodes.tolist() == ["a", "b", ("c", 3), 4]
    assert (zones.graph.no_through.tolist(), zones.method, zones.distance("a", 4)) == (["a", "b"], "hierarchy", 4.5)
    assert zones.path("a", 4) == ["a", ("c", 3), 4]
    for name, scale in (("narrow", 1), ("wide", 2**33)):
        ring = hublab.load(FILES / f"version-1-{name}.hub")
        steps = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
        np.testing.assert_array_equal(ring.matrix(ring.graph.nodes), scale * np.minimum(steps, 40 - steps))
        assert ring.verify() == 1600
    ring = hublab.load(FILES / "version-1-narrow.hub")
    assert hublab.Certificate.load(FILES / "version-1.certificate").verify(ring.graph) > 150


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    case = random_case(1, "ties", "zones", 80, degree=4)
    path = tmp_path_factory.mktemp("saved") / "good.hub"
    hublab.build(case.graph, method="hierarchy").save(path)
    return case, path.read_bytes()


def write(folder, data):
    # A new file each time: Windows cannot overwrite one that is mapped.
    path = folder / f"{os.urandom(6).hex()}.hub"
    path.write_bytes(data)
    return path


def flipped(data, place, bits=0x10):
    return data[:place] + bytes([data[place] ^ bits]) + data[place + 1 :]


def test_a_flipped_byte_anywhere_is_refused(tmp_path):
    data = (FILES / "version-1-zones.hub").read_bytes()
    for place in range(len(data)):
        with pytest.raises(hublab.FormatError):
            hublab.load(write(tmp_path, flipped(data, place)))


def test_other_damage_is_named(tmp_path, saved):
    _, data = saved
    for damaged, message in [
        (b"", "not a hublab label file"),
        (b"p sp 1 0\n", "not a hublab label file"),
        (data[:9], "cut short"),
        (data[:400], "cut short"),
        (data[:-1], "cut short"),
        (data + b"\0", "damaged"),
        (data[:8] + b"\2" + data[9:], "later format version"),
    ]:
        for mmap in (True, False):
            with pytest.raises(hublab.FormatError, match=message):
                hublab.load(write(tmp_path, damaged), mmap=mmap)


def queries(labels):
    yield lambda: labels.distance(3, 70)
    yield lambda: labels.distances([1, 79], [79, 2]).tolist()
    yield lambda: labels.path(5, 66)
    yield lambda: labels.hub(70, 4)
    yield lambda: labels.matrix([0, 77], [5, 6, 78]).tolist()
    yield lambda: labels.targets([1, 2, 70]).nearest(9, 2)[1].tolist()
    yield lambda: labels.nearest([9, 71], [1, 2, 70], 2, reverse=True).distance.tolist()
    yield lambda: labels.label(75, True)[0].tolist()
    yield lambda: labels.order.tolist()


def test_checking_on_first_use_gives_an_error_or_the_right_answer(tmp_path, saved, monkeypatch):
    monkeypatch.setattr(hub_file, "_CHECKED_AT_ONCE", 0)
    _, data = saved
    right = [query() for query in queries(hublab.load(write(tmp_path, data)))]
    opened = 0
    for place in np.random.default_rng(0).integers(0, len(data), 400).tolist():
        with pytest.raises(hublab.FormatError):
            labels = hublab.load(write(tmp_path, flipped(data, place, 0x81)))
            opened += 1
            for query, answer in zip(queries(labels), right, strict=True):
                with contextlib.suppress(hublab.FormatError):
                    assert query() == answer
            labels.verify(1)
    assert opened > 300


def resealed(data):
    """With all checksums made right again, by the description of the format alone."""
    data = bytearray(data)
    flags, _, nodes, _, dense = struct.unpack_from("<IQIII", data, 12)
    table = [struct.unpack_from("<QQ", data, 64 + 24 * i) for i in range(13)]
    rows, width = nodes * (1 + (flags & 1)), 8 if flags & 2 else 4
    offset = np.frombuffer(bytes(data), "<u4", rows + 1, table[0][0]).tolist()
    for group, first in enumerate(range(0, rows, 64)):
        end, total = min(first + 64, rows), group
        spans = (4 * first, 4 * end + 4), (first * dense * width, end * dense * width)
        spans += ((offset[first] * (32 + 8 * width), offset[end] * (32 + 8 * width)),)
        for (start, _), (low, high) in zip(table, spans, strict=False):
            total = described_checksum(data[start + low : start + high], total)
        struct.pack_into("<Q", data, table[3][0] + 8 * group, total)
    for i, (start, size) in list(enumerate(table))[3:]:
        struct.pack_into("<Q", data, 80 + 24 * i, checksum(bytes(data[start : start + size])))
    struct.pack_into("<Q", data, 376, described_checksum(data[:376], 0))
    return bytes(data)


def described_checksum(data, seed):
    def mix(state, word):
        state = (state ^ word) * 0x9E3779B97F4A7C15 % 2**64
        return (state << 29 | state >> 35) % 2**64

    lanes = [1, 2, 3, 4]
    for words in struct.iter_unpack("<4Q", data + bytes(-len(data) % 32)):
        lanes = list(map(mix, lanes, words))
    for word in (len(data), *lanes):
        seed = mix(seed, word)
    return seed


def test_damage_that_the_checksums_miss_cannot_crash_a_query(tmp_path, saved):
    _, data = saved
    assert resealed(data) == data
    rng, outcomes = np.random.default_rng(1), set()
    sections = [struct.unpack_from("<QQ", data, 64 + 24 * i) for i in range(13)]
    for start, size in [section for section in sections if section[1]] * 30:
        damaged = flipped(data, start + int(rng.integers(size)), 1 << int(rng.integers(8)))
        try:
            labels = hublab.load(write(tmp_path, resealed(damaged)))
            for query in queries(labels):
                query()
            labels.verify(5, workers=1)
            outcomes.add("answered")
        except hublab.HublabError as error:
            outcomes.add(type(error).__name__)
    assert {"answered", "FormatError"} <= outcomes


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    labels, path = hublab.load(FILES / "version-1-narrow.hub"), tmp_path / "a.hub"
    path.write_bytes(b"old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        labels.save(path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a.hub", b"old")]
    with pytest.raises(FileNotFoundError, match=r"absent.a\.hub"):
        labels.save(tmp_path / "absent" / "a.hub")
