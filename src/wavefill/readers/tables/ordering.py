"""Sorting rows and finding repeated ones, in a few passes however many millions there are."""

from collections.abc import Iterator

import numpy as np

from wavefill.core.arrays import Bools, Ints
from wavefill.core.threads import ahead
from wavefill.readers.tables.rows import Rows

#: Rows are worked on so many at a time, which keeps the work within the processor's cache.
_BLOCK = 2**16
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def sort_by(rows: Rows, role: str) -> None:
    """Put rows in order of a role's codes, then of time. Rows that tie keep their order."""
    if _is_sorted(rows, role):
        return
    rows.take(_rough_order(rows, role))
    if not _is_sorted(rows, role):
        rows.take(np.lexsort((rows["time"], rows[role])))


def _is_sorted(rows: Rows, role: str) -> bool:
    who, time = rows[role], rows["time"]
    return not (
        (who[1:] < who[:-1]).any() or ((time[1:] < time[:-1]) & (who[1:] == who[:-1])).any()
    )


def _rough_order(rows: Rows, role: str) -> Ints:
    """The order by code, time and row, packed in one integer. Times get the bits that are left."""
    who, time = rows[role], rows["time"]
    row_bits = rows.size.bit_length()
    time_bits = min(max(63 - row_bits - (int(who.max()) + 1).bit_length(), 0), 50)
    first, span = time.min(), float(np.ptp(time))
    scale = (2**time_bits - 1) / span if 1e-9 < span < np.inf else 0.0
    packed = np.arange(rows.size, dtype=np.int64)
    for start in range(0, rows.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        key = (who[block].astype(np.int64) + 1) << time_bits
        if scale:
            key += ((time[block] - first) * scale).astype(np.int64)
        packed[block] += key << row_bits
    packed.partition(rows.size // 2)
    list(ahead(np.ndarray.sort, np.split(packed, [rows.size // 2]), lambda half: len(half) > 2**19))
    packed &= 2**row_bits - 1
    return packed


def drop_duplicates(rows: Rows, role: str) -> None:
    """Drop rows that repeat another in all that is read. They are in order of `role` and time."""
    tied = (rows["time"][1:] == rows["time"][:-1]) & (rows[role][1:] == rows[role][:-1])
    if not tied.any():
        return
    import pandas as pd

    names = [name for name in rows if name not in ("file", "carried")]
    suspects = np.r_[tied, False] | np.r_[False, tied]
    if np.count_nonzero(suspects) > _BLOCK:
        suspects &= _alike([rows[name] for name in names], tied)
    compared = pd.DataFrame({name: rows[name][suspects] for name in names}, copy=False)
    keep = np.ones(rows.size, bool)
    keep[suspects] = ~compared.duplicated().to_numpy()
    rows.keep(keep, "duplicate")


def _alike(columns: list[np.ndarray], tied: Bools) -> Bools:
    """Which rows share a hash with another, as every repeated row does."""
    import pandas as pd

    def within(block: slice) -> Bools:
        mixed = np.zeros(block.stop - block.start, np.uint64)
        for column in columns:
            mixed ^= (column[block] + 0.0).view(np.uint64)
            mixed ^= mixed >> np.uint64(32)
            mixed *= _MIXER
        return np.asarray(pd.Index(mixed, copy=False).duplicated(keep=False))

    return np.concatenate(list(ahead(within, _whole_ties(tied), lambda _: len(tied) > 2**20)))


def _whole_ties(tied: Bools) -> Iterator[slice]:
    """Blocks of rows, none of which ends on a row that ties with the next."""
    start, tied = 0, np.r_[tied, False]
    while start < len(tied):
        last = min(start + _BLOCK, len(tied)) - 1
        end = last + int(tied[last:].argmin()) + 1
        yield slice(start, end)
        start = end
