"""Telling formats apart by their content. A new format is one module, and one line of `FORMATS`."""

import re
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from wavefill.core.records import ReadLog
from wavefill.readers.files.encoding import decoded
from wavefill.readers.files.listing import File, NotRecords
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions

if TYPE_CHECKING:
    from wavefill.readers.tables.table import Table

#: What a reader is given: a `File` known by its first bytes, or by the start of its text (for XML,
#: by its root); the `Lines` of a text file; or a `Table` from any source, to know by its columns.
Stage = Literal["bytes", "text", "lines", "columns"]


class Format(NamedTuple):
    """A reader takes what its stage gives, the options and the log. It returns a `Table` or
    `Cells`, or None if the format is not its own. Its module is imported only when it is tried."""

    stage: Stage
    reader: str
    #: A pattern for the start of the file, and a suffix that will do in its place.
    start: bytes = b""
    suffix: str | None = None


#: Within a stage, the first that fits is taken.
FORMATS = (
    Format("bytes", "arrays.numpy_files.open_npy", rb"\x93NUMPY", ".npy"),
    Format("bytes", "arrays.numpy_files.open_npz", rb"(?!)", ".npz"),
    Format("bytes", "arrays.matlab.open_hdf", rb"MATLAB 7\.3"),
    Format("bytes", "arrays.netcdf.open_file", rb"\x89HDF|CDF[\x01\x02]", ".nc"),
    Format("bytes", "arrays.matlab.open_file", rb"MATLAB 5\.0", ".mat"),
    Format("bytes", "parquet.open_file", rb"PAR1"),
    Format("bytes", "excel.open_file", rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
    Format("text", "xml_records.open_sumo", rb"<fcd-export$"),
    Format("text", "xml_records.open_gpx", rb"<gpx$"),
    Format("text", "sites.sumo.open_mean_data", rb"<meandata$"),
    Format("text", "sites.sumo.open_loops", rb"<detector$"),
    Format("text", "sites.sumo.open_network", rb"<net$"),
    Format("text", "sites.sumo.open_additional", rb"<(additional|add|additionals|detectors)$"),
    Format("text", "xml_records.refuse", rb"<"),
    Format("text", "json_records.open_file", rb"[\[ \t\n]*([{\]]|$)"),
    Format("text", "vissim.open_file", rb"\$VISION|(.*\n)*\$VEHICLE:"),
    Format("text", "nmea.open_file", rb"(.*\n){0,30}.{0,40}\$(G[A-Z]|BD)(RMC|GGA|GNS|GLL|GS[AV]),"),
    Format("text", "plain_text.open_file"),
    Format("lines", "sites.pems.open_lines"),
    Format("lines", "plain_text.open_ngsim"),
    Format("lines", "sites.wide.open_lines"),
    Format("lines", "arrays.text.open_lines"),
    Format("lines", "plain_text.open_lines"),
    Format("columns", "ngsim.adapt"),
    Format("columns", "highd.adapt"),
    Format("columns", "sumo.adapt"),
    Format("columns", "sumo.adapt_intervals"),
    Format("columns", "uxsim.adapt"),
    Format("columns", "platoon.adapt"),
    Format("columns", "sites.ritis.adapt"),
    Format("columns", "sites.wide.adapt"),
    Format("columns", "plain_text.adapt"),
)


def read_as(
    stage: Stage, given: Any, options: ReadOptions, log: ReadLog, start: bytes = b""
) -> Any:
    """What the first fitting format of a stage makes of the input; None if none fits."""
    for format in FORMATS:
        named = format.suffix and isinstance(given, File) and given.suffix == format.suffix
        if format.stage == stage and (named or re.match(format.start, start)):
            module, _, name = format.reader.rpartition(".")
            reader = getattr(import_module(f"{__name__}.{module}"), name)
            if (found := reader(given, options, log)) is not None:
                return found
    return None


def open_file(file: File, options: ReadOptions, log: ReadLog) -> "Table | Cells":
    """The table or the matrix in a file of any format."""
    found = read_as("bytes", file, options, log, file.head(16)) if file.head(1) else None
    found = found or read_as("text", file, options, log, _start_of_text(file, options, log))
    if isinstance(found, Cells):
        return replace(found, name=file.name)
    from wavefill.readers.tables.partitions import with_partitions

    return recognise(with_partitions(replace(found, file=file)), options, log)


def open_table(file: File, options: ReadOptions, log: ReadLog) -> "Table":
    """A file that must be a table, like one of stations."""
    found = open_file(file, options, log)
    if isinstance(found, Cells):
        raise NotRecords(f"{file.name} has no names for its columns. Add a header.")
    return found


def recognise(table: "Table", options: ReadOptions, log: ReadLog) -> "Table":
    """The table with the roles and units of its format, if its columns show one."""
    return read_as("columns", table, options, log) if table.roles is None else table


def _start_of_text(file: File, options: ReadOptions, log: ReadLog) -> bytes:
    start = next(decoded(file, options.encoding, log, 2**16), b"").lstrip()
    if not start:
        raise NotRecords(f"{file.name} is empty: it has no observations. Check the export.")
    if start.startswith(b"<"):
        from wavefill.readers.formats.xml_records import root_of

        return f"<{root_of(file, options, log)}".encode()
    return start
