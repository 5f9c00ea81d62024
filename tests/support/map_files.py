"""Small OpenStreetMap files on a grid."""

import io
from itertools import pairwise
from xml.sax.saxutils import quoteattr

from truth import great_circle

import hublab

# Node 10 * row + column lies in a grid with steps of 0.001°.
GRID = {10 * row + column: (8 + column / 1000, 50 + row / 1000) for row in range(5) for column in range(1, 10)}
ROAD = {"highway": "residential"}


def osm_text(ways, points=GRID, node_tags=None, ways_first=False):
    def tags(given):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in given.items())

    nodes = [
        f'<node id="{node}" lon="{x:.7f}" lat="{y:.7f}">{tags((node_tags or {}).get(node, {}))}</node>'
        for node, (x, y) in points.items()
    ]
    lines = [
        f'<way id="{number}">' + "".join(f'<nd ref="{node}"/>' for node in way) + f"{tags(given)}</way>"
        for number, (way, given) in enumerate(ways, 100)
    ]
    body = "\n".join(lines + nodes[::-1] if ways_first else nodes + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def read(ways, points=GRID, node_tags=None, **options):
    return hublab.read_graph(io.StringIO(osm_text(ways, points, node_tags)), **options)


def metres(*nodes, points=GRID):
    return sum(great_circle(points[one], points[other]) for one, other in pairwise(nodes))
