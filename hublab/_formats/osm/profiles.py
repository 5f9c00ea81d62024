"""Who may use an OpenStreetMap way, in which direction and how fast. docs/maps.md has the same tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hublab._places.lines import forbids_stopping

Tags = Mapping[str, str]

# For each `highway`, the km/h of a car, a bike and a walker. A negative speed holds only where the way's tags
# name that mode as allowed; 0 is never.
_SPEEDS = {
    "motorway": (110, -15, -5),
    "motorway_link": (60, -15, -5),
    "trunk": (90, 15, 5),
    "trunk_link": (50, 15, 5),
    "primary": (60, 15, 5),
    "primary_link": (40, 15, 5),
    "secondary": (50, 15, 5),
    "secondary_link": (40, 15, 5),
    "tertiary": (40, 15, 5),
    "tertiary_link": (30, 15, 5),
    "unclassified": (30, 15, 5),
    "residential": (30, 15, 5),
    "road": (30, 15, 5),
    "service": (15, 15, 5),
    "living_street": (10, 10, 5),
    "track": (-15, 12, 5),
    "path": (-10, 12, 5),
    "cycleway": (-10, 15, -5),
    "bridleway": (-10, -10, -5),
    "pedestrian": (-10, -10, 5),
    "footway": (-10, -10, 5),
    "corridor": (0, -5, 5),
    "platform": (0, -5, 5),
    "steps": (0, -2, 3),
}
_WALKING_SPEED = 5
_FERRY_SPEED = 20

_ALLOWING = frozenset(
    ["yes", "designated", "official", "permissive", "destination", "customers", "discouraged", "dismount"]
)
_FORBIDDING = frozenset(
    ["no", "private", "permit", "agricultural", "forestry", "delivery", "emergency", "military", "use_sidepath"]
)
# Whether each value of `oneway` allows travel (forward, backward). A reversible road follows a timetable.
_ONEWAY = {
    **dict.fromkeys(["yes", "true", "1"], (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys(["no", "false", "0", "alternating"], (True, True)),
    "reversible": (False, False),
}
_CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")

_WALLS = frozenset(["wall", "fence", "hedge"])
_STILES = _WALLS | {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_BOLLARDS = _STILES | {"bollard", "block", "chain", "jersey_barrier", "cycle_barrier", "bus_trap"}

_KMH_PER_UNIT = {None: 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(?:[a-z-]+:zone:?)?([0-9]{1,3}(?:\.[0-9]+)?) ?(km/h|kmh|kph|mph|knots)?")
# Also after a country, as in DE:urban.
_NAMED_SPEEDS = {"none": 130, "walk": _WALKING_SPEED, "living_street": 10, "urban": 50, "rural": 90}
_CLOCK = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,5})(?::([0-9]{1,2}))?")
_ISO_DURATION = re.compile(r"P(?:([0-9]{1,3})D)?(?:T(?:([0-9]{1,4})H)?(?:([0-9]{1,5})M)?(?:([0-9]{1,7})S)?)?")


class Travel(NamedTuple):
    """How a way is travelled. A speed is in km/h, and 0 where that direction is closed."""

    forward_speed: float
    backward_speed: float
    seconds: float = 0  # of a ferry's whole crossing, if they are given
    no_stopping: bool = False


@dataclass(frozen=True)
class Profile:
    column: int  # of `_SPEEDS`
    modes: tuple[str, ...]  # the keys that name this mode, the most specific first
    classes: tuple[str, ...]  # the wider keys, which can close a way but do not open a footway to cars
    barriers: frozenset[str]  # that stop it, unless their own tags allow it

    @property
    def is_car(self) -> bool:
        return "motorcar" in self.modes

    @property
    def is_vehicle(self) -> bool:
        return "vehicle" in self.classes

    def keys(self) -> frozenset[str]:
        """All that `travel` looks at."""
        directed = [
            f"{key}{side}" for key in (*self.modes, *self.classes, "maxspeed") for side in ("", ":forward", ":backward")
        ]
        oneways = [f"oneway:{mode}" for mode in self.modes]
        others = ["highway", "route", "duration", "oneway", "junction", "motorroad", "tunnel", "foot", "bicycle"]
        return frozenset([*directed, *oneways, *others, *_CYCLEWAY_KEYS])

    def travel(self, tags: Tags) -> Travel | None:
        """None if the way is closed to this mode."""
        is_ferry = tags.get("route") == "ferry"
        speed_on = self._ferry_speed if is_ferry else self._road_speed
        may_go_forward, may_go_backward = self._directions(tags)
        forward = speed_on(tags, "forward") if may_go_forward else 0
        backward = speed_on(tags, "backward") if may_go_backward else 0
        if not forward and not backward:
            return None
        seconds = _duration(tags.get("duration", "")) if is_ferry else 0
        return Travel(forward, backward, seconds, is_ferry or forbids_stopping(tags.get("highway"), tags.get("tunnel")))

    def is_stopped_by(self, tags: Tags) -> bool:
        """For a node with the key `barrier`."""
        allowed = _access(tags, self.modes)
        if allowed is None and (tags["barrier"] in self.barriers):
            return True
        return _access(tags, self.modes + self.classes) is False

    def _road_speed(self, tags: Tags, side: str) -> float:
        usual = _SPEEDS.get(tags.get("highway", ""), (0, 0, 0))[self.column]
        needs_permission = usual < 0 or (tags.get("motorroad") == "yes" and not self.is_car)
        if not usual or not self._may_use(tags, side, needs_permission):
            return 0
        limit = _speed_limit(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", ""))
        if self.is_car:
            return limit or abs(usual)
        if self.is_vehicle and tags.get("bicycle") == "dismount":
            limit = _WALKING_SPEED
        return min(abs(usual), limit) if limit and self.is_vehicle else abs(usual)

    def _ferry_speed(self, tags: Tags, side: str) -> float:
        # A ferry that lists walkers or bikes, and is silent about cars, is one for passengers.
        needs_permission = self.is_car and ("foot" in tags or "bicycle" in tags) and not _access(tags, ("vehicle",))
        return _FERRY_SPEED if self._may_use(tags, side, needs_permission) else 0

    def _may_use(self, tags: Tags, side: str, needs_permission: bool) -> bool:
        if needs_permission:
            return _access(tags, self.modes, side) is True
        return _access(tags, self.modes + self.classes, side) is not False

    def _directions(self, tags: Tags) -> tuple[bool, bool]:
        for mode in self.modes:
            if tags.get(f"oneway:{mode}") in _ONEWAY:
                return _ONEWAY[tags[f"oneway:{mode}"]]
        has_contraflow = any(tags.get(key, "").startswith("opposite") for key in _CYCLEWAY_KEYS)
        if not self.is_vehicle or (has_contraflow and not self.is_car):
            return _ONEWAY["no"]
        is_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
        return _ONEWAY.get(tags.get("oneway", ""), _ONEWAY["yes" if is_implied else "no"])


PROFILES = {
    "car": Profile(0, ("motorcar", "motor_vehicle"), ("vehicle", "access"), _BOLLARDS),
    "bike": Profile(1, ("bicycle",), ("vehicle", "access"), _STILES),
    "foot": Profile(2, ("foot",), ("access",), _WALLS),
}


def _access(tags: Tags, keys: tuple[str, ...], side: str | None = None) -> bool | None:
    """What the first of these keys says that says anything. Of a list such as "delivery;destination", one suffices."""
    for key in keys:
        for value in (tags.get(f"{key}:{side}", "") if side else "", tags.get(key, "")):
            words = {word.strip() for word in value.split(";")}
            if words & _ALLOWING:
                return True
            if words & _FORBIDDING:
                return False
    return None


def _speed_limit(text: str) -> float:
    """In km/h: the lowest of a list, and 0 for a value such as "signals"."""
    limits = []
    for word in map(str.strip, text.lower().split(";")):
        match = _SPEED.fullmatch(word)
        limits.append(
            float(match[1]) * _KMH_PER_UNIT[match[2]] if match else _NAMED_SPEEDS.get(word.rpartition(":")[2], 0)
        )
    return min(filter(None, limits), default=0)


def _duration(text: str) -> float:
    """The seconds of mm, hh:mm, hh:mm:ss or an ISO 8601 duration; else 0."""
    if match := _CLOCK.fullmatch(text.strip()):
        days = 0
        hours, minutes, seconds = map(int, match.groups("0"))
    elif match := _ISO_DURATION.fullmatch(text.strip()):
        days, hours, minutes, seconds = map(int, match.groups("0"))
    else:
        return 0
    return 60 * (60 * (24 * days + hours) + minutes) + seconds
