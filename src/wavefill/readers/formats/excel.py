"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import csv
import io
import zipfile
from dataclasses import replace
from datetime import timedelta
from typing import Any

from python_calamine import CalamineWorkbook

from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files import sheets
from wavefill.readers.files.listing import File, NotRecords, parsing
from wavefill.readers.formats import plain_text
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table | Cells:
    """The sheet that was asked for, or the only one that holds records."""
    with parsing(file.name), file.seekable() as stream:
        own = (
            sheets.without_strays(file.name, stream, log) if zipfile.is_zipfile(stream) else stream
        )
        own.seek(0)
        book = CalamineWorkbook.from_filelike(own)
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
    names = list(timed or found or book.sheet_names)
    raise InputError(
        f"{file.name} {cause}. Pass --sheet with one of {', '.join(map(repr, names))}.",
        choices=[Choice(name, {"sheet": name}) for name in names],
    )


def _as_text(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if value == "":
        return ""
    if isinstance(value, float):
        # Four decimals or none, so that no number can pass for one with thousands set off.
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, timedelta):
        return _cell(value.total_seconds())
    text = " ".join(str(value).split())
    return f"{text} 00:00:00" if type(value).__name__ == "date" else text
