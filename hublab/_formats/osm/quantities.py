"""Read the values of OpenStreetMap's tags that are numbers with units."""

import math
import re

_KMH_PER_UNIT = {None: 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_METRES_PER_UNIT = {"": 1, "m": 1, "cm": 0.01, "ft": 0.3048}
_TONNES_PER_UNIT = {"": 1, "t": 1, "kg": 0.001, "st": 0.9072, "lbs": 0.0004536}
_INCHES_IN_FOOT = 12
_SPEED = re.compile(r"(?:[a-z-]+:zone:?)?([0-9]{1,3}(?:\.[0-9]+)?) ?(km/h|kmh|kph|mph|knots)?")
_AMOUNT = re.compile(r"([0-9]{1,6}(?:[.,][0-9]{1,2})?[0-9]?) ?([a-z]*)")
_FEET_AND_INCHES = re.compile(r"""([0-9]{1,3})' ?(?:([0-9]{1,2})")?""")
_CLOCK = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,5})(?::([0-9]{1,2}))?")
_ISO_DURATION = re.compile(r"P(?:([0-9]{1,3})D)?(?:T(?:([0-9]{1,4})H)?(?:([0-9]{1,5})M)?(?:([0-9]{1,7})S)?)?")


def kmh(word: str) -> float:
    """0 for a word that is no speed."""
    match = _SPEED.fullmatch(word)
    return float(match[1]) * _KMH_PER_UNIT[match[2]] if match else 0


def metres(text: str) -> float:
    """Infinity for a value such as "default"."""
    if match := _FEET_AND_INCHES.fullmatch(text.strip()):
        feet, inches = map(int, match.groups("0"))
        return (feet + inches / _INCHES_IN_FOOT) * _METRES_PER_UNIT["ft"] or math.inf
    return _amount(text, _METRES_PER_UNIT)


def tonnes(text: str) -> float:
    return _amount(text, _TONNES_PER_UNIT)


def _amount(text: str, units: dict[str, float]) -> float:
    """A 0 stands for "not known" in imported data."""
    match = _AMOUNT.fullmatch(text.strip().lower())
    if match is None or match[2] not in units:
        return math.inf
    return float(match[1].replace(",", ".")) * units[match[2]] or math.inf


def seconds(text: str) -> float:
    """The seconds of mm, hh:mm, hh:mm:ss or an ISO 8601 duration; else 0."""
    if match := _CLOCK.fullmatch(text.strip()):
        days = 0
        hours, minutes, rest = map(int, match.groups("0"))
    elif match := _ISO_DURATION.fullmatch(text.strip()):
        days, hours, minutes, rest = map(int, match.groups("0"))
    else:
        return 0
    return 60 * (60 * (24 * days + hours) + minutes) + rest
