"""Text in rows and columns: a table with a header, a known format without one, or a matrix."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns import naming
from wavefill.readers.columns.cell_forms import unwrap
from wavefill.readers.columns.unit_columns import apply_units
from wavefill.readers.files.encoding import decoded, whole_lines
from wavefill.readers.files.listing import File, NotRecords
from wavefill.readers.formats import ngsim
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.dialect import SAMPLE_ROWS, Dialect, sniff
from wavefill.readers.tables.table import Table
from wavefill.readers.times.clock_numbers import join_parts

_NO_BREAK = "\N{NO-BREAK SPACE}".encode()
#: A whole row within one pair of quotes, as a spreadsheet saves one that it did not split.
_WRAPPED = re.compile(r'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"[,;]*')


class Lines(NamedTuple):
    """A text file: its first lines, their layout, and a way to read it in blocks of whole lines."""

    name: str
    head: list[str]
    dialect: Dialect
    blocks: Callable[[], Iterator[bytes]]


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table | Cells:
    """The table or the matrix in a text file."""

    def lines(size: int = 2**22) -> Iterator[bytes]:
        blocks = whole_lines(file.name, decoded(file, options.encoding, log, size))
        blocks = (part.replace(_NO_BREAK, b" ") for part in blocks)
        return map(_unwrapped, blocks) if wrapped else blocks

    wrapped = False
    head = first_lines(lines(2**16))
    if wrapped := all(_WRAPPED.fullmatch(line) for line in head if line):
        head = first_lines(lines(2**16))
    dialect = sniff(file.name, head, options.decimal)
    return formats.read_as("lines", Lines(file.name, head, dialect, lines), options, log)


def open_ngsim(lines: Lines, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table, if the lines are those of NGSIM's original files, which have no header."""
    dialect = lines.dialect
    if dialect.has_header or options.matrix or not (names := ngsim.names_for(dialect.rows)):
        return None
    return text_table(lines.name, replace(dialect, names=names, has_header=True), lines.blocks, log)


def open_lines(lines: Lines, options: ReadOptions, log: ReadLog) -> Table:
    """The table in lines of no known format."""
    if not lines.dialect.rows and not any(map(naming.is_known, lines.dialect.names)):
        raise NotRecords(
            f"{lines.name} is not a table of records: it has no rows of numbers. Check the file."
        )
    return text_table(lines.name, lines.dialect, lines.blocks, log)


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table:
    """A table of no known format, with one plain value in each cell."""
    return apply_units(join_parts(unwrap(table)), options)


def _unwrapped(block: bytes) -> bytes:
    return re.sub(rb'(?m)^"|"[,;]*$', b"", block).replace(b'""', b'"')


def first_lines(blocks: Iterator[bytes]) -> list[str]:
    """Enough lines to tell the layout from."""
    head = b""
    for block in blocks:
        head += block
        if head.count(b"\n") > SAMPLE_ROWS + 100 or (len(head) > 2**18 and head.count(b"\n") > 4):
            break
    return head.decode().split("\n", SAMPLE_ROWS + 100)[: SAMPLE_ROWS + 100]
