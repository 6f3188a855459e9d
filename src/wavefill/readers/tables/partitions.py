"""Folders named like `direction=NB` hold the rows with that value in that column."""

from functools import partial
from urllib.parse import unquote

import pyarrow as pa

from wavefill.readers.columns import naming
from wavefill.readers.tables.table import Batch, Table

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def with_partitions(table: Table) -> Table:
    """The table with a column for each such folder on its path, unless it has that column."""
    for folder in table.name.replace("\\", "/").split("/")[-2::-1]:
        name, equals, value = map(unquote, folder.partition("="))
        # A folder like speed=30 or x=2 names the setting of a run, and measures nothing.
        setting = len(name) < 2 or naming.rank(name, "speed") is not None
        if equals and table.names and not setting and naming.find(table, name) is None:
            constant = partial(_repeated, None if value == _NO_VALUE else value, table.names[0])
            table = table.with_column(name, {table.names[0]: False}, constant)
    return table


def _repeated(value: str | None, other: str, batch: Batch) -> pa.Array:
    return pa.repeat(pa.scalar(value, pa.string()), len(batch[other]))
