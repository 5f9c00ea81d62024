"""List the arcs of a data frame: a pandas or Arrow table, or a dict of columns."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

from hublab._graph.arc_list import ArcList
from hublab._graph.table_arcs import TableRows, table_arcs
from hublab._places.points import geometry_of
from hublab._tables.column_plan import ColumnOptions, Heading, plan_columns
from hublab._tables.column_sample import ColumnSample
from hublab._tables.direction_words import Words, words_of
from hublab._tables.frame_columns import FrameColumns


def frame_arcs(frame: Any, options: ColumnOptions, nodes: Any, *, has_coordinates: bool) -> ArcList:
    columns = FrameColumns(frame)
    plan = plan_columns(Heading(columns.names, numeric=(), is_frame=True), options)

    def column(position: int) -> Any:
        return columns.in_rows_of(position, plan.ends[0])

    sources, targets = map(column, plan.ends)
    arcs = ArcList.of_ids(sources, targets, None, options.is_directed(True), nodes, has_nodes_option=True)
    reverse_weights = None
    if plan.weight is not None:
        arcs.weights = arcs.read_weights(column(plan.weight), allow_missing=plan.reverse_weight is not None)
    if plan.reverse_weight is not None:
        reverse_weights = arcs.read_weights(column(plan.reverse_weight), allow_missing=True)
    for name, position in plan.kept.items():
        arcs.keep(name, column(position))
    if has_coordinates and (geometry := geometry_of(frame)) is not None:
        tags = frame.reindex(columns=["highway", "tunnel"])
        arcs.add_road_details(lambda name: (geometry if name == "geometry" else tags[name]).tolist())

    def words(position: int) -> Words | None:
        values = column(position)
        if position != plan.oneway and not _has_length(values, len(arcs.tails)):
            return None
        found = words_of(values)
        arcs.check_length(len(found.codes), "directions")
        return found

    def sample(position: int) -> ColumnSample:
        return ColumnSample(_cells(columns.stored(position)))

    return table_arcs(plan, TableRows(arcs, reverse_weights, words, sample))


def _has_length(values: Any, length: int) -> bool:
    """A dict may hold other things beside its columns."""
    is_column = isinstance(values, Sized) and not isinstance(values, str) and getattr(values, "ndim", 1) == 1
    return is_column and len(values) == length


def _cells(column: Any) -> Iterable[Any]:
    """The values as Python objects, made only as they are asked for. Empty ones may be left out."""
    if hasattr(column, "drop_null"):  # Arrow
        return (cell.as_py() for cell in column.drop_null())
    if isinstance(column, Mapping):
        return column.values()
    if isinstance(column, str) or not isinstance(column, Iterable):
        return ()
    return column.dropna() if hasattr(column, "dropna") else column
