"""What a command is asked about: nodes by their ids, or points."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import click
import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._formats.queries.nodes import nodes_in, pairs_in
from hublab._formats.queries.points import PointColumn, PointTable, read_point_pairs, read_points
from hublab._graph.components import largest_part
from hublab._graph.graph import counted
from hublab._graph.locating import Locator
from hublab._graph.record import GraphRecord
from hublab._labeling.contents import Contents
from hublab._places.coordinates import Coordinates
from hublab._places.crs import in_system_of
from hublab._places.ends import NOWHERE, Ends
from hublab._places.places import Spots, ends_on, spots_of
from hublab._places.snapping import Snapper
from hublab._places.vetting import Demands, check_max_distance
from hublab._runtime.once import once
from hublab._tables.columns import listing, matching
from hublab._tables.input_file import open_input
from hublab._tables.spelling import plain_number
from hublab._tables.values import objects

# Tenths of a metre. A plane's unit is not known, so its distances keep their digits.
_MOVE_DECIMALS = 1
_NO_COORDINATES = "the labels have no coordinates; build them from a map, or with --coordinates"


class Stops(NamedTuple):
    ends: Ends
    nodes: np.ndarray  # ids: for a spot that of its arc's nearer end, and None for a missing point
    names: np.ndarray  # what the user calls them
    moved: np.ndarray | None = None  # how far each point is from its spot or node; None if nodes were given
    spots: Spots | None = None

    def details(self, side: str, chosen: np.ndarray | slice = slice(None)) -> dict[str, np.ndarray]:
        """The further columns of a result, which tell where the points went."""
        if self.moved is None:
            return {}
        return {f"{side}_node": self.nodes[chosen], f"{side}_moved": self.moved[chosen]}


class Pairs(NamedTuple):
    sources: Stops
    targets: Stops
    names: np.ndarray | None = None  # of the rows


class StopOptions(NamedTuple):
    encoding: str | None
    snap: str
    max_distance: float
    errors: str
    onto: str | None
    name: tuple[str, ...]


class StopFinder:
    def __init__(self, contents: Contents, options: StopOptions) -> None:
        self._contents = contents
        self._options = options

    def of_numbers(self, numbers: np.ndarray) -> Stops:
        ids = self._contents.index.ids[numbers]
        return Stops(Ends(numbers), ids, ids)

    def all_nodes(self) -> Stops:
        return self.of_numbers(np.arange(len(self._contents.graph.index), dtype=np.int32))

    def of_word(self, word: str) -> Stops:
        """An id or, if it is none, a point that is written X,Y."""
        index = self._contents.index
        point = [plain_number(part.strip()) for part in word.split(",")]
        if len(point) != 2 or None in point or index.find_texts([word])[0] >= 0:
            return self.of_numbers(index.parse([word]))
        stops = self._of_points(np.array([point]), objects([word]), lambda _: "the point")
        assert stops.moved is not None
        if stops.nodes[0] is not None:
            goal = "node" if stops.spots is None else "a road at node"
            click.echo(f"moved {word} by {self._with_unit(stops.moved[0])} to {goal} {stops.nodes[0]}", err=True)
        return stops

    def of_file(self, path: str) -> Stops:
        """A list of nodes, or a table of points."""
        index = self._contents.index
        with open_input(path, self._options.encoding) as file:
            table = read_points(file, index, self._options.name)
            if table is None:
                chunks = nodes_in(file, index, self._header_hint("lon,lat"))
                return self.of_numbers(np.concatenate([np.empty(0, np.int32), *chunks]))
        (column,) = table.columns
        names = objects(map(str, range(1, len(column.points) + 1))) if table.names is None else table.names
        return self._of_column(table, column._replace(names=names))

    def pairs(self, path: str) -> Iterator[Pairs]:
        """Pairs of nodes come a part at a time, and pairs of points all at once."""
        index = self._contents.index
        with open_input(path, self._options.encoding) as file:
            has_coordinates = self._contents.graph.coordinates is not None
            table = read_point_pairs(file, index, self._options.name, has_coordinates=has_coordinates)
            if table is None:
                for sources, targets in pairs_in(file, index, self._header_hint("from_lon,from_lat,to_lon,to_lat")):
                    yield Pairs(self.of_numbers(sources), self.of_numbers(targets))
                return
        source_stops, target_stops = (self._of_column(table, column) for column in table.columns)
        yield Pairs(source_stops, target_stops, table.names)

    @property
    def _coordinates(self) -> Coordinates:
        if self._contents.graph.coordinates is None:
            raise GraphError(_NO_COORDINATES)
        return self._contents.graph.coordinates

    @once
    def _search(self) -> Snapper | Locator:
        graph, coordinates, onto = self._contents.graph, self._coordinates, self._options.onto
        if self._options.snap == "nodes":
            return Snapper(coordinates, largest_part(graph.network))
        return Locator(graph, None if onto is None else _arcs_named(graph, onto))

    def _header_hint(self, header: str) -> str:
        has_coordinates = self._contents.graph.coordinates is not None
        return f" (a table of points needs a header such as {header})" if has_coordinates else ""

    def _of_column(self, table: PointTable, column: PointColumn) -> Stops:
        if self._contents.graph.coordinates is None:
            raise GraphError(f"{table.file_name} holds points, but {_NO_COORDINATES}")

        def name_point(row: int) -> str:
            shown = table.names if column.names is None else column.names
            name = "" if shown is None else f" {shown[row]!r:.60}"
            return f"{table.file_name}, {table.place(row)}: the point{name}"

        subject = f"{table.file_name} has {column.origin}"
        points = in_system_of(self._coordinates, column.points, column.system, subject)
        stops = self._of_points(points, column.names, name_point)
        assert stops.moved is not None
        summary = f"read {table.file_name}: {counted(len(points), 'point')} from {column.origin}"
        if table.name_heading is not None and column.points is table.columns[0].points:
            summary += f", named by {table.name_heading!r}"
        click.echo(summary + self._describe_moves(stops.moved, table), err=True)
        return stops

    def _describe_moves(self, moved: np.ndarray, table: PointTable) -> str:
        num_missing = np.count_nonzero(np.isnan(moved))
        missing = f"; {num_missing:,} missing" if num_missing else ""
        if num_missing == len(moved):
            return missing
        furthest = int(np.nanargmax(moved))
        median, most = self._with_unit(np.nanmedian(moved)), self._with_unit(moved[furthest])
        goals = self._options.snap
        return f"; moved to {goals} by a median of {median}, and at most {most} ({table.place(furthest)}){missing}"

    def _of_points(self, points: np.ndarray, names: np.ndarray | None, name_point: Callable[[int], str]) -> Stops:
        graph, search = self._contents.graph, self._search
        demands = Demands(check_max_distance(self._options.max_distance), self._options.errors, name_point)
        if isinstance(search, Snapper):
            numbers, moved = search.snap(points, demands)
            ends = Ends(numbers, np.zeros(len(numbers)) if NOWHERE in numbers else None)
            spots = None
        else:
            places = search.locate(points, demands)
            ends, moved, spots = ends_on(graph.layout, places), places.gap, spots_of(places)
            numbers = np.where(spots.fraction <= 0.5, graph.topology.tails[spots.arc], graph.topology.heads[spots.arc])
        nodes = graph.index.ids[numbers]
        if NOWHERE in ends.keys:
            nodes = nodes.astype(object)
            nodes[ends.keys == NOWHERE] = None
        moved = moved.round(_MOVE_DECIMALS) if self._coordinates.geographic else moved
        return Stops(ends, nodes, nodes if names is None else names, moved, spots)

    def _with_unit(self, distance: float) -> str:
        return f"{distance:,.0f} m" if self._coordinates.geographic else f"{distance:.4g}"


def _arcs_named(graph: GraphRecord, onto: str) -> np.ndarray:
    """The mask for NAME, which takes each arc whose attribute is true, or for NAME=VALUE,VALUE."""
    name, has_values, listed = onto.partition("=")
    names = list(graph.topology.attributes)
    found = matching(names, name)
    if len(found) != 1:
        raise OptionError(f"--onto {name!r} names no kept attribute; those kept are: {listing(names) or 'none'}")
    values, texts = graph.topology.attributes[names[found[0]]]
    words = [word.strip() for word in listed.split(",")]
    if texts is not None:
        if not has_values:
            raise OptionError(f"{name!r} holds text, so list its values, as in --onto {name}=one,other")
        return np.array([text in words for text in texts.tolist()], bool)[values]
    if has_values:
        return np.isin(values, [number for number in map(plain_number, words) if number is not None])
    return np.nan_to_num(values) != 0


stops_file = click.Path(dir_okay=False, allow_dash=True)
_PARAMETERS = (
    click.option(
        "--snap",
        type=click.Choice(["roads", "nodes"]),
        default="roads",
        help="Move each point to the nearest spot on a road, or to the nearest node.  [default: roads]",
    ),
    click.option("--onto", metavar="NAME[=VALUE,...]", help="Only to arcs whose kept attribute is true, or is listed."),
    click.option(
        "--max-distance", type=click.FloatRange(0), default=math.inf, metavar="METRES", help="Move no point further."
    ),
    click.option(
        "--errors",
        type=click.Choice(["raise", "missing"]),
        default="raise",
        help="Refuse a blank or too distant point, or go on without it.  [default: raise]",
    ),
    click.option(
        "--name",
        metavar="COLUMN,...",
        callback=lambda _, __, listed: tuple(name.strip() for name in listed.split(",")) if listed else (),
        help="The column that names the points: the first of these that a table has.",
    ),
    click.option("--encoding", metavar="NAME", help="The code page of the tables, such as cp1252."),
)


def stop_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options for points to a command, which is then called with the keyword `stops`."""

    @functools.wraps(command)
    def with_options(**values: Any) -> Any:
        options = StopOptions(*(values.pop(name) for name in StopOptions._fields))
        if options.snap == "nodes" and options.onto is not None:
            raise click.UsageError("--onto chooses roads, so it does not go with --snap nodes")
        return command(stops=options, **values)

    decorated: Callable[..., Any] = with_options
    for parameter in reversed(_PARAMETERS):
        decorated = parameter(decorated)
    return decorated
