"""What OpenStreetMap's tags mean to a car, a bike and a walker. docs/maps.md has the same tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


class Speed(NamedTuple):
    kmh: float
    needs_permission: bool = False  # whether the way's tags must name this very mode as allowed


def _if_allowed(kmh: float) -> Speed:
    return Speed(kmh, needs_permission=True)


class Kind(NamedTuple):
    """A kind of way, with its speed for each profile. None is closed."""

    car: Speed | None
    bike: Speed | None
    foot: Speed | None


WALKING = Speed(5)
_CYCLING = Speed(15)


def _road(car_kmh: float) -> Kind:
    return Kind(Speed(car_kmh), _CYCLING, WALKING)


_PLATFORM = Kind(car=None, bike=_if_allowed(5), foot=WALKING)
HIGHWAYS = {
    "motorway": Kind(Speed(110), _if_allowed(15), _if_allowed(5)),
    "motorway_link": Kind(Speed(60), _if_allowed(15), _if_allowed(5)),
    "trunk": _road(90),
    "trunk_link": _road(50),
    "primary": _road(60),
    "primary_link": _road(40),
    "secondary": _road(50),
    "secondary_link": _road(40),
    "tertiary": _road(40),
    "tertiary_link": _road(30),
    "unclassified": _road(30),
    "residential": _road(30),
    "road": _road(30),
    "service": _road(15),
    "living_street": Kind(Speed(10), Speed(10), WALKING),
    "busway": Kind(_if_allowed(30), _if_allowed(15), _if_allowed(5)),
    "track": Kind(_if_allowed(15), Speed(12), WALKING),
    "path": Kind(_if_allowed(10), Speed(12), WALKING),
    "cycleway": Kind(_if_allowed(10), _CYCLING, _if_allowed(5)),
    "bridleway": Kind(_if_allowed(10), _if_allowed(10), _if_allowed(5)),
    "pedestrian": Kind(_if_allowed(10), _if_allowed(10), WALKING),
    "footway": Kind(_if_allowed(10), _if_allowed(10), WALKING),
    "corridor": _PLATFORM,
    "elevator": _PLATFORM,
    "platform": _PLATFORM,
    "steps": Kind(None, _if_allowed(2), Speed(3)),
}
# These may have a `duration`. Nobody gets on or off along the way.
CROSSINGS = {
    "ferry": Kind(Speed(20), Speed(20), Speed(20)),
    "shuttle_train": Kind(Speed(40), _if_allowed(40), _if_allowed(40)),
}
# For a way without a `highway`.
OTHER_WAYS = {
    ("man_made", "pier"): Kind(_if_allowed(10), _if_allowed(10), WALKING),
    ("railway", "platform"): _PLATFORM,
    ("public_transport", "platform"): _PLATFORM,
}

# What `maxspeed=none` gives on these roads. On others it leaves the road's own speed.
UNLIMITED_KMH = dict.fromkeys(["motorway", "trunk", "primary"], 130)
# Also after a country, as in DE:urban. They do not make a car faster on a road whose own speed is at most SLOW_KMH.
NAMED_LIMITS = {"walk": WALKING.kmh, "living_street": 10, "urban": 50, "rural": 90}
SLOW_KMH = 15

ALLOWING = _words("yes public designated official permissive destination customers discouraged dismount")
FORBIDDING = _words(
    "no private permit license restricted residents employees members disabled agricultural forestry delivery "
    "emergency military use_sidepath"
)
# As a value, as in access=psv, each of these allows only itself.
MODES = _words("foot bicycle horse moped motorcycle motorcar motor_vehicle vehicle goods hgv psv bus taxi hov")
IMPASSABLE = (("impassable", "yes"), ("status", "impassable"))


class Directions(NamedTuple):
    forward: bool
    backward: bool


BOTH_WAYS = Directions(forward=True, backward=True)
FORWARD_ONLY = Directions(forward=True, backward=False)
BACKWARD_ONLY = Directions(forward=False, backward=True)
ONEWAY = {
    **dict.fromkeys(["yes", "true", "1"], FORWARD_ONLY),
    **dict.fromkeys(["-1", "reverse"], BACKWARD_ONLY),
    **dict.fromkeys(["no", "false", "0", "alternating"], BOTH_WAYS),
    "reversible": Directions(forward=False, backward=False),  # it follows a timetable
}
IMPLYING_ONEWAY = (("highway", "motorway"), ("junction", "roundabout"), ("junction", "circular"))
CONVEYING = {"forward": FORWARD_ONLY, "backward": BACKWARD_ONLY}  # escalators and moving walkways
CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")

_STOPPING_ALL = _words("wall fence hedge city_wall retaining_wall ditch")
_STOPPING_BIKES = _STOPPING_ALL | _words(
    "stile turnstile full-height_turnstile kissing_gate guard_rail cable_barrier handrail"
)
_STOPPING_CARS = _STOPPING_BIKES | _words(
    "bollard block chain rope bar log debris planter tyres barrier_board jersey_barrier tank_trap kerb "
    "bus_trap sump_buster cycle_barrier motorcycle_barrier horse_stile wicket_gate"
)
LOW_KERBS = _words("lowered flush rolled no")
# The access tags and the kerb of such a node are about the way across the road.
ACROSS_THE_ROAD = (("highway", "crossing"), ("highway", "traffic_signals"), ("railway", "crossing"))


@dataclass(frozen=True, kw_only=True)
class Mode:
    name: str  # its field of a `Kind`
    own_keys: tuple[str, ...]  # those that name this mode, the most specific first
    wider_keys: tuple[str, ...]  # they can close a way, but do not open a footway to cars
    barriers: frozenset[str]  # that stop it, unless their access tags allow it
    has_motor: bool = False  # then it goes at the speed limit
    closed_by: tuple[tuple[str, str], ...] = ()
    needs_permission_on: tuple[tuple[str, str], ...] = ()
    least_metres: Mapping[str, float] = field(default_factory=dict)  # a way or a node with less is closed
    least_tonnes: Mapping[str, float] = field(default_factory=dict)


CAR = Mode(
    name="car",
    own_keys=("motorcar", "motor_vehicle"),
    wider_keys=("vehicle", "access"),
    barriers=_STOPPING_CARS,
    has_motor=True,
    closed_by=(*IMPASSABLE, ("smoothness", "impassable")),
    needs_permission_on=(("service", "emergency_access"),),
    least_metres={
        **dict.fromkeys(["width", "maxwidth", "maxwidth:physical", "maxheight", "maxheight:physical"], 1.8),
        "maxlength": 4.5,
    },
    least_tonnes={"maxweight": 1.8},
)
BIKE = Mode(
    name="bike",
    own_keys=("bicycle",),
    wider_keys=("vehicle", "access"),
    barriers=_STOPPING_BIKES,
    closed_by=(*IMPASSABLE, ("smoothness", "impassable")),
    needs_permission_on=(("motorroad", "yes"),),
)
FOOT = Mode(
    name="foot",
    own_keys=("foot",),
    wider_keys=("access",),
    barriers=_STOPPING_ALL,
    closed_by=IMPASSABLE,
    needs_permission_on=(("motorroad", "yes"),),
)
