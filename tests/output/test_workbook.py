import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from wavefill import InputError
from wavefill.output import workbook


def written(table, folder):
    workbook.write_workbook({"table": table}, folder / "book.xlsx")
    return list(openpyxl.load_workbook(folder / "book.xlsx")["table"].iter_rows())


def test_numbers_and_dates_keep_their_kinds(tmp_path):
    table = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-03-31", None]),
            "moment": pd.to_datetime(["2024-03-31 07:30", None]).tz_localize("Europe/Paris"),
            "clock": [datetime.time(7, 30), None],
            "number": [1234.56789, np.nan],
            "whole": pd.array([3, None], "Int64"),
            "yes": [True, False],
        }
    )
    header, full, empty = written(table, tmp_path)
    assert [cell.value for cell in header] == list(table)
    assert [cell.value for cell in full] == [
        datetime.datetime(2024, 3, 31),
        datetime.datetime(2024, 3, 31, 7, 30),
        datetime.time(7, 30),
        1234.56789,
        3,
        True,
    ]
    assert [cell.value for cell in empty] == [None] * 5 + [False]


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "007", "http://a.example", "<r>a & b</r>"])
def test_text_stays_text(tmp_path, text):
    for (cell,) in written(pd.DataFrame({text: [text]}), tmp_path):
        assert (cell.data_type, cell.value.strip(), cell.hyperlink) == ("s", text, None)


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    with pytest.raises(InputError, match=r"3 rows.*\.csv"):
        written(pd.DataFrame({"a": [1, 2, 3]}), tmp_path)
