"""The turn restrictions of an OpenStreetMap file, as runs of arcs that no route may take."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hublab._formats.osm.profiles import Profile
from hublab._graph.turns import Run, TurnRules

_MOVES = ("left_turn", "right_turn", "straight_on", "u_turn")
_FORBIDDING = frozenset([*(f"no_{move}" for move in _MOVES), "no_entry", "no_exit"])
_REQUIRING = frozenset(f"only_{move}" for move in _MOVES)
# These tell the times in an older way than `restriction:conditional` does.
_TIME_KEYS = ("day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time")
# Real restrictions pass a few arcs. The work for one grows with the cube of their number.
_MOST_VIA_ARCS = 64


class Member(NamedTuple):
    kind: str  # "n" for a node, "w" for a way
    id: int
    role: str


class Relation(NamedTuple):
    tags: Mapping[str, str]
    members: list[Member]

    def ids(self, kind: str, role: str) -> list[int]:
        return list(dict.fromkeys(member.id for member in self.members if (member.kind, member.role) == (kind, role)))


class MapArcs(NamedTuple):
    """For each arc. Those of a way come in its order, and the loops before its barriers after all others."""

    ways: np.ndarray
    tails: np.ndarray  # the ids of nodes
    heads: np.ndarray
    is_backward: np.ndarray
    is_stub: np.ndarray  # whether it is such a loop


class Restrictions(NamedTuple):
    rules: TurnRules
    num_obeyed: int
    num_conditional: int
    num_broken: int  # also those with a way that the file lacks, or that the profile cannot take


def restriction_keys(profile: Profile) -> list[str]:
    """Those that can hold a restriction for the profile, the most specific first."""
    return [*(f"restriction:{mode}" for mode in _modes(profile)), "restriction"] if profile.is_vehicle else []


def find_restrictions(relations: list[Relation], profile: Profile, arcs: MapArcs) -> Restrictions:
    relations = [relation for relation in relations if _concerns(relation.tags, profile)]
    matcher = _Matcher(arcs, relations)
    forbidden: set[Run] = set()
    required: dict[Run, set[int]] = defaultdict(set)  # after these arcs, a route must take one of those
    num_conditional = num_broken = 0
    for relation in relations:
        value = next((relation.tags[key] for key in restriction_keys(profile) if key in relation.tags), None)
        if value is None or value.endswith("_on_red") or any(key in relation.tags for key in _TIME_KEYS):
            num_conditional += 1
            continue
        runs = matcher.runs_of(relation) if value in _FORBIDDING | _REQUIRING else []
        num_broken += not runs
        if value in _FORBIDDING:
            forbidden.update(runs)
            continue
        for run in runs:
            for length in range(1, len(run)):
                required[run[:length]].add(run[length])
    for beginning, allowed in required.items():
        forbidden.update((*beginning, arc) for arc in matcher.arcs_after(beginning[-1]) if arc not in allowed)
    num_obeyed = len(relations) - num_conditional - num_broken
    return Restrictions(TurnRules.forbidding(sorted(forbidden)), num_obeyed, num_conditional, num_broken)


def _modes(profile: Profile) -> tuple[str, ...]:
    return (*profile.modes, "vehicle")


def _concerns(tags: Mapping[str, str], profile: Profile) -> bool:
    keys = restriction_keys(profile)
    exceptions = {word.strip() for word in tags.get("except", "").replace(",", ";").split(";")}
    own_value = next((tags[key] for key in keys if key in tags), None)
    is_tagged = own_value != "none" and any(key in tags or f"{key}:conditional" in tags for key in keys)
    return tags.get("type", "restriction") in keys and is_tagged and exceptions.isdisjoint(_modes(profile))


class _Matcher:
    """Finds the arcs that the members of relations stand for."""

    def __init__(self, arcs: MapArcs, relations: list[Relation]) -> None:
        self._arcs = arcs
        named_ways = [member.id for relation in relations for member in relation.members if member.kind == "w"]
        of_named_ways = np.flatnonzero(np.isin(arcs.ways, named_ways))
        self._of_way = _grouped(of_named_ways, arcs.ways)
        self._leaving = _grouped(np.flatnonzero(np.isin(arcs.tails, arcs.heads[of_named_ways])), arcs.tails)

    def arcs_after(self, arc: int) -> list[int]:
        return self._leaving[int(self._arcs.heads[arc])]

    def runs_of(self, relation: Relation) -> list[Run]:
        """One for each `from` way and each `to` way that fit. There are none if the relation is broken."""
        via_nodes, via_ways = relation.ids("n", "via"), relation.ids("w", "via")
        if len(via_nodes) == 1 and not via_ways:
            middles: list[tuple[int, Run, int]] = [(via_nodes[0], (), via_nodes[0])]
        elif 0 < len(via_ways) <= _MOST_VIA_ARCS and not via_nodes:
            paths = self._paths_along(via_ways)
            middles = [(self._arcs.tails[path[0]], path, self._arcs.heads[path[-1]]) for path in paths]
        else:
            return []
        runs = []
        for from_way in relation.ids("w", "from"):
            for to_way in relation.ids("w", "to"):
                fitting = [
                    (first, *path, last)
                    for start, path, end in middles
                    for first in self._arcs_at(from_way, self._arcs.heads, start)
                    for last in self._arcs_at(to_way, self._arcs.tails, end)
                ]
                # A way that runs on through the junction has two arcs there, and nothing says which is meant.
                if len(fitting) == 1:
                    runs += fitting
        return runs

    def _arcs_at(self, way: int, ends: np.ndarray, node: int) -> list[int]:
        return [arc for arc in self._of_way[way] if ends[arc] == node and not self._arcs.is_stub[arc]]

    def _paths_along(self, ways: list[int]) -> list[Run]:
        """The runs that take each way from end to end. Editors do not always keep the ways in their order."""
        paths = []
        for first_way in ways:
            for path in self._chains(first_way):
                left = [way for way in ways if way != first_way]
                while left and (step := self._way_from(int(self._arcs.heads[path[-1]]), left)):
                    left.remove(step[0])
                    path += step[1]
                if not left and len(path) <= _MOST_VIA_ARCS:
                    paths.append(path)
        return paths

    def _way_from(self, node: int, ways: list[int]) -> tuple[int, Run] | None:
        chains = ((way, chain) for way in ways for chain in self._chains(way))
        return next(((way, chain) for way, chain in chains if self._arcs.tails[chain[0]] == node), None)

    def _chains(self, way: int) -> list[Run]:
        """The way's arcs in each direction in which it is open from end to end."""
        _, tails, heads, is_backward, is_stub = self._arcs
        arcs = [arc for arc in self._of_way[way] if not is_stub[arc]]
        forward = [arc for arc in arcs if not is_backward[arc]]
        backward = [arc for arc in reversed(arcs) if is_backward[arc]]
        return [tuple(run) for run in (forward, backward) if run and np.array_equal(heads[run[:-1]], tails[run[1:]])]


def _grouped(arcs: np.ndarray, keys: np.ndarray) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for arc, key in zip(arcs.tolist(), keys[arcs].tolist(), strict=True):
        groups[key].append(arc)
    return groups
