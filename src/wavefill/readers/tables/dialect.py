"""From the first lines of a text table: its separator, its header and its decimal mark."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from wavefill.readers.columns import naming
from wavefill.readers.files.listing import NotRecords
from wavefill.readers.tables import numbers
from wavefill.readers.tables.table import SAMPLE_ROWS, distinct

#: In order of preference. A space stands for any run of blanks.
SEPARATORS = "\t;|, "
COMMENTS = ("#", "%", "//", "```")
_MOMENT = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}.*|\d+:\d\d.*")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


@dataclass(frozen=True)
class Dialect:
    """How a text table is laid out."""

    separator: str
    names: list[str]
    #: The number of lines above the first row of data.
    skip: int
    #: The first rows of data.
    rows: list[list[str]]
    decimal: str | None
    #: Units from a row below the header.
    units: dict[str, str]
    has_header: bool


def sniff(name: str, lines: list[str], decimal: str | None = None) -> Dialect:
    """The layout of a table that starts with these lines."""
    lines = _with_header_joined(lines)
    separator = _separator(lines)
    rows = [split(line, separator) for line in lines[: SAMPLE_ROWS + 100]]
    body = [n for n, row in enumerate(rows) if any(row) and not lines[n].startswith(COMMENTS)]
    if not body:
        raise NotRecords(f"{name} is empty: it has no observations. Check the export.")
    width = _usual([len(rows[n]) for n in body if _is_data(rows[n])] or [len(rows[body[-1]])])[0]
    data = [n for n in body if len(rows[n]) == width and _is_data(rows[n])]
    header = _header(rows, data, width)
    first = next((n for n in data if header is None or n > header), len(rows))
    kept = [rows[n] for n in data if n >= first][:SAMPLE_ROWS]
    if separator == " " and header is not None and kept:
        rows[header] = _spaced_names(name, lines[header], rows[header], width)
    names = distinct(_fitted(rows[header], kept, width) if header is not None else [""] * width)
    units: dict[str, str] = {}
    skip = first if header is None else header + 1
    if header is not None and skip < len(rows) and _is_units(rows[skip]):
        units = {key: cell.strip("()[]") for key, cell in zip(names, rows[skip], strict=False)}
        skip += 1
    decimal = decimal or numbers.decimal_mark(cell for row in kept[:60] for cell in row[:60])
    return Dialect(separator, names, skip, kept, decimal, units, header is not None)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    if separator == " ":
        line = re.sub(r"[ \t]+", " ", line.strip(" \t"))
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?\W*', lines[0], re.I)):
        return declared[1]
    body = [line for line in lines[:120] if line.strip() and not line.startswith(COMMENTS)]

    def merit(separator: str) -> tuple[bool, bool, bool, bool]:
        if separator != " " and not any(separator in line for line in body[-30:]):
            return False, False, False, False
        rows = [split(line, separator) for line in body[-30:]]
        width, times = _usual([len(row) for row in rows] or [1])
        cells = [cell for row in rows[-3:] for cell in row[:40]]
        above = (split(line, separator) for line in body[:30] if not line[0].isdigit())
        return (
            width > 1 and (any(map(_is_value, cells)) or len(rows) == 1),
            times >= min(0.7 * len(rows), len(rows) - 3),
            any(
                abs(len(row) - width) < min(2, len(row) - 1) and not _is_data(row) for row in above
            ),
            not any(
                re.fullmatch(r"[\d.,]+ +[\d.,]+", cell) and not _is_value(cell) for cell in cells
            ),
        )

    return max(SEPARATORS, key=merit)


def _usual(widths: list[int]) -> tuple[int, int]:
    """The most frequent width, the greater of two as frequent, and how often it comes."""
    return max(Counter(widths).items(), key=lambda item: item[::-1])


def _is_value(cell: str) -> bool:
    return numbers.is_number(cell) or bool(_MOMENT.fullmatch(cell))


def _is_data(row: list[str]) -> bool:
    """Whether a row has values, or nothing but marks of missing ones."""
    if any(map(_is_value, row)):
        return True
    return any(row) and all(cell.lower() in numbers.BLANKS for cell in row)


def _is_units(row: list[str]) -> bool:
    return not any(map(_is_value, row)) and any(
        naming.is_unit(cell.strip("()[]")) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in row
    )


def _header(rows: list[list[str]], data: list[int], width: int) -> int | None:
    """The line of column names: the one with most names that are known, or else the last."""
    run = set(data)
    steady = next((n for n in data if run >= {n + 1, n + 2, n + 3, n + 4, n + 5}), len(rows))
    best, merit = None, 0.0
    for number, row in enumerate(rows[: min(steady + 30, 100)]):
        if all(map(_is_value, row[:3])):
            continue
        words = [cell for cell in row if cell and not _is_value(cell)]
        values = sum(map(bool, row)) - len(words)
        if len(words) <= values or len(words) < width / 3 or _is_data(words):
            continue
        known = sum(naming.is_known(word) for word in words[:60])
        fits = number <= steady and abs(len(row) - width) <= 1 and not values
        score = (known if known > 1 else 0) + 0.5 * fits
        if score and (score >= merit if number <= steady else score > merit and known > 1):
            best, merit = number, score
    return best


def _spaced_names(name: str, line: str, words: list[str], width: int) -> list[str]:
    """The names of columns that blanks set apart, where a name may itself hold a blank."""
    words = words[words[0] in COMMENTS :]
    if len(words) <= width:
        return words
    if len(names := re.split(r"\s*\t\s*|\s{2,}", line.lstrip("#% \t").rstrip())) == width:
        return names
    for tail in (r"[(\[].*", r"id|no\.?|nr\.?|number|#|km/h|m/s|mph"):
        for number in range(len(words) - 1, 0, -1):
            if len(words) > width and re.fullmatch(tail, words[number], re.I):
                words[number - 1 : number + 1] = [" ".join(words[number - 1 : number + 1])]
    if len(words) > width and any(map(naming.is_known, words)):
        raise NotRecords(
            f"The header of {name} has more words than its {width} columns, so they cannot be "
            "matched. Take the blanks out of the names, or save it with commas or tabs."
        )
    return words


def _with_header_joined(lines: list[str]) -> list[str]:
    """The lines, with a header whose cells hold line ends put whole on its last line."""
    first = next((n for n, line in enumerate(lines[:20]) if line.count('"') % 2), None)
    if first is None or any(map(_is_value, re.split(r"[\t;,|]", lines[first]))):
        return lines
    for last in range(first + 1, min(first + 40, len(lines))):
        if lines[last].count('"') % 2:
            joined = " ".join(lines[first : last + 1])
            return [*lines[:first], *[""] * (last - first), joined, *lines[last + 1 :]]
    return lines


def _fitted(header: list[str], rows: list[list[str]], width: int) -> list[str]:
    """A name for each column of the data, where the header has more cells or fewer."""
    names = [header[0].lstrip("#%/ "), *header[1:]]
    if len(names) > width:
        names = names[header[0] in COMMENTS :]
    if len(names) == width - 1 and any(row[-1] for row in rows):
        # A date and a time under one name, or else the row names that R writes.
        date = next((n for n, cell in enumerate(rows[0][:-1]) if _DATE.fullmatch(cell)), None)
        if date is not None and ":" in rows[0][date + 1]:
            names.insert(date, "date")
        else:
            names.insert(0, "")
    return (names + [""] * width)[: width if rows else len(names)]
