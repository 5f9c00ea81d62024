"""OpenStreetMap files: cut the ways that a profile may use into arcs between junctions."""

from typing import NamedTuple

import numpy as np

from hublab._errors import OptionError
from hublab._formats.interface import Reading, ReadOptions
from hublab._formats.osm.profiles import PROFILES
from hublab._formats.osm.restrictions import MapArcs, Restrictions, find_restrictions
from hublab._formats.osm.ways import Ways, read_ways
from hublab._graph.arc_list import ArcList
from hublab._graph.graph import counted
from hublab._graph.nodes import NodeIndex
from hublab._places.coordinates import STEPS_PER_DEGREE, Coordinates, chords_in_metres, on_unit_sphere
from hublab._places.shapes import Bends
from hublab._runtime.options import one_of
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile
from hublab._tables.typed_column import ArcAttribute

# What each arc has whatever its tags, under the names that OSMnx uses too. The first two are always kept.
_LENGTH, _WAY_ID, _TIME = "length", "osmid", "travel_time"
_UNITS = {_TIME: "seconds", _LENGTH: "metres"}
# Centimetres and milliseconds.
_LENGTH_DECIMALS = 2
_TIME_DECIMALS = 3
_KMH_PER_METRE_A_SECOND = 3.6
# An extract may lack the nodes of ways that cross its border.
_USUAL_SHARE_MISSING = 0.05
_HOW_TO_GET_NODES = (
    "from Overpass, ask for 'out geom' rather than 'out center' or 'out' alone, and from osmium, keep referenced nodes"
)


class _Stretches(NamedTuple):
    """The parts of ways from one graph node to the next. All positions are in `Ways.nodes`.

    People also live on the last segment before a barrier. Such a *stub* is a loop, to the barrier and back.
    """

    first: np.ndarray
    last: np.ndarray
    way: np.ndarray
    metres: np.ndarray
    first_bend: np.ndarray
    num_bends: np.ndarray

    @property
    def is_stub(self) -> np.ndarray:
        return self.first == self.last


def read_osm(file: InputFile, options: ReadOptions) -> Reading:
    profile = one_of("profile", "car" if options.profile is None else options.profile, list(PROFILES))
    weight = one_of("weight", _TIME if options.weight is None else options.weight, list(_UNITS))
    if not all(isinstance(name, str) for name in options.keep):
        raise OptionError(f"{option('keep')} must name tags of the ways, such as 'name' or 'highway'")
    if not file.start:
        raise file.error(None, "the file is empty")
    keys = [name for name in options.keep if name not in (_LENGTH, _WAY_ID, _TIME)]
    ways = read_ways(file, PROFILES[profile], keys)
    if not len(ways.ids):
        raise file.error(None, f"there is no road for the profile {profile!r}; if there should be, the file is cut off")
    if not ways.is_located.any():
        raise file.error(None, f"the roads' nodes are missing from the file; {_HOW_TO_GET_NODES}")
    is_blocked = np.isin(ways.nodes, ways.barriers)
    is_usable = ways.is_located & ~is_blocked
    stretches = _cut(ways, is_usable, is_blocked & ways.is_located)
    if np.all(ways.nodes[stretches.first] == ways.nodes[stretches.last]):
        cause = "their nodes are missing from the file" if not ways.is_located.all() else "they are loops or blocked"
        raise file.error(None, f"no road for the profile {profile!r} leads from one node to another: {cause}")

    speeds = _speeds(ways, stretches, is_usable)
    directed = options.is_directed(True)
    arcs, map_arcs = _arcs(ways, stretches, speeds if directed else np.maximum(speeds, speeds[:, ::-1]))
    if not options.hops:
        arcs.weights = arcs.attributes[weight].values
    arcs.attributes = {name: arcs.attributes[name] for name in (_LENGTH, _WAY_ID, *options.keep)}
    for key in keys:
        if not any(ways.tags[key]):
            warn(f"{file.name}: {option('keep', key)} names a tag that no road has")

    notes = [f"profile {profile}"]
    obeys_restrictions = directed if options.restrictions is None else options.restrictions
    if obeys_restrictions and PROFILES[profile].is_vehicle:
        restrictions = find_restrictions(ways.relations, PROFILES[profile], map_arcs)
        arcs.restrictions = restrictions.rules
        notes += _restriction_notes(restrictions)
    else:
        notes.append("no turn restrictions")
    if missing := len(np.unique(ways.nodes[~ways.is_located])):
        notes.append(f"ways cut at {counted(missing, 'missing node')}")
        _warn_if_many_missing(file, missing, len(np.unique(ways.nodes)))
    if barriers := len(np.unique(ways.nodes[is_blocked])):
        notes.append(f"ways cut at {counted(barriers, 'barrier')}")
    return Reading(arcs, "OpenStreetMap", f"{weight} in {_UNITS[weight]}", notes)


def _warn_if_many_missing(file: InputFile, num_missing: int, num_nodes: int) -> None:
    if num_missing > _USUAL_SHARE_MISSING * num_nodes:
        warn(
            f"{file.name} lacks {num_missing:,} of the {num_nodes:,} nodes of its roads, which are cut there; "
            f"{_HOW_TO_GET_NODES}"
        )


def _restriction_notes(restrictions: Restrictions) -> list[str]:
    _, obeyed, conditional, broken = restrictions
    skipped = [f"{count:,} {kind}" for count, kind in ((conditional, "conditional"), (broken, "broken")) if count]
    return [counted(obeyed, "turn restriction") + (f" ({' and '.join(skipped)} skipped)" if skipped else "")]


def _cut(ways: Ways, is_usable: np.ndarray, is_barrier: np.ndarray) -> _Stretches:
    """A way is broken at a node that is not usable. Its pieces are cut wherever they meet others, or themselves."""
    way_of = ways.way_of_node
    way_goes_on = np.append(way_of[:-1] == way_of[1:], False)
    has_next = way_goes_on & is_usable & np.roll(is_usable, -1)
    has_previous = np.roll(has_next, 1)
    before_barrier = np.flatnonzero(way_goes_on & is_usable & np.roll(is_barrier, -1))
    after_barrier = np.flatnonzero(way_goes_on & is_barrier & np.roll(is_usable, -1)) + 1
    stubs = np.concatenate([before_barrier, after_barrier])
    barriers = np.concatenate([before_barrier + 1, after_barrier - 1])

    on_road = has_next | has_previous
    on_road[stubs] = True
    _, node_of_place, visits = np.unique(ways.nodes[on_road], return_inverse=True, return_counts=True)
    is_graph_node = has_next != has_previous
    is_graph_node[on_road] |= visits[node_of_place] > 1
    first = np.flatnonzero(is_graph_node & has_next)
    last = np.flatnonzero(is_graph_node & has_previous)

    in_space = on_unit_sphere(ways.points / STEPS_PER_DEGREE)
    steps = np.diff(in_space, axis=0, append=in_space[-1:])
    metres_to_next = chords_in_metres(np.sqrt(np.einsum("ij,ij->i", steps, steps)))
    metres = np.add.reduceat(metres_to_next * has_next, first)
    return _Stretches(
        first=np.concatenate([first, stubs]),
        last=np.concatenate([last, stubs]),
        way=way_of[np.concatenate([first, stubs])],
        metres=np.concatenate([metres, 2 * metres_to_next[np.minimum(stubs, barriers)]]),
        first_bend=np.concatenate([first + 1, barriers]),
        num_bends=np.concatenate([last - first - 1, np.ones_like(stubs)]),
    )


def _speeds(ways: Ways, stretches: _Stretches, is_usable: np.ndarray) -> np.ndarray:
    """Metres a second, forward and backward on each stretch. A ferry's duration counts if all its way is known."""
    speeds = ways.travel[:, :2] / _KMH_PER_METRE_A_SECOND
    seconds = ways.travel[:, 2]
    metres = np.bincount(stretches.way, stretches.metres, len(ways.ids))
    is_timed = (seconds > 0) & (metres > 0)
    is_timed[ways.way_of_node[~is_usable]] = False
    speeds[is_timed] = (speeds[is_timed] > 0) * (metres[is_timed] / seconds[is_timed])[:, None]
    speeds = speeds[stretches.way]
    speeds[stretches.is_stub] = speeds[stretches.is_stub].max(axis=1, keepdims=True)
    return speeds


def _arcs(ways: Ways, stretches: _Stretches, speeds: np.ndarray) -> tuple[ArcList, MapArcs]:
    """An arc for each stretch and each direction in which it is open, with every attribute that can be kept."""
    stretch, is_backward = np.nonzero(speeds)
    first, last, way, metres = (field[stretch] for field in stretches[:4])
    ends = np.concatenate([np.where(is_backward, last, first), np.where(is_backward, first, last)])
    ids, an_end, numbers = np.unique(ways.nodes[ends], return_index=True, return_inverse=True)
    tails, heads = numbers.astype(np.int32).reshape(2, -1)

    arcs = ArcList(NodeIndex(ids), tails, heads, None, directed=True)
    arcs.attributes = {
        _LENGTH: ArcAttribute(metres.round(_LENGTH_DECIMALS)),
        _WAY_ID: ArcAttribute(ways.ids[way]),
        _TIME: ArcAttribute((metres / speeds[stretch, is_backward]).round(_TIME_DECIMALS)),
        **{key: ArcAttribute.of_texts(values).taken(way) for key, values in ways.tags.items()},
    }
    arcs.coordinates = Coordinates(ways.points[ends[an_end]] / STEPS_PER_DEGREE, geographic=True)
    arcs.bends = _bends(ways, stretches).taken(stretch, is_backward == 1)
    arcs.no_stopping = ways.travel[way, 3] != 0
    return arcs, MapArcs(ways.ids[way], ids[tails], ids[heads], is_backward, first == last)


def _bends(ways: Ways, stretches: _Stretches) -> Bends:
    counts = stretches.num_bends
    lowest = np.cumsum(counts) - counts
    places = np.arange(counts.sum()) + np.repeat(stretches.first_bend - lowest, counts)
    return Bends(ways.points[places], np.column_stack([lowest, counts]).astype(np.int32))
