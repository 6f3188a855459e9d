"""Reading the chosen columns of tables into arrays, with `--where` applied on the way."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wavefill.core.arrays import Floats, Ints
from wavefill.core.errors import InputError
from wavefill.readers.columns.site_columns import TEXTS
from wavefill.readers.files import limits
from wavefill.readers.files.listing import short
from wavefill.readers.tables import numbers
from wavefill.readers.tables.rows import Codes, NothingLeft, Reading, Rows, is_blank
from wavefill.readers.tables.table import Batch, Table
from wavefill.readers.times import dates, seconds

_LABELS = (
    *("vehicle", "station", "lane", "link", "direction"),
    *("road", "site", "feed", "observed", "imputed"),
)
_NAMED_DATE = re.compile(r"(?<!\d)(20\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-2]\d|3[01])(?!\d)")
_TIMES = ("time", "date", "end")


def extract(reading: Reading) -> Rows:
    """The rows of the tables: labels as codes, times in seconds, and the rest as written."""
    roles = dict(reading.layout.read)
    roles |= {f"speed {name}": name for name in reading.layout.other_speeds}
    if "date" in roles and reading.decided.date_apart is None:
        written = any(reading.tables[0].sample[roles["date"]])
        reading.decided.date_apart = written and _needs_date(reading)
    if not reading.decided.date_apart:
        roles.pop("date", None)
    arrays: dict[str, list[np.ndarray]] = defaultdict(list)
    pieces: dict[str, list] = defaultdict(list)
    unreadable: dict[str, list[tuple[int, str]]] = defaultdict(list)
    # In a feed, one infinite value is a bad row like any other, even in the first piece.
    sizes = []
    for table in reading.tables:
        sizes.append(0)
        for batch in _selected(reading, table, roles):
            for role, name in roles.items():
                if role in _LABELS:
                    arrays[role].append(reading.codes.setdefault(role, Codes()).encode(batch[name]))
                elif role in _TIMES and not _is_numeric_time(table, name, batch[name], role):
                    pieces[role].append(dates.from_iso(batch[name]))
                else:
                    arrays[role].append(values := finite(table, batch, name, reading.chunked))
                    unreadable[role].append(numbers.first_unreadable(batch[name], values))
            if reading.layout.about and "station" in roles and reading.decided.versions is None:
                _note_first_rows(reading, batch, arrays["station"][-1])
            sizes[-1] += len(batch[roles["time"]])
            limits.check_rows(reading.name, sum(sizes))
    if not sum(sizes):
        raise _no_rows(reading)
    for role, found in unreadable.items():
        _check_readable(reading, role, roles[role], found, sum(sizes))
    rows = Rows(reading.name, reading.log)
    for role in roles.keys() - set(_TIMES):
        rows[role] = np.concatenate(arrays.pop(role))
    if len(sizes) > 1:
        rows["file"] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        if "date" not in pieces and (days := _dates_in_names(reading)):
            pieces["date"] = [pa.repeat(day, size) for day, size in zip(days, sizes, strict=True)]
    for role in list(arrays):
        pieces[role].append(np.concatenate(arrays.pop(role)))
    if reading.layout.local_times:  # As they are written; their zone is known only later.
        reading = replace(reading, options=replace(reading.options, timezone="UTC"))
    seconds.add_times(rows, pieces, reading)
    pa.default_memory_pool().release_unused()
    return rows


def _note_first_rows(reading: Reading, batch: Batch, station: Ints) -> None:
    """Keep the first row of each new station, for what it says of that station."""
    codes, firsts = np.unique(station, return_index=True)
    new = firsts[codes >= sum(len(next(iter(some.values()))) for some in reading.first_rows)]
    if len(new):
        reading.first_rows.append({name: column.take(new) for name, column in batch.items()})


def date_in_name(name: str) -> str | None:
    """The date that a file is named by, like 2024-03-14."""
    match = _NAMED_DATE.search(short(name))
    return match and "-".join(match.groups())


def _needs_date(reading: Reading) -> bool:
    """Whether the times may be those of a day, which another column names."""
    table, name = reading.tables[0], reading.layout.roles["time"]
    if not seconds.are_numbers(table, name):
        return seconds.lacks_date(table.sample[name])
    return not reading.chunked and bool((table.first_floats(name) < 1e8).all())


def _dates_in_names(reading: Reading) -> list[str]:
    """The date of each file, if they are named by several and their times do not state it."""
    days = [day for table in reading.tables if (day := date_in_name(table.name))]
    if len(days) < len(reading.tables) or len(set(days)) < 2 or not _needs_date(reading):
        return []
    reading.log.assume("The times have no dates, so those in the names of the files are used.")
    return days


def _is_numeric_time(table: Table, name: str, column: pa.Array, role: str) -> bool:
    if role == "date" or pa.types.is_temporal(column.type):
        return False
    return not numbers.is_text(column) or seconds.are_numbers(table, name)


def _selected(reading: Reading, table: Table, roles: dict[str, str]) -> Iterator[Batch]:
    """The batches of a table, without empty rows and those that `--where` leaves out."""
    about = reading.layout.about if reading.decided.versions is None else {}
    wanted = {name: role not in TEXTS for role, name in about.items()}
    wanted |= dict.fromkeys(reading.layout.where, False)
    for role, name in roles.items():
        numeric = role not in (*_LABELS, "date")
        numeric = numeric and (role not in _TIMES or seconds.are_numbers(table, name))
        wanted[name] = wanted.get(name, True) and numeric
    for batch in table.batches(wanted):
        empty = is_blank(batch[roles["time"]])
        for name in wanted if empty.any() else ():
            empty = empty & is_blank(batch[name])
        keep = ~empty
        reading.log.rows += int(keep.sum())
        for name, values in reading.layout.where.items():
            codes = reading.codes.setdefault(f"where {name}", Codes())
            found = codes.encode(batch[name])
            allowed = np.isin(found, codes.among([*values, *",".join(values).split(",")]))
            reading.log.drop(f"not selected by --where {name}", int((keep & ~allowed).sum()))
            keep &= allowed
        if keep.all():
            yield batch
        elif keep.any():
            yield {name: batch[name].filter(pa.array(keep)) for name in wanted}


def finite(table: Table, batch: Batch, name: str, lenient: bool) -> Floats:
    """A column as numbers. An infinite one is refused, or else counts as missing."""
    values = table.floats(batch, name)
    if lenient:
        return np.where(np.isinf(values), np.nan, values)
    if np.isinf(values).any():
        raise InputError(
            f"Column {name!r} of {table.name} holds an infinite value. "
            "Correct it, or leave the cell empty."
        )
    return values


def _check_readable(
    reading: Reading, role: str, name: str, found: list[tuple[int, str]], rows: int
) -> None:
    count = sum(count for count, _ in found)
    if not count or role.startswith("speed ") or reading.lenient:
        return
    example = next(cell for count, cell in found if count)
    if count > rows / 2:
        raise InputError(
            f"Column {name!r} of {reading.name} holds text such as {example!r}, not numbers. "
            "Name another column, or pass --decimal if that is the trouble."
        )
    reading.warn(
        f"Column {name!r} of {reading.name} has text in place of a number, such as {example!r}, "
        f"in {count:,} of {rows:,} rows. Those cells count as empty."
    )


def _no_rows(reading: Reading) -> InputError:
    for name, values in reading.layout.where.items():
        codes = reading.codes.get(f"where {name}")
        if codes and codes.labels and not codes.among(values):
            cause = f"No row of {reading.name} has {name}={values[0]}."
            return codes.no_such(cause, name, reading.options)
    remedy = "Check --where." if reading.layout.where else "Check the export."
    return NothingLeft(f"{reading.name} has no observations: no rows of data. {remedy}")
