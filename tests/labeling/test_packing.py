"""The packed layout holds any labels exactly, and its file is as documented."""

import pickle
import struct

import numpy as np
import pytest
from hub_format import HubFile
from made_up_labels import NUM_NODES, NUM_RICH, made_up_labels
from scipy.sparse.csgraph import dijkstra
from truth import tick_matrix

import hublab
from hublab._core.labeling.store import Store
from hublab._labeling import packing, row_format
from hublab._labeling.labeling import contents_of, from_entries
from hublab._runtime.runner import Runner

RICH = np.arange(NUM_RICH)
PAIRS = np.indices((NUM_RICH, NUM_RICH)).reshape(2, -1)


@pytest.fixture(scope="module", params=[30, 57, 60])
def made_up(request):
    return made_up_labels(0, most_bits=request.param)


def assert_holds(labels, made_up):
    np.testing.assert_array_equal(labels.distances(*PAIRS), made_up.distances.ravel())
    assert [labels.distance(s, t) for s, t in PAIRS.T[::7].tolist()] == made_up.distances.ravel()[::7].tolist()
    np.testing.assert_array_equal(labels.matrix(RICH), made_up.distances)
    for node, expected in enumerate(made_up.ticks_by_hub):
        hubs, ticks = contents_of(labels).label(node, backward=False)
        assert dict(zip(hubs.tolist(), ticks.tolist(), strict=True)) == expected


def repacked(labels, workers=1):
    contents = contents_of(labels)
    return from_entries(labels.graph, contents.entries(), contents.origin, Runner(workers))


@pytest.mark.parametrize("simd", ["", "scalar"])
def test_any_labels_are_held_exactly(made_up, simd, monkeypatch):
    monkeypatch.setenv("HUBLAB_SIMD", simd)
    assert_holds(pickle.loads(pickle.dumps(made_up.labels)), made_up)


def test_version_1_holds_them_too(made_up, tmp_path):
    made_up.labels.save(tmp_path / "1.hub", version=1)
    assert_holds(hublab.load(tmp_path / "1.hub"), made_up)


def force_format(monkeypatch, **fields):
    monkeypatch.setattr(packing, "choose_format", lambda *given: row_format.choose_format(*given)._replace(**fields))


@pytest.mark.parametrize(("num_top_hubs", "head_size"), [(64, 18), (128, 45), (320, 160)])
def test_any_format_gives_the_same_answers(made_up, num_top_hubs, head_size, tmp_path, monkeypatch):
    force_format(monkeypatch, num_top_hubs=num_top_hubs, head_size=head_size)
    repacked(made_up.labels).save(tmp_path / "a.hub")
    assert_holds(hublab.load(tmp_path / "a.hub"), made_up)


@pytest.mark.parametrize("head_size", [18, 32, 4096])
def test_paths_in_any_format(head_size, tmp_path, monkeypatch):
    force_format(monkeypatch, num_top_hubs=64, head_size=head_size)
    graph = hublab.generators.road_network(400)
    hublab.build(graph, method="hierarchy", effort=0).save(tmp_path / "a.hub")
    labels = hublab.load(tmp_path / "a.hub")
    lengths = tick_matrix(graph).toarray()
    truth = dijkstra(tick_matrix(graph))
    for s, t in np.random.default_rng(0).integers(0, 400, (300, 2)).tolist():
        path = labels.path(s, t)
        assert (path[0], path[-1]) == (s, t)
        assert lengths[path[:-1], path[1:]].all()
        assert lengths[path[:-1], path[1:]].sum() == truth[s, t]


def test_the_file_is_as_documented(made_up, tmp_path):
    made_up.labels.save(tmp_path / "a.hub")
    file = HubFile((tmp_path / "a.hub").read_bytes())
    vertex_of_rank = np.frombuffer(file.part(4), "<i4")
    rows = [file.row(node) for node in range(NUM_RICH)]
    for row, expected in zip(rows, made_up.ticks_by_hub, strict=True):
        assert {vertex_of_rank[rank]: ticks for rank, ticks in row.ticks_by_rank.items()} == expected
    shared_ranks = set()
    for s, t in PAIRS.T[PAIRS[0] != PAIRS[1]].tolist():
        shared = {rank for rank in rows[s].ticks_by_rank.keys() & rows[t].ticks_by_rank if rank >= file.top_hubs}
        assert not shared or rows[s].signature & rows[t].signature
        shared_ranks |= shared
    assert min(shared_ranks) < 2**16 <= max(shared_ranks)


def test_the_bytes_depend_on_neither_threads_nor_pieces(tmp_path, monkeypatch):
    labels = hublab.build(hublab.generators.road_network(500), method="hierarchy", effort=0)
    repacked(labels).save(tmp_path / "a.hub")
    monkeypatch.setattr("hublab._pieces._ENTRIES_IN_PIECE", 100)
    repacked(labels, workers=3).save(tmp_path / "b.hub")
    assert (tmp_path / "a.hub").read_bytes() == (tmp_path / "b.hub").read_bytes()


def test_tails_may_lie_in_any_order(tmp_path):
    hublab.build(hublab.generators.road_network(300), method="hierarchy", effort=0).save(tmp_path / "a.hub")
    file = HubFile((tmp_path / "a.hub").read_bytes())
    rows = [file.row(number) for number in range(file.num_rows)]
    tails = [file.part(2, row.tail_start, row.tail_end) for row in rows]
    (index_offset, _), _, (tails_offset, _) = file.places[:3]
    start = 0
    for number in np.random.default_rng(0).permutation(file.num_rows).tolist():
        struct.pack_into("<Q", file.data, index_offset + 16 * number, start)
        file.data[tails_offset + start : tails_offset + start + len(tails[number])] = tails[number]
        start += len(tails[number])
    assert start > 0
    (tmp_path / "b.hub").write_bytes(file.resealed())
    assert hublab.load(tmp_path / "b.hub").verify() == 300**2


def test_tails_beyond_4_gigabytes(made_up):
    """The zeros before them are never touched, and so take no memory."""
    contents = contents_of(made_up.labels)
    index, heads, tails = contents.store.arrays
    gap = 2**32 + 5
    try:
        far_tails = np.zeros(gap + len(tails), np.uint8)
    except MemoryError:
        pytest.skip("there is no address space for 4 GB")
    far_tails[gap:] = tails
    far_index = index.copy()
    far_index.view(np.int64)[:, 0] += gap
    arguments = ((far_index, heads, far_tails), contents.store.layout, NUM_NODES, NUM_NODES, 1)
    store = Store(*arguments, Store(*arguments).group_sums(), "far.hub")
    answers = np.empty(NUM_RICH**2)
    store.distances(*PAIRS.astype(np.int32), answers)
    np.testing.assert_array_equal(answers, made_up.distances.ravel())


def test_a_huge_arc_widens_only_the_labels_that_cross_it():
    nodes = np.arange(3000)
    weights = np.random.default_rng(0).integers(1, 100, 2999)
    sizes = []
    for last_weight in (1, 2**50):
        weights[-1] = last_weight
        labels = hublab.build(hublab.Graph.from_edges(nodes[:-1], nodes[1:], weights), method="hierarchy", effort=0)
        assert labels.distance(0, 2999) == weights.sum()
        sizes.append(labels.nbytes)
    assert sizes[1] < 1.05 * sizes[0]
