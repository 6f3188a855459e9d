"""Telling formats apart by their content. Each has a module here, imported when it is needed."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from wavefill.core.records import ReadLog
from wavefill.readers.files.encoding import decoded
from wavefill.readers.files.listing import File, NotRecords
from wavefill.readers.formats.matrices import Cells
from wavefill.readers.options import ReadOptions

if TYPE_CHECKING:
    from wavefill.readers.tables.table import Table

#: The modules whose `open_file` reads a file that starts with these bytes.
_BINARY = {b"PAR1": "parquet", b"PK\x03\x04": "excel", b"\xd0\xcf\x11\xe0": "excel"}
#: The same for text: a test of its start. The first that passes is taken.
_TEXT: dict[str, Callable[[bytes], bool]] = {
    "xml_records": lambda start: start.startswith(b"<"),
    "json_records": lambda start: start.lstrip(b"[ \t\n")[:1] in (b"{", b"", b"]"),
    "vissim": lambda start: start.startswith((b"$VISION", b"$VEHICLE:")) or b"\n$VEHICLE:" in start,
    "plain_text": lambda start: True,
}
#: The modules whose `adapt` knows a format by its columns, in whatever kind of file.
_BY_COLUMNS = ("ngsim", "highd", "sumo")


def open_file(file: File, options: ReadOptions, log: ReadLog) -> "Table | Cells":
    """A file of any format but those of `arrays`."""
    magic = file.head(4)
    if magic in _BINARY:
        module = _BINARY[magic]
    else:
        start = next(decoded(file, options.encoding, log, 2**16), b"").lstrip()
        if not start:
            raise NotRecords(f"{file.name} is empty: it has no observations. Check the export.")
        module = next(name for name, test in _TEXT.items() if test(start))
    found = _module(module).open_file(file, options, log)
    return found if isinstance(found, Cells) else recognise(replace(found, file=file), options, log)


def open_table(file: File, options: ReadOptions, log: ReadLog) -> "Table":
    """A file that must be a table, like one of stations."""
    found = open_file(file, options, log)
    if isinstance(found, Cells):
        raise NotRecords(f"{file.name} has no names for its columns. Add a header.")
    return found


def recognise(table: "Table", options: ReadOptions, log: ReadLog) -> "Table":
    """The table with the roles and units of its format, if its columns show one."""
    from wavefill.readers.columns.cell_forms import unwrap
    from wavefill.readers.columns.unit_columns import apply_units
    from wavefill.readers.times.clock_numbers import join_parts

    if table.roles is None:
        for name in _BY_COLUMNS:
            if adapted := _module(name).adapt(table, log):
                return adapted
        return apply_units(join_parts(unwrap(table)), options)
    return table


def _module(name: str) -> Any:
    return import_module(f"{__name__}.{name}")
