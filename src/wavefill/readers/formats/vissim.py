"""The vehicle records of PTV Vissim (`.fzp`)."""

import re
from collections.abc import Iterator
from dataclasses import replace

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files.encoding import decoded, whole_lines
from wavefill.readers.files.listing import File
from wavefill.readers.formats.plain_text import first_lines
from wavefill.readers.formats.sumo import with_part
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.dialect import Dialect, split
from wavefill.readers.tables.table import Table, distinct

#: The attributes that may fill each role, best first.
_ROLES = {
    "time": ("SIMSEC", "SIMTMOFDAY"),
    "vehicle": ("NO",),
    "position": ("POS",),
    "link": ("LANE\\LINK\\NO", "LANE\\LINK", "LINK"),
    "lane": ("LANE\\INDEX", "LANE"),
    "speed": ("SPEED",),
    "x": ("COORDFRONTX", "COORDREARX"),
    "y": ("COORDFRONTY", "COORDREARY"),
    "road": ("SIMRUN",),
}
_UNIT = re.compile(r"\*\s*([^\s:]+):.*\[([^\]]+)\]")
_REPEATED = re.compile(rb"^[*$].*\n?", re.M)


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The table below `$VEHICLE:`, with the units that the comments above it give."""

    def text(size: int) -> Iterator[bytes]:
        return whole_lines(file.name, decoded(file, options.encoding, log, size))

    def lines() -> Iterator[bytes]:  # Each further run has its own comments and header.
        return (
            _REPEATED.sub(b"", block) if b"*" in block or b"$" in block else block
            for block in text(2**22)
        )

    head = first_lines(text(2**16))
    header = next((line for line in head if line.upper().startswith("$VEHICLE:")), None)
    if header is None:
        raise InputError(
            f"{file.name} is from Vissim, but has no $VEHICLE table. Give the .fzp file."
        )
    names = distinct(split(header.partition(":")[2].upper(), ";"))
    cells = [split(line, ";") for line in head if not line.startswith(("*", "$"))]
    rows = [row for row in cells if len(row) == len(names)]
    decimal = options.decimal or numbers.decimal_mark(cell for row in rows for cell in row)
    units = {match[1].upper(): match[2] for line in head if (match := _UNIT.match(line))}
    table = text_table(file.name, Dialect(";", names, 0, rows, decimal, units, True), lines, log)
    if corner := next((name for name in ("COORDFRONT", "COORDREAR") if name in names), None):
        for axis, rest in (("X", r"^\s+|\s.*"), ("Y", r"^\s*\S+\s*|\s.*")):
            if corner + axis not in names:
                table = with_part(table, corner + axis, corner, rest)
    if "LANE" in names and "-" in "".join(table.sample["LANE"]):  # Written as link-index.
        for name, pattern in (("LINK", "-.*"), ("LANE\\INDEX", ".*-")):
            if name not in names:
                table = with_part(table, name, "LANE", pattern)
    found = {role: [name for name in some if name in table.names] for role, some in _ROLES.items()}
    roles = {role: some[0] for role, some in found.items() if some}
    # Coordinates are in metres, whatever units the network shows.
    units = {roles[axis]: "m" for axis in "xy" if axis in roles} | {"SIMSEC": "s"} | units
    return replace(table, format="Vissim", roles=roles, units=units)
