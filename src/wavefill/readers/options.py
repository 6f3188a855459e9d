"""What the user can say about how to read the input."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from typing import Any

from wavefill.core import units
from wavefill.core.errors import InputError

_CHOICES = {
    "quantity": ("speed", "flow", "density", "occupancy", "all"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "stamp": ("start", "middle", "end"),
    "days": ("each", "together"),
}
_UNITS = {"speed_unit": "speed", "position_unit": "length", "time_unit": "duration"}

#: The options that may differ from one file to the next.
PER_FILE = (
    *("position", "time", "speed", "vehicle", "station", "coordinates", "lane_column", "value"),
    *("link", "road", "stations"),
    *("speed_unit", "position_unit", "time_unit", "value_unit", "missing", "where", "direction"),
    *("timezone", "date_order", "decimal", "encoding", "sheet", "period", "stamp"),
)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of `estimate`, and a flag of every command that reads records."""

    # Columns, by name or by number from 1.
    position: str | None = None
    time: str | None = None
    speed: str | None = None
    vehicle: str | None = None
    station: str | None = None
    coordinates: str | Sequence[str] | None = None
    lane_column: str | None = None
    link: str | None = None
    # What is completed, if not speed.
    quantity: str | None = None
    value: str | None = None
    # Units and spellings.
    speed_unit: str | None = None
    position_unit: str | None = None
    time_unit: str | None = None
    value_unit: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: float | None = None
    # Which records.
    lane: str | int | None = None
    where: Mapping[str, Any] | Sequence[str] | None = None
    road: str | None = None
    route: Any = None
    max_offset: float | str | None = None
    direction: str | None = None
    start: Any = None
    end: Any = None
    min_position: float | str | None = None
    max_position: float | str | None = None
    days: str | None = None
    # Detectors.
    stations: Any = None
    landmarks: Any = None
    period: float | str | None = None
    stamp: str | None = None
    # Workbooks and matrices.
    sheet: str | None = None
    variable: str | None = None
    matrix: bool | None = None
    transpose: bool | None = None
    #: Options for some files only: `{"loop.csv": {"time": "t"}}` or `["loop.csv:time=t"]`.
    per_file: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None and given not in choices:
                listed = " or ".join(map(repr, choices))
                raise InputError(f"{flag(name)} cannot be {given!r}. Use {listed}.")
        for name, kind in _UNITS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, units.canonical(given, kind))
        if self.missing is not None:
            try:
                object.__setattr__(self, "missing", float(self.missing))
            except (TypeError, ValueError):
                raise InputError(f"--missing takes a number, not {self.missing!r}.") from None
        if self.valued == "speed" and (self.value or self.value_unit):
            raise InputError(
                "--value and --value-unit go with --quantity flow, density, occupancy or all. "
                "For speed, use --speed and --speed-unit."
            )
        self.conditions()
        self.overrides()

    @property
    def measured(self) -> str:
        """The quantity of the records' values. With `all`, flow and density follow from speed."""
        return "speed" if self.quantity in (None, "all") else self.quantity

    @property
    def valued(self) -> str:
        """The quantity that `value` and `value_unit` speak of."""
        return "flow" if self.quantity == "all" else self.measured

    def choosing(self, column: str, value: str) -> dict[str, Any]:
        """The keyword that picks one value of a column, with the other conditions kept."""
        kept = {k: v for k, v in self.conditions().items() if k.casefold() != column.casefold()}
        return {
            "where": [f"{k}={v}" for k, many in (kept | {column: [value]}).items() for v in many]
        }

    def conditions(self) -> dict[str, list[str]]:
        """The values that `where` allows in each column."""
        if isinstance(self.where, Mapping):
            return {str(name): list(map(str, _many(given))) for name, given in self.where.items()}
        allowed: dict[str, list[str]] = {}
        for text in _many(self.where):
            name, equals, value = str(text).partition("=")
            if not equals or not name.strip():
                raise InputError(f"--where takes COLUMN=VALUE, like site=us-101, not {text!r}.")
            allowed.setdefault(name.strip(), []).append(value.strip())
        return allowed

    def overrides(self) -> dict[str, dict[str, Any]]:
        """The options of `per_file`, by the pattern of file names that they apply to."""
        entries = (
            [(str(name), given) for name, given in self.per_file.items()]
            if isinstance(self.per_file, Mapping)
            else [_parse_override(str(text)) for text in _many(self.per_file)]
        )
        found: dict[str, dict[str, Any]] = {}
        for pattern, given in entries:
            if not isinstance(given, Mapping):
                raise InputError(f"per_file needs a table of options for {pattern!r}.")
            for spelt, value in given.items():
                name = spelt.lstrip("-").replace("-", "_")
                if name not in PER_FILE:
                    listed = ", ".join(flag(name)[2:] for name in PER_FILE)
                    raise InputError(f"--per-file cannot set {spelt!r}. It can set {listed}.")
                found.setdefault(pattern, {})[name] = value
        return found

    def for_file(self, name: str) -> "ReadOptions":
        """The options that hold for one file."""
        changes: dict[str, Any] = {}
        for pattern, given in self.overrides().items():
            if matches(name, pattern):
                changes |= given
        return replace(self, per_file=None, **changes) if self.per_file else self


def flag(name: str) -> str:
    """The flag of an option."""
    return "--" + name.replace("_", "-")


def matches(name: str, pattern: str) -> bool:
    """Whether a pattern, with or without folders and wildcards, names this file."""
    name, pattern = ("/" + text.replace("\\", "/").lower() for text in (name, pattern))
    return name.endswith(pattern) or fnmatch(name, "*" + pattern)


def _many(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def _parse_override(text: str) -> tuple[str, dict[str, str]]:
    match = re.fullmatch(r"(.+?):([\w-]+=.*)", text)
    if not match:
        raise InputError(
            f"--per-file takes FILE:OPTION=VALUE, like loop.csv:speed-unit=mph, not {text!r}."
        )
    pairs = (pair.partition("=") for pair in re.split(r",(?=[\w-]+=)", match[2]))
    return match[1], {name: value for name, _, value in pairs}
