"""Where detectors are, from a table of stations such as the metadata file of PeMS."""

import os
from pathlib import Path

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns import naming
from wavefill.readers.columns.layout import place_roles
from wavefill.readers.files.listing import on_disk
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.extract import finite
from wavefill.readers.tables.rows import Reading, Rows
from wavefill.readers.tables.table import Table, of_frame


def is_station_table(table: Table) -> bool:
    """Whether a table says where stations are, and has no measurements."""
    measured = any(naming.candidates(table, role) for role in ("time", "speed"))
    return table.roles is None and not measured and bool(_ids(table) and place_roles(table))


def locate(rows: Rows, reading: Reading) -> None:
    """Give each row the position, or the coordinates, of its station."""
    codes = reading.codes["station"]
    places: dict[str, np.ndarray] = {}
    for table in _station_tables(reading):
        roles, ids = _roles(table, reading), _ids(table)
        if not ids or not roles:
            raise InputError(
                f"{table.name} is not a table of stations: it needs a column of ids and one of "
                f"positions. It has {naming.listed(table)}."
            )
        for batch in table.batches({ids: False} | dict.fromkeys(roles.values(), True)):
            found = codes.encode(batch[ids])
            for role, name in roles.items():
                known = places.setdefault(role, np.full(rows["station"].max() + 2, np.nan))
                used = (found >= 0) & (found < len(known) - 1)
                known[found[used]] = finite(table, batch, name, lenient=False)[used]
        reading.layout.roles.update(roles)
        if "position" in roles and (
            unit := naming.stated_unit(table, roles["position"], "position")
        ):
            reading.layout.units[roles["position"]] = unit
        if table.name not in reading.log.sources:
            reading.log.sources.append(table.name)
    for role, known in places.items():
        rows[role] = known[rows["station"]]
    located = ~np.isnan(rows[next(iter(places))]) if places else np.zeros(rows.size, bool)
    rows.keep(located, "station not in the table of stations", "Check --stations.")


def _ids(table: Table) -> str | None:
    return next(iter(naming.candidates(table, "station")), None) or naming.find(table, "id")


def _roles(table: Table, reading: Reading) -> dict[str, str]:
    roles = place_roles(table)
    ways = [("position",), ("longitude", "latitude"), ("x", "y")]
    if reading.options.route is not None:
        ways.append(ways.pop(0))
    return next(({role: roles[role] for role in way} for way in ways if set(way) <= set(roles)), {})


def _station_tables(reading: Reading) -> list[Table]:
    given = reading.options.stations
    if isinstance(given, str | os.PathLike):
        return [formats.open_table(on_disk(Path(given).expanduser()), ReadOptions(), ReadLog())]
    if given is not None:
        if not hasattr(given, "columns"):
            raise InputError("stations takes a path or a DataFrame.")
        return [of_frame(given, "The table of stations")]
    if reading.site_tables:
        return reading.site_tables
    file = reading.tables[0].file
    beside = [near for near in (file.neighbours() if file else []) if "_meta" in near.basename]
    tables = [formats.open_table(near, ReadOptions(), ReadLog()) for near in beside]
    if tables := list(filter(is_station_table, tables)):
        return tables
    raise InputError(
        f"{reading.name} names stations, but does not say where they are. Pass --stations with a "
        "table of ids and positions (for PeMS, the station metadata file), or --position."
    )
