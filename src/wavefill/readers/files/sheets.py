"""Stray cells of a workbook. A sheet is loaded as a full rectangle, so a far cell costs dearly."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import IO

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import check_archive, short

#: The tag of a cell: its column, its row, and a slash if it has only a format.
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,7})(\d{1,12})[^<>]*?(/?)>""")
#: Cells are stray beyond so many empty columns or rows, if they are few.
_GAP = 8
#: A sheet with more cells than this must have a value in at least one of so many.
_FREE_CELLS, _SPARSEST = 2_000_000, 200


def without_strays(name: str, stream: IO[bytes], log: ReadLog) -> IO[bytes]:
    """The workbook, or a copy in which a few cells far from all the others are left out."""
    with zipfile.ZipFile(stream) as archive:
        check_archive(name, archive)
        parts = [part for part in archive.namelist() if part.lower().endswith(".xml")]
        ends = {part: _end(name, archive, part) for part in parts if "calcChain" not in part}
        if not any(ends.values()):
            return stream
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
            for part in archive.namelist():
                text, end = archive.read(part), ends.get(part)
                mended.writestr(part, _cut(name, text, *end, log) if end else text)
    return copy


def _cells(archive: zipfile.ZipFile, part: str) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(2**22):
            block, mark, rest = (rest[:1000] + block).rpartition(b"<")
            rest = mark + rest
            yield _CELL.findall(block)
    yield _CELL.findall(rest[:1000])


def _end(name: str, archive: zipfile.ZipFile, part: str) -> tuple[int, int] | None:
    """The last row and column of a sheet's data, if stray cells lie beyond them."""
    rows: Counter[bytes] = Counter()
    columns: Counter[bytes] = Counter()
    blank: list[tuple[bytes, bytes, bytes]] = []
    for cells in _cells(archive, part):
        blank = cells[-1:] or blank
        rows.update(row for _, row, empty in cells if not empty)
        columns.update(column for column, _, empty in cells if not empty)
    count = rows.total()
    down = {int(row): n for row, n in rows.items()} or {int(row): 0 for _, row, _ in blank}
    across = {_number(c): n for c, n in columns.items()} or {_number(c): 0 for c, _, _ in blank}
    if not down:
        return None
    whole, end = (max(down), max(across)), (_last(down), _last(across))
    has_strays = count and whole[0] * whole[1] > 3 * end[0] * end[1]
    height, width = end if has_strays else whole
    most = max(_FREE_CELLS, _SPARSEST * count) if count else limits.SHEET_CELLS
    if height * width > min(most, limits.SHEET_CELLS):
        raise InputError(
            f"A sheet of {name} spans {height:,} rows and {width:,} columns, with {count:,} "
            "values, which is over the limit. Delete stray cells, or save it as CSV."
        )
    return end if has_strays else None


def _last(counts: dict[int, int]) -> int:
    """The last row or column before a gap that has hardly any cells beyond it."""
    lines, total = sorted(counts), sum(counts.values())
    last, beyond = lines[-1], 0
    for line, before in zip(lines[:0:-1], lines[-2::-1], strict=True):
        beyond += counts[line]
        if beyond > min(max(5, total / 100), total / 4):
            break
        last = before if line - before > _GAP else last
    return last


def _cut(name: str, text: bytes, height: int, width: int, log: ReadLog) -> bytes:
    kept, done, strays = [], 0, []
    for cell in _CELL.finditer(text):
        if not cell[3] and (int(cell[2]) > height or _number(cell[1]) > width):
            closing = re.compile(rb"</(?:\w+:)?c>|$").search(text, cell.end())
            kept.append(text[done : cell.start()])
            done = closing.end() if closing else len(text)
            strays.append((cell[1] + cell[2]).decode())
    listed = ", ".join(strays[:5]) + ", …" * (len(strays) > 5)
    log.warn(f"Stray cells of {short(name)}, far from the data, are left out: {listed}.")
    return b"".join([*kept, text[done:]])


def _number(letters: bytes) -> int:
    return sum(26**place * (letter % 32) for place, letter in enumerate(letters[::-1]))
