"""The five-minute station files of Caltrans PeMS."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import pyarrow.compute as pc

from wavefill.core.records import ReadLog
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


def first_row(head: list[str]) -> re.Match[str] | None:
    """The start of the first row of PeMS among the first lines of a file, if they have one."""
    bare = (re.sub(r'"|(?<=[,;\t]) +| +(?=[,;\t])', "", line[:200]) for line in head[:12])
    return next(filter(None, map(_START.match, bare)), None)


def open_table(
    name: str, head: list[str], lines: Callable[[], Iterator[bytes]], log: ReadLog
) -> Table:
    """The stations of the main line."""
    skip, start = next((n, row) for n, line in enumerate(head) if (row := first_row([line])))
    mark = start[2]
    shared = re.compile(f"^((?:[^{mark}\n]*{mark}){{11}}[^{mark}\n]*){mark}.*".encode(), re.M)

    def shared_columns() -> Iterator[bytes]:
        return (shared.sub(rb"\1", block) for block in lines())

    rows = [split(line, mark)[: len(_COLUMNS)] for line in head[skip:] if line.count(mark) >= 11]
    decimal = numbers.decimal_mark(row[-1] for row in rows) or "."
    dialect = Dialect(mark, list(_COLUMNS), skip, rows, decimal, {}, True)
    table = text_table(name, dialect, shared_columns, log)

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
        roles={role: column for column, role in _COLUMNS.items() if role},
        units={"Speed": "mph", "Flow": "veh/period", "Occupancy": "1"},
        date_order="mdy" if "/" in start[0][:6] else None,
    )
