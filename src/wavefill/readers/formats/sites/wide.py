"""Tables with a column for each lane or for each station, as tables with a row for each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from wavefill.core import units
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.columns.guessing import holds_moments
from wavefill.readers.columns.unit_columns import apply_units
from wavefill.readers.formats.plain_text import Lines
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.table import SAMPLE_ROWS, Batch, Table, Wanted, distinct

_MEASURES = ("speed", "flow", "occupancy", "density", "observed")
_OF_LONG_TABLES = (*_MEASURES, "position", "latitude", "x", "station", "segment", "vehicle")
#: The lane in a name like `lane1_speed`, `Speed L2 (mph)` or `volume_3`.
_LANE = re.compile(r"(?:(?<![a-z])(?:lane|ln|l|spur)[ _.]?|(?<![\d.]))(\d\d?)(?![\d.]| ?min)", re.I)
#: A position as a name, like `40.9 mi`, `km 12,5`, `MP_3`, `I-5 MP 3` or `x=200`.
_POSITION = re.compile(
    r"(.*[ _](?=(?:mp|mm|pm|km)[ _]?\d)|x ?= ?)?([a-z]*)[ _]?(-?\d+(?:[.,]\d+)?)[ _]?([a-z]*)", re.I
)
#: What stands beside the id of a station in a name like `400_speed`.
_SPEED = re.compile(r"^speed[ _.]|[ _.]speed$", re.I)
#: Whole numbers from here on are ids, unless the user gives them a unit of length.
_LONG_ID = 100_000


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table with a row for each lane or station, if it has a column for each."""
    found = _by_lane(table, options) or _by_station(table, options)
    return found and apply_units(found, options)


def open_lines(lines: Lines, options: ReadOptions, log: ReadLog) -> Table | None:
    """A table whose header holds the ids of stations, which would else pass for a matrix."""
    dialect = lines.dialect
    if options.matrix or options.transpose or len(dialect.rows) < 2:
        return None
    if not dialect.has_header:
        (corner, *top), *rows = dialect.rows
        if numbers.is_number(corner) or ":" in corner:
            return None
        names = distinct([corner, *top])
        dialect = replace(dialect, names=names, rows=rows, skip=dialect.skip + 1, has_header=True)
    table = text_table(lines.name, dialect, lines.blocks, log)
    names = _station_columns(table, options)
    return table if names and _positions(names, options) is None else None


def _by_lane(table: Table, options: ReadOptions) -> Table | None:
    columns: dict[str, dict[str, str]] = {}
    for name in table.names:
        if match := _LANE.search(name):
            rest = f"{name[: match.start()]} {name[match.end() :]}".strip(" _.-")
            if any(naming.rank(rest, role) is not None for role in ("position", "latitude")):
                return None  # The numbers are those of vehicles.
            if any(naming.rank(rest, role) is not None for role in _MEASURES):
                columns.setdefault(rest, {})[str(int(match[1]))] = name
    taken = [name for lanes in columns.values() for name in lanes.values()]
    moving = any(naming.key(n) not in naming.VAGUE_IDS for n in naming.candidates(table, "vehicle"))
    if moving or not any(len(lanes) > 1 for lanes in columns.values()):
        return None
    named = any(naming.find(table, given) for given in (options.speed, options.value) if given)
    whole = [n for role in _MEASURES for n in naming.candidates(table, role) if n not in taken]
    if named or (options.lane is None and set(whole) & set(naming.candidates(table, "speed"))):
        return None
    kept = [name for name in table.names if name not in (*taken, *whole)]
    labels = list(dict.fromkeys(lane for lanes in columns.values() for lane in lanes))
    return _melted(table, kept, "lane", {label: label for label in labels}, columns)


def _clock_columns(table: Table, options: ReadOptions) -> list[str]:
    found = [*naming.candidates(table, "time"), *naming.candidates(table, "date")]
    found += filter(None, [options.time and naming.find(table, options.time)])
    return list(dict.fromkeys(found)) or [n for n in table.names[:1] if holds_moments(table, n)]


def _station_columns(table: Table, options: ReadOptions) -> list[str]:
    """The columns of numbers under the names of stations, if the table has no other values."""
    clock = _clock_columns(table, options)
    if not clock or options.speed or options.position or options.coordinates:
        return []
    rest = [name for name in table.names if name not in clock and not name.startswith("column ")]
    names = [
        name
        for name in filter(table.holds_numbers, rest)
        if options.stations is not None or re.search(r"\d", name)
    ]
    # `S12` and `I5-N 3` are stations, but `x_1` beside `v_1` is a vehicle.
    stems = {re.sub(r"[\d._ ]+", " ", name).strip() for name in names}
    shown = [*rest, *(stems if len(stems) > 1 else ())]
    taken = any(naming.rank(name, role) is not None for name in shown for role in _OF_LONG_TABLES)
    return names if len(names) > max(1, len(rest) / 2) and not taken else []


def _positions(names: list[str], options: ReadOptions) -> tuple[list[float], str | None] | None:
    """The positions that some names state, and their unit; None if the names are ids."""
    found = [match for match in map(_POSITION.fullmatch, names) if match]
    words = {(match[1], (match[2] + match[4]).lower()) for match in found}
    if options.stations is not None or len(found) < len(names) or len(words) > 1:
        return None
    word, values = words.pop()[1], [float(match[3].replace(",", ".")) for match in found]
    unit = "mi" if naming.is_milepost(word) else units.recognise(word, "length")
    if unit or options.position_unit:
        return values, unit
    whole = all(value.is_integer() for value in values)
    in_order = sorted(values) in (values, values[::-1])
    like_ids = whole and (word == "s" or min(values) >= _LONG_ID or not in_order)
    placed = not word or naming.rank(word, "position") is not None
    return (values, None) if placed and not like_ids else None


def _by_station(table: Table, options: ReadOptions) -> Table | None:
    names = _station_columns(table, options)
    if not names:
        return None
    if not naming.candidates(table, "time") and options.time is None:
        first = _clock_columns(table, options)[0]
        table = table.with_column("time", {first: False}, lambda batch: batch[first])
    kept = [name for name in table.names if name not in names]
    columns = {options.measured: {name: name for name in names}}
    if found := _positions(names, options):
        table = _melted(table, kept, "position", dict(zip(names, found[0], strict=True)), columns)
        return replace(table, units=table.units | ({"position": found[1]} if found[1] else {}))
    return _melted(table, kept, "station", {name: _SPEED.sub("", name) for name in names}, columns)


def _melted(
    table: Table,
    kept: list[str],
    key: str,
    labels: dict[str, Any],
    columns: dict[str, dict[str, str]],
) -> Table:
    """A table with the `kept` columns, a column `key` of labels, and new `columns`.

    Each of those takes its cells from another old column for each label.
    """

    def melt(batch: Batch, wanted: Wanted, size: int) -> Batch:
        melted = {
            name: pa.concat_arrays([batch[name]] * len(labels)) for name in wanted if name in kept
        }
        melted[key] = pa.array(labels.values()).take(np.arange(len(labels)).repeat(size))
        for name in wanted.keys() & columns.keys():
            olds = (columns[name].get(label) for label in labels)
            cells = [table.floats(batch, old) if old else np.full(size, np.nan) for old in olds]
            melted[name] = pa.array(np.concatenate(cells), from_pandas=True)
        return melted

    def batches(wanted: Wanted) -> Iterator[Batch]:
        needs = {name: kind for name, kind in wanted.items() if name in kept}
        needs |= {old: True for name in wanted if name in columns for old in columns[name].values()}
        for batch in table.batches(needs):
            yield melt(batch, wanted, len(next(iter(batch.values()))))

    # The first cells are those of a few rows, label by label.
    rows = max(2, SAMPLE_ROWS // len(labels))
    blank = [""] * len(table.sample[table.names[0]][:rows])
    sample = {name: table.sample[name][:rows] * len(labels) for name in kept}
    sample[key] = [str(text) for text in labels.values() for _ in blank]
    stated = dict(table.units)
    for name, olds in columns.items():
        sample[name] = [
            c
            for label in labels
            for c in (table.sample[olds[label]][:rows] if label in olds else blank)
        ]
        if unit := table.units.get(next(iter(olds.values()))):
            stated[name] = unit
    return replace(table, sample=sample, batches=batches, units=stated)
