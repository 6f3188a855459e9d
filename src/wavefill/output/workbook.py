"""Tables as the sheets of an Excel workbook: numbers as numbers, dates as dates, text as text."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from wavefill.core.errors import InputError

#: What a sheet can hold under its row of headers.
MOST_ROWS = 1_048_575
#: Text in a column wider than this many characters is wrapped.
WIDEST = 100


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table, without its index, under one row of headers.

    The path is a draft from `core.atomic.replacing`. A time with a zone is written on the clock
    of that zone, since a spreadsheet knows no zones.
    """
    for name, table in sheets.items():
        if len(table) > MOST_ROWS:
            raise InputError(
                f"The table {name} has {len(table):,} rows, and a sheet of a workbook holds "
                f"{MOST_ROWS:,}. Write it to a .csv or .parquet file."
            )
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E9ECF0"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for place, (header, column) in enumerate(table.items()):
                style, width = _style(column)
                sheet.set_column(place, place, min(max(width, len(str(header))), WIDEST) + 2)
                _write(sheet, 0, place, str(header), heading)
                look = book.add_format({**style, "valign": "top"})
                for row, value in enumerate(column.tolist(), 1):
                    _write(sheet, row, place, value, look)


def _write(sheet: Any, row: int, place: int, value: Any, look: Any) -> None:
    """Each kind has its own call, since XlsxWriter's `write` makes formulas and links of text."""
    if pd.isna(value):
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, place, bool(value), look)
    elif isinstance(value, datetime.datetime):
        sheet.write_datetime(row, place, value.replace(tzinfo=None), look)
    elif isinstance(value, datetime.date | datetime.time):
        sheet.write_datetime(row, place, value, look)
    elif isinstance(value, int | float | np.number) and math.isfinite(value):
        sheet.write_number(row, place, value, look)
    else:
        text = str(value).encode("utf-8", "replace").decode()
        # XlsxWriter copies text in these tags into the file as markup.
        sheet.write_string(row, place, text + " " * text.startswith("<r>"), look)


def _style(column: pd.Series) -> tuple[dict[str, Any], int]:
    """How a column is shown, and the characters that it needs. No value is rounded in the file."""
    values = column.dropna()
    kind = pd.api.types.infer_dtype(values)
    if kind in ("datetime64", "datetime", "date"):
        times = pd.DatetimeIndex(values)
        shown = "yyyy-mm-dd" if times.is_normalized else "yyyy-mm-dd hh:mm:ss"
        return {"num_format": shown}, len(shown)
    if kind == "time":
        return {"num_format": "hh:mm:ss" if any(time.second for time in values) else "hh:mm"}, 8
    if kind == "floating":
        numbers = values.to_numpy(float)
        # Round numbers, like mileposts, are shown whole; others to about four digits.
        exact = (places for places in range(4) if np.allclose(numbers.round(places), numbers, 0))
        largest = np.max(abs(numbers), where=np.isfinite(numbers), initial=1)
        places = next(exact, max(3 - int(math.log10(largest)), 1))
        return {"num_format": f"#,##{0:.{places}f}"}, len(f"-{largest:,.{places}f}")
    width = max((len(str(value)) for value in values), default=0)
    return {"text_wrap": width > WIDEST}, width
