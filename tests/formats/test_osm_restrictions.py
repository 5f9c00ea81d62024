"""The turn restrictions of OpenStreetMap files."""

import heapq
import io
from itertools import pairwise

import numpy as np
import pytest
from map_files import GRID, ROAD, metres, osm_text, relation

import hublab
from hublab._cli.main import main

# A crossing at 13, whose four arms are the ways 100 to 103. A ring joins the ends of the last two.
CROSSING = [([12, 13], ROAD), ([13, 23], ROAD), ([13, 14], ROAD), ([13, 3], ROAD), ([14, 4, 3], ROAD)]
LEFT = {"from": [100], "via": 13, "to": [101]}


def path(relations, source, target, ways=CROSSING, **options):
    graph = hublab.read_graph(io.StringIO(osm_text(ways, relations=relations)), **options)
    return hublab.build(graph).path(source, target)


def turns_left(tags, **options):
    return path([relation(LEFT, tags)], 12, 23, **options) == [12, 13, 23]


def test_a_forbidden_turn_is_not_taken():
    assert path([relation(LEFT, {"restriction": "no_left_turn"})], 12, 23) == [12, 13, 14, 13, 23]
    assert turns_left({"restriction": "no_left_turn"}, turns=False)


def test_a_street_behind_a_forbidden_turn_cannot_be_reached():
    assert path([relation(LEFT, {"restriction": "no_left_turn"})], 12, 23, CROSSING[:2]) == []


def test_only_forbids_every_other_turn():
    only = [relation({"from": [100], "via": 13, "to": [103]}, {"restriction": "only_right_turn"})]
    assert path(only, 12, 3) == [12, 13, 3]
    assert path(only, 12, 23) == [12, 13, 3, 13, 23]
    assert path(only, 23, 12) == [23, 13, 12]


@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ({"restriction": "no_left_turn"}, {"car", "bike"}),
        ({"restriction": "no_left_turn", "except": "psv; bicycle"}, {"car"}),
        ({"restriction": "no_left_turn", "except": "motorcar"}, {"bike"}),
        ({"restriction:motorcar": "no_left_turn"}, {"car"}),
        ({"restriction:bicycle": "no_left_turn"}, {"bike"}),
        ({"restriction:vehicle": "no_left_turn"}, {"car", "bike"}),
        ({"type": "restriction:motorcar", "restriction": "no_left_turn"}, {"car"}),
        ({"restriction": "no_left_turn", "restriction:bicycle": "none"}, {"car"}),
        ({"restriction:hgv": "no_left_turn"}, set()),
        ({"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"}, set()),
        ({"restriction": "no_left_turn", "hour_on": "7", "hour_off": "9"}, set()),
        ({"restriction": "no_right_turn_on_red"}, set()),
    ],
)
def test_whom_a_restriction_binds(tags, binds):
    assert {profile for profile in ("car", "bike", "foot") if not turns_left(tags, profile=profile)} == binds


def test_broken_and_conditional_restrictions_are_counted_and_skipped(tmp_path, capsys):
    no_left = {"restriction": "no_left_turn"}
    relations = [
        relation(LEFT, no_left),
        relation(LEFT, {"restriction:conditional": "no_left_turn @ wet"}),
        relation({"from": [100], "to": [102]}, no_left),
        relation({"from": [100], "via": 14, "to": [102]}, no_left),
        relation({"from": [100], "via": 13, "to": [999]}, {"restriction": "only_straight_on"}),
    ]
    (tmp_path / "map.osm").write_text(osm_text(CROSSING, relations=relations))
    main(["build", str(tmp_path / "map.osm"), "-o", str(tmp_path / "map.hub")])
    assert "1 turn restriction (1 conditional and 3 broken skipped)" in capsys.readouterr().err
    assert hublab.load(tmp_path / "map.hub").path(12, 14) == [12, 13, 14]


@pytest.mark.parametrize("seed", range(12))
def test_restrictions_via_ways_equal_a_search_that_remembers_its_last_steps(seed):
    """Each step of a grid is a way, and the restrictions are random walks, which overlap."""
    rng = np.random.default_rng(seed)
    nodes = [node for node in GRID if node % 10 <= 4 and node < 30]
    steps = [(one, other) for one in nodes for other in (one + 1, one + 10) if other in nodes]
    way_of = {frozenset(step): number for number, step in enumerate(steps, 100)}
    neighbours = {node: [other for other in nodes if frozenset([node, other]) in way_of] for node in nodes}
    relations, forbidden = [], set()
    while len(relations) < 14:
        walk = [rng.choice(nodes).item()]
        for _ in range(rng.integers(2, 5)):
            walk.append(rng.choice(neighbours[walk[-1]]).item())
        if len(set(walk)) < len(walk):
            continue
        first, *middle, last = (way_of[frozenset(step)] for step in pairwise(walk))
        kind = "only_straight_on" if len(relations) < 2 and seed % 2 else "no_u_turn"
        if kind.startswith("only"):
            if any(run[:2] == tuple(walk[:2]) for run in forbidden):
                continue
            for length in range(2, len(walk)):
                forbidden |= {(*walk[:length], node) for node in neighbours[walk[length - 1]] if node != walk[length]}
        else:
            forbidden.add(tuple(walk))
        relations.append(relation({"from": [first], "via": middle or walk[1], "to": [last]}, {"restriction": kind}))

    text = osm_text([(list(step), ROAD) for step in steps], relations=relations)
    graph = hublab.read_graph(io.StringIO(text), weight="length")
    labels = hublab.build(graph)
    for source in nodes:
        expected, seen, heap = {}, set(), [(0, (source,))]
        while heap:
            length, walk = heapq.heappop(heap)
            if walk in seen or any(walk[start:] in forbidden for start in range(len(walk))):
                continue
            seen.add(walk)
            expected.setdefault(walk[-1], length)
            for node in neighbours[walk[-1]]:
                heapq.heappush(heap, (length + metres(walk[-1], node), (*walk[-4:], node)))
        truth = [expected.get(node, np.inf) for node in nodes]
        np.testing.assert_allclose(labels.distances(source, nodes), truth, atol=0.1)
