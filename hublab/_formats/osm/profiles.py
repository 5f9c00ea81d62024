"""Apply the rules to the tags of a way or a node: who may pass, in which direction and how fast."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hublab._formats.osm import quantities, rules
from hublab._formats.osm.rules import Directions, Kind, Mode, Speed
from hublab._places.lines import forbids_stopping

Tags = Mapping[str, str]

# A way can be open only if it has one of these keys.
WAY_KEYS = ("highway", "route", *(key for key, _ in rules.OTHER_WAYS))


class Travel(NamedTuple):
    """How a way is travelled. A speed is in km/h, and 0 where that direction is closed."""

    forward_speed: float
    backward_speed: float
    seconds: float = 0  # of a ferry's whole crossing, if they are given
    no_stopping: bool = False


class Profile:
    def __init__(self, mode: Mode) -> None:
        self._mode = mode
        self.modes = mode.own_keys
        self._access_keys = mode.own_keys + mode.wider_keys
        self._size_keys = (*mode.least_metres, *mode.least_tonnes)
        self.is_vehicle = "vehicle" in mode.wider_keys
        self._oneway_keys = [f"oneway:{key}" for key in self._access_keys if key != "access"]

    def way_keys(self) -> frozenset[str]:
        """All that `travel` looks at."""
        sides = ("", ":forward", ":backward")
        directed = [key + side for key in (*self._access_keys, "maxspeed") for side in sides]
        pairs = (*self._mode.closed_by, *self._mode.needs_permission_on, *rules.IMPLYING_ONEWAY)
        cycleways = [key + ending for key in rules.CYCLEWAY_KEYS for ending in ("", ":oneway")]
        others = ["duration", "oneway", "conveying", "tunnel", "foot", "bicycle", *(key for key, _ in pairs)]
        return frozenset([*WAY_KEYS, *directed, *self._oneway_keys, *self._size_keys, *cycleways, *others])

    def node_keys(self) -> tuple[str, ...]:
        """A node can stop the mode only if it has one of these."""
        return "barrier", *self._access_keys

    def travel(self, tags: Tags) -> Travel | None:
        """None if the way is closed to this mode."""
        is_crossing = tags.get("route") in rules.CROSSINGS
        kind = rules.CROSSINGS[tags["route"]] if is_crossing else _kind_of_road(tags)
        speed = None if kind is None else getattr(kind, self._mode.name)
        if speed is None or _has_any(tags, self._mode.closed_by) or self._is_too_small(tags):
            return None

        needs_permission = self._needs_permission(tags, speed)

        def kmh(side: str, is_its_direction: bool) -> float:
            if not is_its_direction or not self._may_use(tags, side, needs_permission):
                return 0
            return speed.kmh if is_crossing else self._kmh_on_road(tags, side, speed.kmh)

        directions = self._directions(tags)
        forward, backward = kmh("forward", directions.forward), kmh("backward", directions.backward)
        if not forward and not backward:
            return None
        if is_crossing:
            return Travel(forward, backward, quantities.seconds(tags.get("duration", "")), no_stopping=True)
        return Travel(forward, backward, no_stopping=forbids_stopping(tags.get("highway"), tags.get("tunnel")))

    def is_stopped_by(self, tags: Tags) -> bool:
        """For a node."""
        barrier = tags.get("barrier")
        is_across = _has_any(tags, rules.ACROSS_THE_ROAD) or "crossing" in tags
        if is_across and barrier in (None, "kerb"):
            return False
        if barrier is not None and self._is_too_small(tags):
            return True
        if tags.get("locked") == "yes" and barrier is not None:
            return self._access(tags, self.modes) is not True
        allowed = self._access(tags, self._access_keys)
        if allowed is not None:
            return not allowed
        return barrier in self._mode.barriers and not (barrier == "kerb" and tags.get("kerb") in rules.LOW_KERBS)

    def _is_too_small(self, tags: Tags) -> bool:
        too_narrow = (quantities.metres(tags.get(key, "")) < least for key, least in self._mode.least_metres.items())
        too_weak = (quantities.tonnes(tags.get(key, "")) < least for key, least in self._mode.least_tonnes.items())
        return not tags.keys().isdisjoint(self._size_keys) and (any(too_narrow) or any(too_weak))

    def _needs_permission(self, tags: Tags, speed: Speed) -> bool:
        by_tags = _has_any(tags, self._mode.needs_permission_on) or self._is_passenger_ferry(tags)
        return speed.needs_permission or by_tags

    def _may_use(self, tags: Tags, side: str, needs_permission: bool) -> bool:
        if needs_permission:
            return self._access(tags, self.modes, side) is True
        return self._access(tags, self._access_keys, side) is not False

    def _is_passenger_ferry(self, tags: Tags) -> bool:
        """For a car: one that lists walkers or bikes, and is silent about vehicles."""
        lists_passengers = tags.get("route") == "ferry" and ("foot" in tags or "bicycle" in tags)
        return self._mode.has_motor and lists_passengers and not self._access(tags, ("vehicle",))

    def _access(self, tags: Tags, keys: Iterable[str], side: str | None = None) -> bool | None:
        """What the first of these keys says that says anything. Of a list such as "taxi;destination", one suffices."""
        for key in keys:
            for value in filter(None, (tags.get(f"{key}:{side}") if side else None, tags.get(key))):
                words = {word.strip() for word in value.lower().split(";")}
                if words & rules.ALLOWING or not words.isdisjoint(self._access_keys):
                    return True
                if words & rules.FORBIDDING or words & rules.MODES:
                    return False
        return None

    def _kmh_on_road(self, tags: Tags, side: str, usual: float) -> float:
        if not self.is_vehicle:
            return usual
        if not self._mode.has_motor and tags.get("bicycle") == "dismount":
            return min(usual, rules.WALKING.kmh)
        words = (tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "")).lower().split(";")
        limits = [_speed_limit(word.strip(), tags.get("highway", ""), usual) for word in words]
        limit = min(filter(None, limits), default=usual)
        return limit if self._mode.has_motor else min(usual, limit)

    def _directions(self, tags: Tags) -> Directions:
        for key in self._oneway_keys:
            if tags.get(key) in rules.ONEWAY:
                return rules.ONEWAY[tags[key]]
        if not self.is_vehicle:
            return rules.CONVEYING.get(tags.get("conveying", ""), rules.BOTH_WAYS)
        implied = rules.FORWARD_ONLY if _has_any(tags, rules.IMPLYING_ONEWAY) else rules.BOTH_WAYS
        directions = rules.ONEWAY.get(tags.get("oneway", ""), implied)
        return directions if self._mode.has_motor else _with_cycleways(tags, directions)


PROFILES = {mode.name: Profile(mode) for mode in (rules.CAR, rules.BIKE, rules.FOOT)}


def _has_any(tags: Tags, pairs: Iterable[tuple[str, str]]) -> bool:
    return not tags.items().isdisjoint(pairs)


def _kind_of_road(tags: Tags) -> Kind | None:
    if "highway" in tags:
        return rules.HIGHWAYS.get(tags["highway"])
    return next((kind for (key, value), kind in rules.OTHER_WAYS.items() if tags.get(key) == value), None)


def _speed_limit(word: str, highway: str, usual: float) -> float:
    """0 for a value such as "signals"."""
    if word == "none":
        return rules.UNLIMITED_KMH.get(highway, 0)
    named = rules.NAMED_LIMITS.get(word.rpartition(":")[2])
    if named is None:
        return quantities.kmh(word)
    return min(named, usual) if usual <= rules.SLOW_KMH else named


def _with_cycleways(tags: Tags, of_road: Directions) -> Directions:
    """A lane or a track can open the other direction of a one-way street to bikes."""
    if any(tags.get(key, "").startswith("opposite") for key in rules.CYCLEWAY_KEYS):
        return rules.BOTH_WAYS
    of_lanes = [rules.ONEWAY.get(tags.get(f"{key}:oneway", ""), of_road) for key in rules.CYCLEWAY_KEYS]
    return Directions(*map(any, zip(of_road, *of_lanes, strict=True)))
