"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from datetime import timedelta
from typing import IO, Any

from python_calamine import CalamineWorkbook

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, NotRecords, check_archive, parsing
from wavefill.readers.formats import plain_text
from wavefill.readers.formats.arrays.matrices import Cells
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table

_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table | Cells:
    """The sheet that was asked for, or the only one that holds records."""
    with parsing(file.name), file.seekable() as stream:
        if zipfile.is_zipfile(stream):
            _check_sheets(file.name, stream)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
        names = book.sheet_names
        if options.sheet is not None:
            names = [name for name in names if name.lower() == str(options.sheet).lower()]
        texts = {name: _as_text(book.get_sheet_by_name(name).to_python()) for name in names}
    found: dict[str, Table | Cells] = {}
    problem = None
    for name, text in texts.items():
        try:
            sheet = File.of(file.name, text)
            found[name] = plain_text.open_file(sheet, replace(options, encoding="utf-8"), log)
        except NotRecords as error:
            problem = problem or error
    timed = [
        name
        for name, sheet in found.items()
        if isinstance(sheet, Table) and naming.candidates(sheet, "time")
    ]
    if len(timed or found) == 1:
        chosen = (timed or list(found))[0]
        if len(names) > 1:
            log.assume(f"Sheet {chosen!r} is read; see --sheet.")
        sheet_read = found[chosen]
        return replace(sheet_read, format="Excel") if isinstance(sheet_read, Table) else sheet_read
    if problem and not found:
        raise problem
    cause = "has several sheets of data" if found else f"has no sheet {options.sheet!r}"
    listed = ", ".join(map(repr, timed or found or book.sheet_names))
    raise InputError(f"{file.name} {cause}. Pass --sheet with one of {listed}.")


def _check_sheets(name: str, stream: IO[bytes]) -> None:
    """Refuse a sheet whose far corner would take all the memory to reach."""
    with zipfile.ZipFile(stream) as archive:
        check_archive(name, archive)
        for member in archive.namelist():
            rows, width, rest = 0, 0, b""
            with archive.open(member) as part:
                while member.lower().endswith(".xml") and (block := part.read(2**22)):
                    if found := _ADDRESS.findall(rest + block):
                        letters = max({cell for cell, _ in found}, key=lambda s: (len(s), s))
                        width = max(
                            width, sum(26**n * (c % 32) for n, c in enumerate(letters[::-1]))
                        )
                        rows = max(rows, *map(int, {row for _, row in found}))
                    rest = block[-40:]
            if rows * width > limits.SHEET_CELLS:
                raise InputError(
                    f"A sheet of {name} spans {rows:,} rows and {width:,} columns, over the limit "
                    f"of {limits.SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _as_text(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # Four decimals or none, so that no number can pass for one with thousands set off.
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, timedelta):
        return _cell(value.total_seconds())
    text = " ".join(str(value).split())
    return f"{text} 00:00:00" if type(value).__name__ == "date" else text
