"""Trips between coordinates on real maps: how right and how fast beside OSRM, and what places and turns cost."""

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import common
import numpy as np
import peers
from scipy.spatial import KDTree

import hublab

_MAPS = ("porto.osm.pbf", "andorra.osm.pbf")
_SIDE = 1000
_TRIPS = 2000
_SINGLE_CALLS = 500
_SHORT_METRES = 2000
_METRES_IN_DEGREE = 111_195
_METRES_FROM_ROAD = 15
_ROUNDS = 5


def _extracts() -> list[Path]:
    paths = [Path(os.environ.get("HUBLAB_DATA") or "no data", "formats", name) for name in _MAPS]
    warnings.filterwarnings("ignore", ".*outside the largest strongly connected part")
    return [path for path in paths if path.exists()]


@cache
def _saved(extract: Path) -> Path:
    path = common.scratch(f"{extract.name}.hub")
    hublab.build(hublab.read_graph(extract), progress=False).save(path)
    return path


def _houses(graph: hublab.Graph, count: int) -> np.ndarray:
    """Points beside the roads: halfway or so along random arcs, and then some metres off in any direction."""
    rng = np.random.default_rng(0)
    arcs = graph.arcs().sample(count, replace=True, random_state=rng)
    points = graph.points().set_index("node")
    shares = rng.random((count, 1))
    between = points.loc[arcs.source].to_numpy() * shares + points.loc[arcs.target].to_numpy() * (1 - shares)
    on_roads = graph.locate(between)
    return np.column_stack([on_roads.x, on_roads.y]) + rng.normal(0, _METRES_FROM_ROAD / _METRES_IN_DEGREE, (count, 2))


def agreement() -> Iterator[dict]:
    for extract in _extracts():
        labels = hublab.load(_saved(extract))
        graph = labels.graph
        sources, targets = _near_pairs(_houses(graph, 10 * _TRIPS))
        _, theirs = peers.osrm(extract, "trips", sources, targets)
        at_spots = labels.distances(graph.locate(sources), graph.locate(targets), along="length")
        at_nodes = labels.distances(graph.snap(*sources.T)[0], graph.snap(*targets.T)[0], along="length")
        without_turns = hublab.build(hublab.read_graph(extract, turns=False), progress=False)
        yield {
            "map": extract.name,
            "short trips within 10% of OSRM's metres": _share_alike(at_spots, theirs),
            "if moved to nodes": _share_alike(at_nodes, theirs),
            "routes that break a restriction": _count_breaking(labels, extract),
            "with `turns=False`": _count_breaking(without_turns, extract),
        }


def _near_pairs(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    in_metres = points * [np.cos(np.radians(points[:, 1].mean())), 1] * _METRES_IN_DEGREE
    neighbours = KDTree(in_metres).query_ball_point(in_metres[:_TRIPS], _SHORT_METRES)
    return points[:_TRIPS], points[[rng.choice(some) for some in neighbours]]


def _share_alike(ours: np.ndarray, their_metres: list[float | None] | None) -> str | None:
    if their_metres is None:
        return None
    theirs = np.array(their_metres, float)
    is_short = (theirs > 0) & (theirs < _SHORT_METRES)
    return f"{np.mean(np.abs(ours - theirs)[is_short] <= 0.1 * theirs[is_short]):.1%} of {is_short.sum():,}"


def _count_breaking(labels: hublab.Labeling, extract: Path) -> str:
    restrictions = _restrictions_at_nodes(extract)
    places = labels.graph.locate(_houses(labels.graph, 2 * _TRIPS))
    count = 0
    for source, target in zip(places[:_TRIPS], places[_TRIPS:], strict=True):
        route = labels.route(source, target)
        count += any(
            (next_way == to_way and (next_way != way or head == tail)) == is_forbidden
            for (tail, via, way), (_, head, next_way) in pairwise(
                zip(route.source, route.target, route.osmid, strict=True)
            )
            for to_way, is_forbidden in restrictions.get((way, via), ())
        )
    return f"{count:,} of {_TRIPS:,}"


def _restrictions_at_nodes(extract: Path) -> dict[tuple[int, int], list[tuple[int, bool]]]:
    """Straight from the file: by the first way and the node, the second way and whether it is forbidden or required."""
    import osmium

    restrictions: dict[tuple[int, int], list[tuple[int, bool]]] = {}
    for relation in osmium.FileProcessor(extract, osmium.osm.RELATION).with_filter(
        osmium.filter.KeyFilter("restriction")
    ):
        members = {(member.type, member.role): member.ref for member in relation.members}
        is_plain = len(relation.members) == 3 and members.keys() == {("w", "from"), ("n", "via"), ("w", "to")}
        if is_plain and "motorcar" not in relation.tags.get("except", ""):
            rule = members["w", "to"], relation.tags["restriction"].startswith("no_")
            restrictions.setdefault((members["w", "from"], members["n", "via"]), []).append(rule)
    return restrictions


def speed() -> Iterator[dict]:
    for extract in _extracts()[:1]:
        labels = hublab.load(_saved(extract))
        sources, targets = _houses(labels.graph, 2 * _SIDE).reshape(2, _SIDE, 2)
        for task, (their_task, count, measure) in _TASKS.items():
            ends = sources[:count], targets[:count]
            ours, theirs = [], []
            for _ in range(_ROUNDS):
                ours.append(measure(_saved(extract), *ends))
                theirs.append(peers.osrm(extract, their_task, *ends)[0])
            scale = 1e3 if count == _SIDE else 1e3 / count
            their_best = None if None in theirs else min(theirs) * scale
            yield {
                "task": task,
                "ms": min(ours) * scale,
                "OSRM's ms": their_best,
                "times as fast": common.ratio(their_best, min(ours) * scale),
            }


def _tables(labels: hublab.Labeling, sources: np.ndarray, targets: np.ndarray, sums: tuple = (None,)) -> None:
    rows, columns = labels.graph.locate(sources), labels.graph.locate(targets)
    for along in sums:
        labels.matrix(rows, columns, along=along, workers=1)


def _trips(labels: hublab.Labeling, sources: np.ndarray, targets: np.ndarray) -> None:
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        start, end = labels.graph.locate(*source), labels.graph.locate(*target)
        labels.distance(start, end)
        labels.distance(start, end, along="length")


def _routes(labels: hublab.Labeling, sources: np.ndarray, targets: np.ndarray) -> None:
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        labels.route(labels.graph.locate(*source), labels.graph.locate(*target))


def _when_first(work: Callable[..., None], path: Path, sources: np.ndarray, targets: np.ndarray) -> float:
    return common.timed(partial(work, hublab.load(path), sources, targets))[0]


def _when_warm(work: Callable[..., None], path: Path, sources: np.ndarray, targets: np.ndarray) -> float:
    """After one call for other points, which prepares what all calls share."""
    labels = hublab.load(path)
    work(labels, targets[:1], sources[:1])
    return common.timed(partial(work, labels, sources, targets))[0]


_BOTH_TABLES = partial(_tables, sums=(None, "length"))
_TASKS = {
    f"{_SIDE:,} × {_SIDE:,} seconds": ("seconds", _SIDE, partial(_when_warm, _tables)),
    "with metres too, as the first call after `load`": (
        "seconds and metres",
        _SIDE,
        partial(_when_first, _BOTH_TABLES),
    ),
    "one trip's seconds and metres": ("trips", _SINGLE_CALLS, partial(_when_warm, _trips)),
    "one route with its arcs": ("routes", _SINGLE_CALLS, partial(_when_warm, _routes)),
}


def costs() -> Iterator[dict]:
    for extract in _extracts()[:1]:
        labels = hublab.load(_saved(extract))
        graph = labels.graph
        points = _houses(graph, 1_000_000)
        some = points[:100_000]
        places, nodes = graph.locate(points[: 2 * _SIDE]), graph.snap(*points[: 2 * _SIDE].T)[0]
        plain = hublab.read_graph(extract, turns=False)
        comparisons = {
            (f"a {_SIDE:,} × {_SIDE:,} matrix of places", "of nodes"): (
                partial(labels.matrix, places[:_SIDE], places[_SIDE:], workers=1),
                partial(labels.matrix, nodes[:_SIDE], nodes[_SIDE:], workers=1),
            ),
            ("`locate` of 100,000 points", "`snap`"): (partial(graph.locate, some), partial(graph.snap, *some.T)),
            ("`locate` of 1,000,000", "of 100,000"): (partial(graph.locate, points), partial(graph.locate, some)),
            ("`build` with restrictions", "without"): (
                partial(hublab.build, graph, progress=False),
                partial(hublab.build, plain, progress=False),
            ),
        }
        for (task, other), calls in comparisons.items():
            ours, beside = common.in_turns(dict(enumerate(calls)), _ROUNDS).values()
            yield {"what": f"{task}, ms", "figure": ours * 1e3, "beside": other, "times that": ours / beside}
        megabytes = labels.nbytes / 1e6
        ratio = labels.nbytes / hublab.build(plain, progress=False).nbytes
        yield {"what": "labels with restrictions, MB", "figure": megabytes, "beside": "without", "times that": ratio}
