"""Text tables: CSV, TSV and columns set apart by blanks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files.listing import parsing
from wavefill.readers.tables import numbers
from wavefill.readers.tables.dialect import COMMENTS, Dialect, split
from wavefill.readers.tables.table import Batch, Table, Wanted, plain

_FORMATS = {",": "CSV", "\t": "TSV", " ": "text in columns"}
_NULLS = [*numbers.BLANKS, "NA", "N/A", "NULL", "None"]
MISSHAPEN = "too few or too many fields"


def text_table(
    name: str,
    dialect: Dialect,
    lines: Callable[[], Iterable[bytes]],
    log: ReadLog,
    lenient: bool = False,
) -> Table:
    """The table in blocks of whole lines, of which the first is the top of the file."""
    sample = {key: [row[n] for row in dialect.rows] for n, key in enumerate(dialect.names)}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        _check_points(name, dialect, [sample[key] for key in wanted if wanted[key]])
        parser = _Parser(name, dialect, wanted)
        yield from map(parser.parse, filter(bytes.strip, _below_header(lines(), dialect.skip)))
        parser.finish(log, lenient)

    kind = _FORMATS.get(dialect.separator, f"CSV with {dialect.separator!r}")
    return Table(name, kind, sample, batches, dialect.decimal, units=dialect.units)


def _below_header(blocks: Iterable[bytes], skip: int) -> Iterator[bytes]:
    for block in blocks:
        if skip:
            *above, block = block.split(b"\n", skip)
            skip -= len(above)
        if not skip:
            yield block


def _check_points(name: str, dialect: Dialect, columns: list[list[str]]) -> None:
    """Refuse 987 beside 1.234, where semicolons hint that the point sets off thousands."""
    if dialect.decimal is None and dialect.separator == ";":
        for cells in columns:
            cell = numbers.could_be_thousands(cells, ".")
            if cell and any(other.isdigit() and len(other) == 3 for other in cells):
                raise numbers.ambiguous(name, cell)


class _Parser:
    """Parses blocks, as numbers while that works and then as text, and counts bad lines."""

    def __init__(self, name: str, dialect: Dialect, wanted: Wanted) -> None:
        self.name, self.dialect, self.wanted = name, dialect, wanted
        self.good = self.bad = 0
        self.example = ""
        self.headers, self.ragged = 0, False
        # The columns after the last one of numbers hold notes, which people leave out or run on.
        numeric = [
            number
            for number, key in enumerate(dialect.names)
            if key in wanted or any(numbers.is_number(row[number]) for row in dialect.rows[:50])
        ]
        self.needed = max(numeric, default=0) + 1

    def parse(self, block: bytes) -> Batch:
        """The batch of each block, in their order."""
        if self.dialect.separator == " ":
            block = single_spaces(block)
        elif b'"' in block and b' "' in block:
            mark = self.dialect.separator.encode()
            block = block.replace(mark + b' "', mark + b'"')
        if not block.endswith(b"\n"):
            self._check_last(block.rpartition(b"\n")[2].decode())
            block += b"\n"
        table, bad = self._read_somehow(block)
        if mended := {line.encode(): new.encode() for line in bad if (new := self._mended(line))}:
            self.ragged = True
            lines = (mended.get(line, line) for line in block.split(b"\n"))
            table, bad = self._read_somehow(b"\n".join(lines))
        table = self._without_headers(table)
        self.good, self.bad = self.good + len(table), self.bad + len(bad)
        self.example = self.example or (bad[0] if bad else "")
        return {name: plain(table[name]) for name in self.wanted}

    def finish(self, log: ReadLog, lenient: bool) -> None:
        if self.bad > max(self.good, 2) and not lenient:
            raise InputError(
                f"Most lines of {self.name} do not have {len(self.dialect.names)} fields, like "
                f"{self.example[:80]!r}. Save it with one separator, and quote cells that hold it."
            )
        log.rows += self.bad + self.headers
        log.drop("the header again", self.headers)
        log.drop(MISSHAPEN, self.bad)

    def _mended(self, line: str) -> str | None:
        """A line that lacks only notes at its end, or has only further notes, at its due length."""
        mark, width = self.dialect.separator, len(self.dialect.names)
        cells = line.split(mark)
        if mark == " " or '"' in line or not self.dialect.has_header or len(cells) < self.needed:
            return None
        if any(numbers.is_number(cell.strip()) for cell in cells[self.needed :]):
            return None
        return mark.join(cells[: self.needed] + [""] * (width - self.needed))

    def _without_headers(self, table: pa.Table) -> pa.Table:
        """Files that were joined end to end repeat their header."""
        if any(kind != pa.string() for kind in table.schema.types):
            return table
        again = pc.equal(pc.utf8_trim_whitespace(table.column(0)), table.column_names[0])
        for name in table.column_names[1:2]:
            again = pc.and_(again, pc.equal(pc.utf8_trim_whitespace(table[name]), name))
        self.headers += pc.sum(again).as_py() or 0
        return table.filter(pc.invert(again))

    def _check_last(self, line: str) -> None:
        cells = split(line, self.dialect.separator)
        short = (
            len(cells) < (self.needed if self.ragged else len(self.dialect.names))
            or line.count('"') % 2
        )
        if short and any(char.isdigit() for char in line) and not line.startswith(COMMENTS):
            model = self.dialect.rows[0] if self.dialect.rows else cells
            if cells[0][:1].isdigit() or not model[0][:1].isdigit():
                raise InputError(
                    f"{self.name} is cut short: its last line, {line[:80]!r}, is incomplete. "
                    "Save or fetch it again, or delete that line."
                )

    def _read_somehow(self, block: bytes) -> tuple[pa.Table, list[str]]:
        with suppress(pa.ArrowInvalid):
            return self._read(block, typed=True)
        with parsing(self.name):
            return self._read(block, typed=False)

    def _read(self, block: bytes, typed: bool) -> tuple[pa.Table, list[str]]:
        bad: list[str] = []

        def note(row: Any) -> str:
            blank = not row.text.strip(" \t\x1a" + self.dialect.separator)
            if not blank and not row.text.startswith(COMMENTS):
                bad.append(row.text)
            return "skip"

        types = {
            name: pa.float64() if typed and numeric else pa.string()
            for name, numeric in self.wanted.items()
        }
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                column_names=self.dialect.names, use_threads=False, block_size=len(block) + 1
            ),
            csv.ParseOptions(
                delimiter=self.dialect.separator,
                quote_char=b'"' in block and '"',
                invalid_row_handler=note,
            ),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_NULLS,
                decimal_point=self.dialect.decimal or ".",
                check_utf8=False,
            ),
        )
        return table, bad


def single_spaces(block: bytes) -> bytes:
    """Lines with one space between their cells, and none around them."""
    text = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    spare = text == 32
    spare[:-1] &= (text[1:] == 32) | (text[1:] == 10)
    return text[~spare].tobytes().replace(b"\n ", b"\n").lstrip(b" ")
