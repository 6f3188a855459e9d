"""Sorting rows, and finding repeated ones."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Ints
from wavefill.readers.tables.rows import Rows


def sort_by(rows: Rows, role: str) -> None:
    """Put rows in order of a role's codes, then of time. Rows that tie keep their order."""
    who, time = rows[role], rows["time"]
    back = time[1:] < time[:-1]
    if (who[1:] < who[:-1]).any() or (back & (who[1:] == who[:-1])).any():
        key = who.astype(np.int64)
        if back.any():
            rank, moments = pd.factorize(time, sort=True)
            key = key * len(moments) + rank
        rows.take(_stable_order(key))


def _stable_order(key: Ints) -> Ints:
    """Sorting keys with the row's number in their last bits is much faster than `argsort`."""
    bits = len(key).bit_length()
    if int(np.abs(key).max()).bit_length() + bits > 62:
        return np.argsort(key, kind="stable")
    return np.sort(key << bits | np.arange(len(key))) & (1 << bits) - 1


def drop_duplicates(rows: Rows, role: str) -> None:
    """Drop rows that repeat another in all that is read. They are in order of `role` and time."""
    tied = (rows["time"][1:] == rows["time"][:-1]) & (rows[role][1:] == rows[role][:-1])
    if not tied.any():
        return
    names = [name for name in rows if name not in ("file", "carried")]
    suspects = np.r_[tied, False] | np.r_[False, tied]
    compared = pd.DataFrame({name: rows[name][suspects] for name in names}, copy=False)
    alike = _repeated(pd.util.hash_pandas_object(compared, index=False).to_numpy())
    keep = np.ones(rows.size, bool)
    keep[np.flatnonzero(suspects)[alike]] = ~compared[alike].duplicated().to_numpy()
    rows.keep(keep, "duplicate")


def _repeated(values: np.ndarray) -> np.ndarray:
    """Which values occur more than once."""
    ordered = np.sort(values)
    return np.isin(values, ordered[1:][ordered[1:] == ordered[:-1]])
