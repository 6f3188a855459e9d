"""The five-minute station files of Caltrans PeMS."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import pyarrow.compute as pc

from wavefill.readers.delimited import text_table
from wavefill.readers.dialect import Dialect
from wavefill.readers.table import Batch, Table, Wanted
from wavefill.records import ReadLog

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
_START = re.compile(r"\d\d?/\d\d?/\d{4} [\d:]+,\d+,\d+,\d+,[NSEW],[A-Z]{2},")
_SHARED = re.compile(rb"^((?:[^,\n]*,){11}[^,\n]*),.*", re.M)


def fits(head: list[str]) -> bool:
    """Whether the first lines of a file are those of PeMS."""
    return bool(_START.match(head[0]))


def open_table(
    name: str, head: list[str], lines: Callable[[], Iterator[bytes]], log: ReadLog
) -> Table:
    """The stations of the main line."""

    def shared_columns() -> Iterator[bytes]:
        return (_SHARED.sub(rb"\1", block) for block in lines())

    rows = [line.split(",")[: len(_COLUMNS)] for line in head if line.count(",") >= 11]
    dialect = Dialect(",", list(_COLUMNS), 0, rows, ".", {}, True)
    table = text_table(name, dialect, shared_columns, log)

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for batch in table.batches({**wanted, "Lane Type": False}):
            if "Lane Type" not in wanted:  # It is wanted only by a --where of the user's.
                main = pc.equal(batch["Lane Type"], "ML")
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
        date_order="mdy",
    )
