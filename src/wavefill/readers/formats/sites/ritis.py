"""The travel times of NPMRDS and INRIX, as RITIS exports them."""

from dataclasses import replace

from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.columns.site_columns import site_roles
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table

#: `average_speed` and `reference_speed` are not measured: they are the vendor's usual values.
_COLUMNS = {"time": "measurementtstamp", "speed": "speed", "confidence": "confidencescore"}


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as readings of segments, alone or joined with their identification file."""
    names = {naming.key(name): name for name in table.names}
    if "measurementtstamp" not in names or not naming.candidates(table, "segment"):
        return None
    roles = site_roles(table) | {role: names[key] for role, key in _COLUMNS.items() if key in names}
    for role, usual in (("station", "segment"), ("travel time",) * 2, ("feed",) * 2):
        if found := naming.candidates(table, usual):
            roles[role] = found[0]
    units = {roles["speed"]: "mph"} if "speed" in roles else {}
    return replace(table, format="RITIS", roles=roles, units=units | table.units)
