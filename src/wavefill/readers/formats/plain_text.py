"""Text in rows and columns: a table with a header, a known format without one, or a matrix."""

import re
from collections.abc import Iterator
from dataclasses import replace

from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files.encoding import decoded, whole_lines
from wavefill.readers.files.listing import File, NotRecords
from wavefill.readers.formats import ngsim, pems
from wavefill.readers.formats.matrices import Cells
from wavefill.readers.formats.text_matrix import from_the_top, has_matrix_header, read_matrix
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.dialect import SAMPLE_ROWS, sniff
from wavefill.readers.tables.table import Table

_NO_BREAK = "\N{NO-BREAK SPACE}".encode()
#: A whole row within one pair of quotes, as a spreadsheet saves one that it did not split.
_WRAPPED = re.compile(r'"(?:[^"]|"")*[,;\t](?:[^"]|"")*"[,;]*')


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table | Cells:
    """The table or the matrix in a text file."""

    def lines(size: int = 2**22) -> Iterator[bytes]:
        blocks = whole_lines(file.name, decoded(file, options.encoding, log, size))
        blocks = (part if part.isascii() else part.replace(_NO_BREAK, b" ") for part in blocks)
        return map(_unwrapped, blocks) if wrapped else blocks

    wrapped = False
    head = first_lines(lines(2**16))
    if wrapped := all(_WRAPPED.fullmatch(line) for line in head if line):
        head = first_lines(lines(2**16))
    dialect = sniff(file.name, head, options.decimal)
    if pems.first_row(head) and not (dialect.has_header and len(dialect.names) > 11):
        return pems.open_table(file.name, head, lines, log)
    if not dialect.has_header and (names := ngsim.names_for(dialect.rows)) and not options.matrix:
        dialect = replace(dialect, names=names, has_header=True)
    named = options.time is not None or (dialect.has_header and not has_matrix_header(dialect))
    if options.matrix or not named:
        dialect, counted = from_the_top(file.name, dialect, head), ReadLog()
        return read_matrix(
            text_table(file.name, dialect, lines, counted), dialect, options, counted
        )
    if not dialect.rows and not any(map(naming.is_known, dialect.names)):
        raise NotRecords(
            f"{file.name} is not a table of records: it has no rows of numbers. Check the file."
        )
    return text_table(file.name, dialect, lines, log)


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
