"""The route behind a distance, and the hub at which two labels meet."""

from typing import NamedTuple

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.labeling.trips import outline_trip
from hublab._errors import VerificationError
from hublab._graph.network import tree_path
from hublab._labeling.answerer import Answerer
from hublab._labeling.contents import Contents
from hublab._places.ends import Ends


class ArcPart(NamedTuple):
    """What a route takes of the arc on which it starts or ends."""

    arc: int
    start: float  # the share of the arc that lies before it
    share: float
    weight: float  # with the cost of the turn onto it


class Route(NamedTuple):
    """A route that stays on one road has only a first part."""

    first_part: ArcPart | None
    vertices: np.ndarray  # int32: those between the two parts
    last_part: ArcPart | None


class _Outline(NamedTuple):
    first_part: ArcPart | None
    last_part: ArcPart | None
    hub: int | None  # a vertex; None for a trip within one road
    way: tuple[int, int] | None  # the vertices between which the labels were asked; None if it passes only the hub


def find_route(contents: Contents, source: Ends, target: Ends) -> Route | None:
    """Between the first of each of these ends. It is as long as the labels' distance."""
    if source.are_places or target.are_places or contents.origin.paths == "custom":
        outline = _outline(contents, source, target)
        if outline is None:
            return None
    else:
        start, end = source.keys.item(), target.keys.item()
        outline = _Outline(None, None, None, (start, end if start == end else contents.graph.network.arrival[end]))
    if outline.way is None:
        return Route(
            outline.first_part, np.array([] if outline.hub is None else [outline.hub], np.int32), outline.last_part
        )
    vertices = _vertices(contents, *outline.way, outline.hub)
    return Route(outline.first_part, vertices, outline.last_part) if len(vertices) else None


def meeting_vertex(contents: Contents, source: Ends, target: Ends) -> int | None:
    """The hub that answers the query. None where there is no route, or one that passes no node."""
    outline = _outline(contents, source, target)
    return None if outline is None else outline.hub


def disagreement(contents: Contents, start: int, end: int) -> VerificationError:
    source_id, target_id = contents.ids_of([start, end]).tolist()
    return VerificationError(f"from {source_id!r} to {target_id!r} the labels do not agree with their graph")


def _outline(contents: Contents, source: Ends, target: Ends) -> _Outline | None:
    answerer = Answerer.of(contents, source.are_places or target.are_places)
    found = outline_trip(answerer.reader(backward=False), answerer.reader(backward=True), source, target)
    if found is None:
        return None
    first, last, rank, slots = found
    parts = first and ArcPart(*first), last and ArcPart(*last)
    if rank is None:
        key = source.keys.item()
        return _Outline(*parts, key if key >= 0 else None, None)
    hub = contents.details().hub_vertex.item(rank)
    if slots is None:
        return _Outline(*parts, hub, None)
    network = contents.graph.network
    vertex_in_backward_slot = network.slots[1] if network.has_turns else network.arrival
    return _Outline(*parts, hub, (slots[0], vertex_in_backward_slot.item(slots[1])))


def _vertices(contents: Contents, start: int, end: int, hub: int | None) -> np.ndarray:
    if contents.origin.paths == "custom" and hub is not None:
        # Such labels may answer above the distance, so no search can follow them.
        _, parents_from_start = shortest_path_tree(contents.graph.network.forward, start)
        _, parents_from_hub = shortest_path_tree(contents.graph.network.forward, hub)
        return np.array(tree_path(parents_from_start, hub) + tree_path(parents_from_hub, end)[1:], np.int32)
    vertices = contents.route_finder.vertices(start, end)
    if vertices is None:
        raise disagreement(contents, start, end)
    return vertices
