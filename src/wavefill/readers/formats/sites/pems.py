"""The five-minute station files of Caltrans PeMS."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow.compute as pc

from wavefill.core.records import ReadLog
from wavefill.readers.formats.plain_text import Lines
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.dialect import Dialect, split
from wavefill.readers.tables.table import Batch, Table, Wanted

#: The columns that every row has, with their roles. Five for each lane follow.
_COLUMNS = {
    "Timestamp": "time",
    "Station": "station",
    "District": None,
    "Freeway": "road",
    "Direction": "direction",
    "Lane Type": None,
    "Length": None,
    "Samples": None,
    "% Observed": "observed",
    "Flow": "flow",
    "Occupancy": "occupancy",
    "Speed": "speed",
}
#: The cells up to the lane type, under any separator and quotes that a spreadsheet adds.
_START = re.compile(
    r"\d[\d/.-]{5,9} [\d:]+( [AP]M)?([,;\t])(\d+(\.0)?\2){3}[NSEW]\2[A-Z]{2}\2[\d.,]*\2", re.I
)


def _first_row(head: list[str]) -> tuple[int, re.Match[str]] | None:
    """The number and the start of the first line that is a row of PeMS."""
    bare = (re.sub(r'"|(?<=[,;\t]) +| +(?=[,;\t])', "", line[:200]) for line in head[:12])
    return next(((n, row) for n, row in enumerate(map(_START.match, bare)) if row), None)


def open_lines(lines: Lines, options: ReadOptions, log: ReadLog) -> Table | None:
    """The stations of the main line, or their lanes if those are asked for."""
    found = _first_row(lines.head)
    if not found or (lines.dialect.has_header and len(lines.dialect.names) > 11):
        return None
    (skip, start), by_lane = found, options.lane is not None
    mark = start[2]
    shared = re.compile(f"^((?:[^{mark}\n]*{mark}){{11}}[^{mark}\n]*){mark}.*".encode(), re.M)

    def narrowed(block: bytes) -> bytes:
        return _lanes(block, mark.encode()) if by_lane else shared.sub(rb"\1", block)

    columns = _COLUMNS | {"Lane": "lane"} if by_lane else _COLUMNS
    head = narrowed("\n".join(lines.head[skip:]).encode()).decode().split("\n")
    rows = [split(line, mark) for line in head if line.count(mark) == len(columns) - 1]
    decimal = numbers.decimal_mark(row[11] for row in rows) or "."
    dialect = Dialect(mark, list(columns), skip, rows, decimal, {}, True)
    table = text_table(lines.name, dialect, lambda: map(narrowed, lines.blocks()), log)

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for batch in table.batches({**wanted, "Lane Type": False}):
            if "Lane Type" not in wanted:  # It is wanted only by a --where of the user's.
                main = pc.match_substring(batch["Lane Type"], "ML", ignore_case=True)
                log.rows += main.false_count
                log.drop("not on the main line", main.false_count)
                batch = {key: column.filter(main) for key, column in batch.items()}
            yield batch

    return replace(
        table,
        format="PeMS",
        batches=batches,
        roles={role: column for column, role in columns.items() if role},
        units={"Speed": "mph", "Flow": "veh/period", "Occupancy": "1"},
        date_order="mdy" if "/" in start[0][:6] else None,
    )


def _lanes(block: bytes, mark: bytes) -> bytes:
    """Each row as one for each lane that has a flow, with the lane's values and then its number."""
    found = []
    for line in block.split(b"\n"):
        cells = line.split(mark)
        if len(cells) < len(_COLUMNS):
            found.append(line)
        for lane, first in enumerate(range(len(_COLUMNS), len(cells) - 4, 5), 1):
            samples, flow, occupancy, speed, observed = cells[first : first + 5]
            if flow:
                own = (samples, observed, flow, occupancy, speed, b"%d" % lane)
                found.append(mark.join([*cells[:7], *own]))
    return b"\n".join(found)
