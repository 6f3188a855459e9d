"""Columns whose names are not usual, but which only one reading fits. Each guess is reported."""

import re

from wavefill.readers.columns import naming
from wavefill.readers.tables.table import Table

#: A name may hold one of these words among others, as in `distance_from_start`.
_WORDS = {
    "time": "time timestamp tstamp datetime",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng",
    "position": "position pos distance dist chainage milepost postmile kilometrage",
    "speed": "speed velocity",
}
#: With one of these words, a column holds something else.
_OTHER = {
    *("limit", "max", "min", "maximum", "minimum", "std", "sd", "var", "variance", "error", "diff"),
    *("accuracy", "delta", "gap", "headway", "lead", "leader", "preceding", "following", "next"),
    *("prev", "previous", "lateral", "vertical", "relative", "rel", "reference", "free", "wind"),
    *("desired", "target", "posted", "engine", "travel", "zone", "id", "lane", "percentile", "to"),
    *("remaining", "between", "frame", "step", "index", "flag", "quality", "historical", "ratio"),
}
_MOMENT = re.compile(r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T]+)?\d\d?:\d\d\b.*")


def guess_roles(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """A column for each of the time, the place and the speed, if it is missing and one fits."""
    free = [name for name in table.names if name not in roles.values() and any(table.sample[name])]
    found: dict[str, str] = {}

    def take(role: str, names: list[str]) -> None:
        if len(names) == 1 and role not in roles | found:
            found[role] = names[0]
            free.remove(names[0])

    def worded(role: str) -> list[str]:
        return [
            name
            for name in free
            if set(naming.words(name)) & set(_WORDS[role].split())
            and not set(naming.words(name)) & _OTHER
            and (role == "time" or table.holds_numbers(name))
        ]

    if (
        "time" in roles
        and roles["time"] == roles.get("date")
        and not holds_moments(table, roles["time"])
    ):
        roles = {role: name for role, name in roles.items() if role != "time"}
    take("time", worded("time"))
    moments = [name for name in free if holds_moments(table, name)]
    take("time", [name for name in moments if not set(naming.words(name)) & _OTHER])
    take("time", [name for name in free if naming.key(name) in naming.CLOCK_UNITS])
    if "travel time" not in roles:
        take("speed", worded("speed"))
    if not {"position", "from", "length"} & set(roles):
        take("latitude", worded("latitude"))
        take("longitude", worded("longitude"))
        if not {"latitude", "longitude"} <= set(roles | found):
            take("position", worded("position"))
            if not {"x", "station"} & set(roles):
                take("position", [name for name in free if _is_in_kilometres(table, name)])
    return found


def _is_in_kilometres(table: Table, name: str) -> bool:
    """Whether a column is named like `Autobahn-km`, and not like `length_km` or `veh_per_km`."""
    words = naming.words(name)
    other = set(words) & {*_OTHER, "length", "odometer", "odo", "per", "veh", "density", "trip"}
    return words[-1:] == ("km",) and not other and table.holds_numbers(name)


def holds_moments(table: Table, name: str) -> bool:
    """Whether a column's first cells are times of day, with or without a date."""
    return any(table.sample[name][:20]) and all(
        _MOMENT.fullmatch(cell) for cell in table.sample[name][:20] if cell
    )
