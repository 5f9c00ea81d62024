"""The one place that chooses a table's columns, for text tables, Parquet, GraphML and frames alike.

A reader describes its columns in a `Heading` and gets a `ColumnPlan`. It fetches the columns that the plan
lists, and hands them to `table_arcs`, which checks the choice against all rows. A new role for a column is a
field of `ColumnOptions` and one of `ColumnPlan`; `_given_columns` finds it, and nothing is then guessed about it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hublab._errors import FormatError, OptionError
from hublab._runtime.wording import option
from hublab._tables.columns import given_column, listing, named_column
from hublab._tables.usual_names import (
    DirectionName,
    direction_name,
    is_label,
    is_reverse_weight,
    usual_ends,
    usual_weights,
)

ROLES = ("source", "target", "weight", "reverse_weight", "oneway")


@dataclass(frozen=True, kw_only=True)
class ColumnOptions:
    """What the user said about the columns. None is "not said". With `hops`, no weight is read."""

    source: Any = None
    target: Any = None
    weight: Any = None
    reverse_weight: Any = None
    oneway: Any = None
    keep: tuple[Any, ...] = ()
    hops: bool = False
    directed: bool | None = None

    def is_directed(self, default: bool) -> bool:
        """What the user says, or else what the format does."""
        if self.oneway is not None or self.reverse_weight is not None:
            return True
        return default if self.directed is None else self.directed


@dataclass(frozen=True)
class Heading:
    """What is known about a table before its rows are read."""

    names: Sequence[Any]
    numeric: Sequence[bool]  # by their declared type or, in a text table, by the first rows
    is_frame: bool = False  # then a number is a name and not a position, and no weight is taken unasked
    has_ends: bool = True  # a GraphML edge keeps its ends apart from its attributes
    kind: str = "column"
    fallback_weight: str | None = None  # is taken with a warning, where several names could be the weight


@dataclass(frozen=True)
class ColumnPlan:
    """Positions of columns. Without a weight, hops are counted."""

    names: Sequence[Any]
    ends: tuple[int, ...]
    weight: int | None
    reverse_weight: int | None
    oneway: int | None
    kept: dict[str, int]  # by the name of the attribute
    # Columns that are not used, but may show that the choice was wrong.
    other_weights: list[int]
    direction_hints: list[int]
    reverse_hint: int | None
    doubts: list[str]

    @property
    def used(self) -> list[int]:
        return [column for column in (*self.ends, self.weight, self.reverse_weight, self.oneway) if column is not None]

    @property
    def negative_cure(self) -> str:
        """What to add to the error about a negative weight."""
        if self.reverse_hint is None:
            return ""
        return f"; if that means no arc this way, give {option('reverse_weight', self.names[self.reverse_hint])}"

    def notes(self) -> list[str]:
        """For the command line's summary."""
        notes = [f"from {self.names[self.ends[0]]!r} to {self.names[self.ends[1]]!r}"] if self.ends else []
        if self.reverse_weight is not None:
            notes.append(f"reverse weights from {self.names[self.reverse_weight]!r}")
        if self.oneway is not None:
            notes.append(f"directions from {self.names[self.oneway]!r}")
        return notes


def plan_columns(heading: Heading, options: ColumnOptions) -> ColumnPlan:
    names = heading.names
    given = _given_columns(heading, options)
    ends = _choose_ends(names, given.get("source"), given.get("target")) if heading.has_ends else ()
    # A frame has no guessed or numbered columns, so one that serves twice was meant to.
    if not heading.is_frame:
        _check_distinct(names, ends, given)
    free = [column for column in range(len(names)) if column not in (*ends, *given.values())]

    kept = _kept_columns(heading, options.keep)
    weight = given.get("weight")
    other_weights: list[int] = []
    doubts: list[str] = []
    if weight is None and not options.hops:
        other_weights = [column for column in free if _could_be_weight(names[column])]
        if not heading.is_frame:
            weight, doubts = _choose_weight(heading, other_weights)
            other_weights = [column for column in other_weights if column != weight]
    if "reverse_weight" in given and weight is None:
        raise OptionError(f"{option('reverse_weight')} needs {option('weight')} too, the column for the way forward")

    reverse_hints = [column for column in free if is_reverse_weight(names[column])]
    reverse_hint = reverse_hints[0] if reverse_hints and "reverse_weight" not in given else None
    direction_hints = []
    if options.directed is None and "oneway" not in given and "reverse_weight" not in given:
        direction_hints = [column for column in free if direction_name(names[column])]
        if reverse_hint is not None:
            doubts.append(ignored_column(names[reverse_hint], "reverse_weight", directed=True))
    return ColumnPlan(
        names=names,
        ends=ends,
        weight=weight,
        reverse_weight=given.get("reverse_weight"),
        oneway=given.get("oneway"),
        kept=kept,
        other_weights=other_weights,
        direction_hints=direction_hints,
        reverse_hint=reverse_hint,
        doubts=doubts,
    )


def ignored_column(name: Any, role: str, directed: bool) -> str:
    """The warning about a column that bears on the direction of the rows."""
    return (
        f"the column {name!r} is ignored, and each row is read as a {'one' if directed else 'two'}-way arc; "
        f"give {option(role, name)} to use it, or else {option('directed', True)} or {option('directed', False)}"
    )


def weight_choices(names: Sequence[Any], columns: Sequence[int]) -> str:
    choices = listing(names[column] for column in columns)
    return f"give {option('weight')} from: {choices}; or {option('weight', False)} to count hops"


def _given_columns(heading: Heading, options: ColumnOptions) -> dict[str, int]:
    """For each role that the user gave a column, its position."""
    find = named_column if heading.is_frame else given_column
    given: dict[str, int] = {}
    for role in ROLES:
        wanted = getattr(options, role)
        # The ends of a frame are never guessed, and pandas allows None as a name.
        if wanted is None and not (heading.is_frame and role in ("source", "target")):
            continue
        if role in ("oneway", "reverse_weight") and options.directed is False:
            raise OptionError(
                f"{option(role)} gives each row its own direction, so it does not go with {option('directed', False)}"
            )
        if role in ("oneway", "reverse_weight") and isinstance(wanted, bool):
            raise OptionError(f"{role} must name a {heading.kind}, not {wanted!r}")
        given[role] = find(heading.names, wanted, role, heading.kind)
    return given


def _kept_columns(heading: Heading, keep: tuple[Any, ...]) -> dict[str, int]:
    find = named_column if heading.is_frame else given_column
    kept = {}
    for wanted in keep:
        column = find(heading.names, wanted, "keep", heading.kind)
        kept[kept_name(heading.names[column], wanted)] = column
    return kept


def kept_name(column_name: Any, wanted: Any) -> str:
    """An attribute is named as the user spelled it or, if they gave a position, as the table does."""
    return wanted if isinstance(wanted, str) and not wanted.isdigit() else str(column_name)


def _check_distinct(names: Sequence[Any], ends: tuple[int, ...], given: dict[str, int]) -> None:
    if ends and ends[0] == ends[1]:
        raise OptionError(f"{option('source')} and {option('target')} name the same column")
    for role, column in given.items():
        if column in ends and role not in ("source", "target"):
            raise OptionError(f"the column {names[column]!r} cannot be both an end and {option(role)}")


def _choose_ends(names: Sequence[Any], source: int | None, target: int | None) -> tuple[int, int]:
    if source is not None and target is not None:
        return source, target
    pairs = [pair for pair in usual_ends(names) if source in (None, pair[0]) and target in (None, pair[1])]
    if len(pairs) != 1:
        raise FormatError(
            "cannot tell which columns are the ends; "
            f"give {option('source')} and {option('target')} from: {listing(names)}"
        )
    return pairs[0]


def _could_be_weight(name: Any) -> bool:
    return not is_label(name) and direction_name(name) in (None, DirectionName.TYPE)


def _choose_weight(heading: Heading, candidates: list[int]) -> tuple[int | None, list[str]]:
    """The one column that is named like a weight, and any doubt. Hops are counted only if none could be one."""
    names = heading.names
    usual = [candidates[place] for place in usual_weights([names[column] for column in candidates])]
    if len(usual) == 1:
        return usual[0], []
    for column in usual:
        if names[column] == heading.fallback_weight:
            return column, [f"cannot tell the weight, so {names[column]!r} is taken; {weight_choices(names, usual)}"]
    possible = usual or [column for column in candidates if heading.numeric[column]]
    if possible:
        raise FormatError(f"cannot tell the weight; {weight_choices(names, possible)}")
    return None, []
