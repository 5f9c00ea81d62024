"""Small OpenStreetMap files on a grid."""

import io
from itertools import pairwise
from xml.sax.saxutils import quoteattr

from truth import great_circle

import hublab

# Node 10 * row + column lies in a grid with steps of 0.001°.
GRID = {10 * row + column: (8 + column / 1000, 50 + row / 1000) for row in range(5) for column in range(1, 10)}
ROAD = {"highway": "residential"}


def tags(given):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in given.items())


def relation(members, given):
    """The inside of a restriction. Each role has a list of ways, or one node."""
    parts = [
        f'<member type="{"way" if isinstance(ids, list) else "node"}" ref="{member}" role="{role}"/>'
        for role, ids in members.items()
        for member in (ids if isinstance(ids, list) else [ids])
    ]
    return "".join(parts) + tags({"type": "restriction"} | given)


def osm_text(ways, points=GRID, node_tags=None, ways_first=False, relations=()):
    nodes = [
        f'<node id="{node}" lon="{x:.7f}" lat="{y:.7f}">{tags((node_tags or {}).get(node, {}))}</node>'
        for node, (x, y) in points.items()
    ]
    lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{node}"/>' for node in way) + f"{tags(given)}</way>"
        for number, (way, given) in enumerate(ways, 100)
    ]
    last = [f'<relation id="{number}">{inside}</relation>' for number, inside in enumerate(relations, 1)]
    body = "\n".join((lines + nodes[::-1] if ways_first else nodes + lines) + last)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def read(ways, points=GRID, node_tags=None, **options):
    return hublab.read_graph(io.StringIO(osm_text(ways, points, node_tags)), **options)


def metres(*nodes, points=GRID):
    return sum(great_circle(points[one], points[other]) for one, other in pairwise(nodes))
