"""Limits on the input, set above what real files reach, so that a bad file is refused early."""

from wavefill.core import memory
from wavefill.core.errors import InputError

#: Compressed data may grow this many times, once it is past `FREE_EXPANSION` bytes.
EXPANSION = 200
FREE_EXPANSION = 128 * 2**20
#: Files in a folder or an archive.
FILES = 200_000
#: Bytes in a line of text, the text of an XML element or a record of JSON; and in a tag of XML.
RECORD_BYTES = 64 * 2**20
TAG_BYTES = 4 * 2**20
#: Values, arrays and objects in a record of JSON. Each takes some 50 bytes of memory.
RECORD_VALUES = 10_000_000
#: Different fields among the records of JSON or XML.
FIELDS = 5000
#: Levels of XML or JSON.
NESTING = 64
#: Cells in the used range of a worksheet.
SHEET_CELLS = 100_000_000
#: The memory, in bytes, that reading takes for a row of a table and for a cell of a matrix.
ROW_BYTES = 120
CELL_BYTES = 32


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse data that grows as no measurements do."""
    if unpacked > max(FREE_EXPANSION, EXPANSION * packed):
        raise InputError(
            f"{name} expands to more than {EXPANSION} times its size, which is over the limit. "
            "If it really holds measurements, save them without compression."
        )


def check_files(name: str, files: int) -> None:
    """Refuse a folder or an archive of too many files."""
    if files > FILES:
        raise InputError(f"{name} holds over {FILES:,} files, the limit. Give a part of it.")


def check_rows(name: str, rows: int) -> None:
    """Refuse more rows than memory holds."""
    if not memory.fits(rows * ROW_BYTES):
        raise InputError(
            f"{name} has {rows:,} rows or more, too many for this machine's memory. "
            "Keep fewer with --where, or split the file."
        )


def check_cells(name: str, cells: int) -> None:
    """Refuse a matrix larger than memory."""
    if not memory.fits(cells * CELL_BYTES):
        raise InputError(
            f"{name} declares {cells:,} cells, too many for this machine's memory. "
            "Save a part of it."
        )


def check_record(name: str, size: int, most: int | None = None) -> None:
    """Refuse a line, a tag or a record that never ends."""
    if size > (most := min(most or RECORD_BYTES, RECORD_BYTES)):
        raise InputError(
            f"{name} has a line or record of over {most >> 20} MB, which is the limit. "
            "Check that it is the right file, and that its quotes are closed."
        )


def check_values(name: str, values: int) -> None:
    """Refuse a record that would take too much memory to parse."""
    if values > RECORD_VALUES:
        raise InputError(
            f"{name} has a record of over {RECORD_VALUES:,} values, which is the limit. "
            "Save it as CSV, or with a record for each row."
        )


def check_fields(name: str, fields: int) -> None:
    """Refuse records with more fields than any table has columns."""
    if fields > FIELDS:
        raise InputError(
            f"The records of {name} have over {FIELDS:,} different fields, which is the limit. "
            "Check that it is the right file."
        )


def check_nesting(name: str, depth: int) -> None:
    """Refuse markup nested deeper than any format of records."""
    if depth > NESTING:
        raise InputError(
            f"{name} is nested more than {NESTING} levels deep, which is the limit. "
            "Check that it is the right file."
        )
