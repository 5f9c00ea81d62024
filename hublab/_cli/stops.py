"""The places that a command is asked about: nodes by their ids, or points that are moved to nodes."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import click
import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._formats.queries.nodes import nodes_in, pairs_in
from hublab._formats.queries.points import Places, PlaceTable, find_pair_table, find_point_table
from hublab._graph.components import largest_part
from hublab._graph.graph import counted
from hublab._labeling.contents import Contents
from hublab._places.snapping import FAR_METRES, Snapper
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile, open_input
from hublab._tables.spelling import plain_number
from hublab._tables.values import objects

# Tenths of a metre. A plane's unit is not known, so its distances keep their digits.
_MOVE_DECIMALS = 1
_NO_COORDINATES = "the labels have no coordinates; build them from a map, or with --coordinates"


class Stops(NamedTuple):
    numbers: np.ndarray  # int32, of the nodes
    nodes: np.ndarray  # their ids
    names: np.ndarray  # what the user calls them
    moved: np.ndarray | None = None  # how far each point is from its node; None if nodes were given

    def details(self, side: str, chosen: np.ndarray | slice = slice(None)) -> dict[str, np.ndarray]:
        """The further columns of a result, which tell where the points went."""
        if self.moved is None:
            return {}
        return {f"{side}_node": self.nodes[chosen], f"{side}_moved": self.moved[chosen]}


class Pairs(NamedTuple):
    sources: Stops
    targets: Stops
    names: np.ndarray | None = None  # of the rows


class StopFinder:
    def __init__(self, contents: Contents, encoding: str | None, max_distance: float) -> None:
        self._contents = contents
        self._encoding = encoding
        self._max_distance = max_distance

    def of_numbers(self, numbers: np.ndarray) -> Stops:
        ids = self._contents.index.ids[numbers]
        return Stops(numbers, ids, ids)

    def all_nodes(self) -> Stops:
        return self.of_numbers(np.arange(len(self._contents.graph.index), dtype=np.int32))

    def of_word(self, word: str) -> Stops:
        """An id or, if it is none, a point that is written X,Y."""
        index = self._contents.index
        point = [plain_number(part.strip()) for part in word.split(",")]
        if len(point) != 2 or None in point or index.find_texts([word])[0] >= 0:
            return self.of_numbers(index.parse([word]))
        stops = self._snap(np.array([point]), objects([word]), lambda _: "the point")
        assert stops.moved is not None
        click.echo(f"moved {word} by {self._with_unit(stops.moved[0])} to node {stops.nodes[0]}", err=True)
        return stops

    def of_file(self, path: str) -> Stops:
        """A list of nodes, or a table of points."""
        index = self._contents.index
        with open_input(path, self._encoding) as file:
            table = find_point_table(file, index)
            if table is None:
                chunks = nodes_in(file, index, self._header_hint("lon,lat"))
                return self.of_numbers(np.concatenate([np.empty(0, np.int32), *chunks]))
            self._require_coordinates(file)
            places = table.read()
        names = objects(map(str, range(1, len(places.lines) + 1))) if places.names is None else places.names
        return self._snap_column(table, places, 0, names)

    def pairs(self, path: str) -> Iterator[Pairs]:
        """Pairs of nodes come a part at a time, and pairs of points all at once."""
        index = self._contents.index
        with open_input(path, self._encoding) as file:
            table = find_pair_table(file, index, has_coordinates=self._contents.graph.coordinates is not None)
            if table is None:
                for sources, targets in pairs_in(file, index, self._header_hint("from_lon,from_lat,to_lon,to_lat")):
                    yield Pairs(self.of_numbers(sources), self.of_numbers(targets))
                return
            self._require_coordinates(file)
            places = table.read()
        source_stops, target_stops = (self._snap_column(table, places, end, places.end_names[end]) for end in (0, 1))
        yield Pairs(source_stops, target_stops, places.names)

    @cached_property
    def _snapper(self) -> Snapper:
        graph = self._contents.graph
        if graph.coordinates is None:
            raise GraphError(_NO_COORDINATES)
        return Snapper(graph.coordinates, largest_part(graph.network))

    def _require_coordinates(self, file: InputFile) -> None:
        if self._contents.graph.coordinates is None:
            raise GraphError(f"{file.name} holds points, but {_NO_COORDINATES}")

    def _header_hint(self, header: str) -> str:
        has_coordinates = self._contents.graph.coordinates is not None
        return f" (a table of points needs a header such as {header})" if has_coordinates else ""

    def _snap_column(self, table: PlaceTable, places: Places, column: int, names: np.ndarray | None) -> Stops:
        point = table.points[column]
        if point.geographic is not None and point.geographic != self._snapper.geographic:
            graphs = "longitudes and latitudes" if self._snapper.geographic else "in a plane"
            raise OptionError(f"{table.file.name} has {table.axes(column)}, but the graph's coordinates are {graphs}")

        def name_point(row: int) -> str:
            shown = places.names if names is None else names
            name = "" if shown is None else f" {shown[row]!r:.60}"
            return f"{table.file.place(int(places.lines[row]))}: the point{name}"

        stops = self._snap(places.points[column], names, name_point)
        assert stops.moved is not None
        summary = f"read {table.file.name}: {counted(len(stops.moved), 'point')} from {table.axes(column)}"
        if table.name_column is not None and column == 0:
            summary += f", named by {table.heading(table.name_column)!r}"
        if len(stops.moved):
            furthest = int(np.argmax(stops.moved))
            median, most = self._with_unit(np.median(stops.moved)), self._with_unit(stops.moved[furthest])
            summary += f"; moved to nodes by a median of {median}, and at most {most} (line {places.lines[furthest]})"
        click.echo(summary, err=True)
        num_far = np.count_nonzero(stops.moved > FAR_METRES)
        if num_far and self._snapper.geographic and self._max_distance == math.inf:
            warn(
                f"{table.file.name} has {counted(int(num_far), 'point')} over {FAR_METRES:,} m from the graph; "
                f"give {option('max_distance')} to allow or to refuse that"
            )
        return stops

    def _snap(self, points: np.ndarray, names: np.ndarray | None, name_point: Callable[[int], str]) -> Stops:
        numbers, moved = self._snapper.snap(points, self._max_distance, name_point)
        nodes = self._contents.index.ids[numbers]
        moved = moved.round(_MOVE_DECIMALS) if self._snapper.geographic else moved
        return Stops(numbers, nodes, nodes if names is None else names, moved)

    def _with_unit(self, distance: float) -> str:
        return f"{distance:,.0f} m" if self._snapper.geographic else f"{distance:.4g}"


stops_file = click.Path(dir_okay=False, allow_dash=True)
encoding_option = click.option("--encoding", metavar="NAME", help="The code page of the tables, such as cp1252.")
max_distance_option = click.option(
    "--max-distance",
    type=click.FloatRange(0),
    default=math.inf,
    metavar="METRES",
    help="Refuse a point that is further from its node.",
)
