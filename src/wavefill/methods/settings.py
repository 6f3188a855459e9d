"""Declaring a method's settings, and reading them from text or Python values."""

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from wavefill.core import units
from wavefill.core.errors import InputError


def setting(default: Any, parse: Callable[[Any], Any], about: str) -> Any:
    """A field of a `Settings` dataclass. A default of None means chosen from the data."""
    return dataclasses.field(default=default, metadata={"parse": parse, "about": about})


def build(kind: type, given: Mapping[str, Any], method: str, others: Sequence[str] = ()) -> Any:
    """The settings of a method, from what the user gave."""
    fields = {field.name: field for field in dataclasses.fields(kind)}
    values = {}
    for spelt, value in given.items():
        name = spelt.replace("-", "_")
        if value is None:
            continue
        if name not in fields:
            close = difflib.get_close_matches(name, [*fields, *others], 1, 0.75)
            raise InputError(
                f"The method {method} has no setting {spelt!r}. It has: {', '.join(fields)}."
                + "".join(f" Did you mean {match!r}?" for match in close)
            )
        try:
            values[name] = fields[name].metadata["parse"](value)
        except (TypeError, ValueError) as error:
            raise InputError(f"The setting {name} cannot be {value!r}: {error}") from None
    return kind(**values)


def number(low: float = -math.inf, high: float = math.inf) -> Callable[[Any], float]:
    """A parser of finite numbers from `low` to `high`, both included."""

    def parse(value: Any) -> float:
        result = _as_float(value)
        if not low <= result <= high:
            limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise ValueError(f"give a number {limits}.")
        return result

    return parse


def positive(value: Any) -> float:
    """A finite number above zero."""
    result = _as_float(value)
    if result <= 0:
        raise ValueError("give a number above zero.")
    return result


def whole(low: int) -> Callable[[Any], int]:
    """A parser of whole numbers from `low` up."""

    def parse(value: Any) -> int:
        result = _as_float(value)
        if result < low or not result.is_integer():
            raise ValueError(f"give a whole number, {low} or more.")
        return int(result)

    return parse


def several(length: int, each: Callable[[Any], Any], example: str) -> Callable[[Any], tuple]:
    """A parser of so many values, as a sequence or as text like `40x30` or `1,2,3`."""

    def parse(value: Any) -> tuple:
        parts = re.split(r"[x×,]", value.lower()) if isinstance(value, str) else value
        if not hasattr(parts, "__len__") or len(parts) != length:
            raise ValueError(f"give {length} values, like {example}.")
        return tuple(each(part) for part in parts)

    return parse


#: Cells in space and in time.
window = several(2, whole(1), "40x30")


def switch(value: Any) -> bool:
    """Yes or no."""
    text = str(value).lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("give true or false.")
    return text in ("true", "yes", "on", "1")


def speed(value: Any) -> float:
    """A speed in m/s, of either sign."""
    return units.parse(value, "speed")


def length(value: Any) -> float:
    """A length in metres, above zero."""
    return units.parse_positive(value, "length")


def duration(value: Any) -> float:
    """A duration in seconds, above zero."""
    return units.parse_positive(value, "duration")


def _as_float(value: Any) -> float:
    try:
        result = float(value)
    except (TypeError, ValueError):
        raise ValueError("give a number.") from None
    if not math.isfinite(result):
        raise ValueError("give a finite number.")
    return result
