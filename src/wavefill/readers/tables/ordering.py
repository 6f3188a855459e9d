"""Sorting rows, and finding repeated ones."""

import numpy as np
import pandas as pd

from wavefill.readers.tables.rows import Rows


def sort_by(rows: Rows, role: str) -> None:
    """Put rows in order of a role's codes, then of time. Rows that tie keep their order."""
    who, time = rows[role], rows["time"]
    if (who[1:] < who[:-1]).any() or ((time[1:] < time[:-1]) & (who[1:] == who[:-1])).any():
        rows.take(np.lexsort((time, who)))


def drop_duplicates(rows: Rows, role: str) -> None:
    """Drop rows that repeat another in all that is read. They are in order of `role` and time."""
    tied = (rows["time"][1:] == rows["time"][:-1]) & (rows[role][1:] == rows[role][:-1])
    if not tied.any():
        return
    names = [name for name in rows if name not in ("file", "carried")]
    suspects = np.r_[tied, False] | np.r_[False, tied]
    compared = pd.DataFrame({name: rows[name][suspects] for name in names}, copy=False)
    keep = np.ones(rows.size, bool)
    keep[suspects] = ~compared.duplicated().to_numpy()
    rows.keep(keep, "duplicate")
