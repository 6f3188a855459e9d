"""Tables to files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from wavefill.core.atomic import replacing
from wavefill.output.names import Name, extension

TABLE_FORMATS = (".csv", ".parquet")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def save_table(table: pd.DataFrame, path: Name) -> None:
    """Write a table without its index, as CSV or Parquet, whole or not at all."""
    suffix = extension(path, TABLE_FORMATS)
    with replacing(path) as draft:
        if suffix == ".csv":
            write_csv(table, draft)
        else:
            table.to_parquet(draft, index=False)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write CSV in which no text, heading or value, can be taken for a formula."""
    safe = table.copy(deep=False)
    for place, kind in enumerate(table.dtypes):
        if kind.kind in "OU":
            safe.isetitem(place, table.iloc[:, place].map(as_text, na_action="ignore"))
    safe.rename(columns=as_text).to_csv(path, index=False, float_format="%.15g", encoding="utf-8")


def as_text(value: object) -> object:
    """The value, after an apostrophe if it is text that a spreadsheet would compute.

    >>> as_text("=1+1"), as_text(-1)
    ("'=1+1", -1)
    """
    if isinstance(value, str) and value.lstrip(" \n").startswith(_FORMULA_STARTS):
        return "'" + value
    return value
