"""Units. Inside wavefill everything is in metres and seconds; these convert at the edges."""

import math
import re
import unicodedata
from datetime import timedelta
from numbers import Real

import numpy as np

from wavefill.core.errors import InputError

FOOT = 0.3048
MILE = 1609.344

#: For each kind of quantity, what one of each unit is in SI. The SI unit comes first.
FACTORS: dict[str, dict[str, float]] = {
    "length": {"m": 1.0, "km": 1000.0, "ft": FOOT, "mi": MILE},
    "duration": {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": MILE / 3600, "ft/s": FOOT, "kn": 1852 / 3600},
    "flow": {"veh/s": 1.0, "veh/h": 1 / 3600},
    "density": {"veh/m": 1.0, "veh/km": 1e-3, "veh/mi": 1 / MILE},
    "occupancy": {"1": 1.0, "%": 0.01},
}

#: The units that `--units` selects.
SYSTEMS: dict[str, dict[str, str]] = {
    "si": {"length": "m", "speed": "m/s", "flow": "veh/s", "density": "veh/m"},
    "metric": {"length": "km", "speed": "km/h", "flow": "veh/h", "density": "veh/km"},
    "us": {"length": "mi", "speed": "mph", "flow": "veh/h", "density": "veh/mi"},
}

_SPELLINGS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "m/s": "mps ms-1",
    "km/h": "kmh kph kmph kmh-1",
    "mph": "mi/h",
    "ft/s": "fps",
    "kn": "kt kts knot knots",
    "veh/h": "vph h-1",
    "veh/mi": "vpm",
    "veh": "vehicle vehicles",
    "1": "fraction",
    "%": "percent pct",
}
_ALIASES = {alias: unit for unit, aliases in _SPELLINGS.items() for alias in aliases.split()}
#: A divisor written as a power, as in `m s-1`, `m.s^-1` and `km·h⁻¹`.
_INVERSE = re.compile(r"[ .*·]+([a-z]+)(?:\^|\*\*)?[({]?[-−]1[)}]?$")
_AMOUNT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def recognise(text: str, kind: str) -> str | None:
    """The usual spelling of a unit of this kind, or None if the text is not one.

    >>> recognise("KPH", "speed"), recognise("m.s-1", "speed"), recognise("miles per hour", "speed")
    ('km/h', 'm/s', 'mph')
    """
    spelt = unicodedata.normalize("NFKC", text).lower().strip()
    spelt = _INVERSE.sub(r"/\1", spelt).replace("_per_", "/").replace(" per ", "/").replace(" ", "")
    if spelt not in _ALIASES:
        spelt = "/".join(_ALIASES.get(part, part) for part in spelt.split("/"))
    unit = _ALIASES.get(spelt, spelt)
    return unit if unit in FACTORS[kind] else None


def canonical(text: str, kind: str) -> str:
    """The usual spelling of a unit; an unknown one is the user's mistake."""
    unit = recognise(str(text), kind)
    if unit is None:
        raise InputError(f"{text!r} is not a unit of {kind}. Use {', '.join(FACTORS[kind])}.")
    return unit


def factor(unit: str, kind: str) -> float:
    """What to multiply a number in this unit by, to have it in SI."""
    return FACTORS[kind][canonical(unit, kind)]


def parse(amount: object, kind: str) -> float:
    """An amount in SI. Text carries its unit, bar seconds and zero; a number is already in SI.

    >>> parse("10ft", "length"), parse(5, "duration")
    (3.048, 5.0)
    """
    if kind == "duration" and isinstance(amount, timedelta | np.timedelta64):
        value = float(np.timedelta64(amount) / np.timedelta64(1, "s"))
    elif isinstance(amount, Real) and not isinstance(amount, bool | np.timedelta64):
        value = float(amount)
    elif isinstance(amount, str) and (match := _AMOUNT.fullmatch(amount)):
        value, unit = float(match[1]), match[2]
        if unit:
            value *= factor(unit, kind)
        elif kind != "duration" and value != 0:
            choices = ", ".join(match[1] + name for name in FACTORS[kind])
            raise InputError(f"The {kind} {amount!r} has no unit. Write one of {choices}.")
    else:
        example = "10" + next(iter(FACTORS[kind]))
        raise InputError(f"{amount!r} is not a {kind}. Write a number and a unit, like {example}.")
    if not math.isfinite(value):
        raise InputError(f"The {kind} {amount!r} is not finite. Give an ordinary number.")
    return value


def parse_positive(amount: object, kind: str) -> float:
    """Like `parse`, for an amount that must be above zero."""
    value = parse(amount, kind)
    if value <= 0:
        raise InputError(f"The {kind} {amount!r} must be above zero.")
    return value


def system(name: str) -> dict[str, str]:
    """The unit of each kind in a named system."""
    if name not in SYSTEMS:
        raise InputError(f"Unknown units {name!r}. Use {', '.join(SYSTEMS)}.")
    return SYSTEMS[name]
