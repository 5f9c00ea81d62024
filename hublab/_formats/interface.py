"""What the reader of a graph format is given, and what it gives back."""

from dataclasses import dataclass, field

from hublab._graph.arc_list import ArcList
from hublab._tables.layout import TableOptions


@dataclass(frozen=True, kw_only=True)
class ReadOptions(TableOptions):
    """The arguments of `read_graph` that bear on single formats."""

    node_id: str | None = None
    profile: str | None = None
    restrictions: bool | None = None  # whether to obey those of a map; by default unless all its arcs run both ways

    def gives(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if name == "keep" else value is not None


@dataclass
class Reading:
    """The arcs of a file, the name of its format, and where the weights came from."""

    arcs: ArcList
    format: str
    weight_origin: str | None = None
    notes: list[str] = field(default_factory=list)
