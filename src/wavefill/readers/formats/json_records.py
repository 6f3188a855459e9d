"""JSON, streamed: JSON Lines, an array of records, GeoJSON, and I-24 MOTION."""

import re
from collections.abc import Iterator
from itertools import islice
from types import SimpleNamespace
from typing import Any

import ijson
import numpy as np

from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files import limits
from wavefill.readers.files.encoding import decoded
from wavefill.readers.files.listing import File, NotRecords, parsing
from wavefill.readers.formats import i24
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table, of_rows

_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_NOT_MARKS = bytes(set(range(256)) - set(b'[]{}"'))


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The table of the records: one a line, or the items of the first array of objects."""
    prefix = _prefix(file, options, log)

    def records() -> Iterator[dict[str, Any]]:
        with parsing(file.name):
            stream = _stream(file, options, log)
            for item in ijson.items(stream, prefix, multiple_values=True, use_float=True):
                if not isinstance(item, dict):
                    raise NotRecords(f"{file.name} holds JSON that is not records. Check the file.")
                yield item

    first = list(islice(records(), 2))
    if not first:
        raise NotRecords(f"{file.name} has no observations: it holds no records. Check the export.")
    again = records if len(first) > 1 else lambda: iter(first)
    if i24.fits(first[0]):
        return i24.open_table(file, again, log)
    if not prefix and len(first) == 1 and next(_rows_of(first[0]), None):
        return of_rows(file.name, "JSON", lambda: _rows_of(first[0]))
    return of_rows(file.name, "JSON" if prefix else "JSON Lines", lambda: _points(again()))


def _rows_of(whole: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The rows of one object that holds a table by column or by row, as pandas writes them."""
    if isinstance(names := whole.get("columns"), list) and isinstance(whole.get("data"), list):
        data = (row for row in whole["data"] if isinstance(row, list))
        return (dict(zip(map(str, names), row, strict=False)) for row in data)
    if all(isinstance(value, dict) for value in whole.values()):
        if not any(map(naming.is_known, islice(whole, 200))):
            return map(_flat, whole.values())
        keys = dict.fromkeys(key for column in whole.values() for key in column)
        return ({name: column.get(key) for name, column in whole.items()} for key in keys)
    lists = {name: value for name, value in whole.items() if isinstance(value, list)}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: value for name, value in lists.items() if len(value) == longest}
    rows = zip(*lists.values(), strict=True) if len(lists) > 1 else ()
    return (dict(zip(lists, row, strict=True)) for row in rows)


def checked_json(file: File, encoding: str | None, log: ReadLog) -> Iterator[bytes]:
    """The text, with null for NaN. A record is held back until it is known to be within limits."""
    depth, quoted, values, rest = 0, 0, 0, b""
    held: list[bytes] = []
    for block in decoded(file, encoding, log, 2**20):
        block = rest + block
        cut = len(block.rstrip(b"\\Na-Infity"))  # Keep an escape or a word in one piece.
        cut = max(cut, (len(block) - cut - 16) // 2 * 2 + cut)
        block, rest = block[:cut], block[cut:]
        held.append(_without_nan(block))
        bare = block.replace(b"\\\\", b"").replace(b'\\"', b"")
        marks = np.frombuffer(bare.translate(None, _NOT_MARKS), np.uint8)
        inside = (quoted + np.cumsum(marks == ord('"'))) % 2
        steps = _STEPS[marks] * (1 - inside)
        levels = depth + np.cumsum(steps)
        limits.check_nesting(file.name, int(levels.max(initial=0)))
        limits.check_record(file.name, sum(map(len, held)))
        limits.check_values(file.name, values := values + bare.count(b",") + np.sum(steps > 0))
        if len(marks):
            depth, quoted = int(levels[-1]), int(inside[-1])
        if ((marks == ord("}")) & (steps < 0) & (levels <= 2)).any():
            yield b"".join(held)
            held, values = [], 0
    yield b"".join(held) + _without_nan(rest)


def _without_nan(block: bytes) -> bytes:
    """Python writes NaN and Infinity, which JSON lacks."""
    if b"NaN" not in block and b"Infinity" not in block:
        return block
    block = re.sub(rb"(^|[:,\[])\s*NaN(?=\s*([,\]}]|$))", rb"\1null", block)
    return re.sub(rb"(^|[:,\[])\s*-?Infinity(?=\s*([,\]}]|$))", rb'\1"inf"', block)


def _stream(file: File, options: ReadOptions, log: ReadLog) -> SimpleNamespace:
    """The text as a file for ijson, which takes pieces of any size.

    It parses all of a piece at once, but an unfinished string again with each. So pieces grow.
    """

    def pieces() -> Iterator[bytes]:
        size = 2**14
        for block in checked_json(file, options.encoding, log):
            done = 0
            while done < len(block):
                yield block[done : done + size]
                done, size = done + size, min(size + size // 2, 2**23)

    found = pieces()
    return SimpleNamespace(read=lambda size: next(found, b"") if size else b"")


def _prefix(file: File, options: ReadOptions, log: ReadLog) -> str:
    """Where the records are, in ijson's terms."""
    with parsing(file.name):
        stream = _stream(file, options, log)
        for prefix, event, _ in islice(ijson.parse(stream, multiple_values=True), 2000):
            if prefix.startswith("schema."):
                continue
            if event == "start_map" and (prefix == "item" or prefix.endswith(".item")):
                return prefix
            if prefix == "" and event in ("end_map", "end_array"):
                return "" if event == "end_map" else "item"
    return ""


def _points(records: Iterator[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A row for each record, or for each point of a GeoJSON line that lists their times."""
    for number, record in enumerate(records):
        match record:
            case {"geometry": {"type": "LineString", "coordinates": [*line]}, "properties": {}}:
                times = _times_along(record["properties"], len(line))
            case _:
                times = []
        row = _flat(record)
        if not times:
            yield row
            continue
        for time, point in zip(times, line, strict=True):
            place = _flat({"geometry": {"type": "Point", "coordinates": point}})
            yield row | place | {"time": time, "trip": number}


def _times_along(properties: dict[str, Any], points: int) -> list[Any]:
    inner = properties.get("coordinateProperties")
    lists = properties | inner if isinstance(inner, dict) else properties
    found = (lists.get(name) for name in ("coordTimes", "times", "timestamps", "time"))
    return next((times for times in found if isinstance(times, list) and len(times) == points), [])


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A record with the fields of its inner objects brought to the top."""
    row = {key: value for key, value in record.items() if not isinstance(value, dict | list)}
    for key, inner in record.items():
        if isinstance(inner, dict):
            point = inner.get("coordinates")
            if inner.get("type") == "Point" and isinstance(point, list):
                row |= dict(zip(("longitude", "latitude"), point, strict=False))
                continue
            for name, value in _flat(inner).items():
                own = name if name in row else name.lower()
                if key in ("properties", "attributes") and own in row and own in record:
                    # The id of a feature numbers the point, and that of its properties the vehicle.
                    row[f"feature.{own}"] = row.pop(own)
                row[f"{key}.{name}" if name in row or name.startswith("$") else name] = value
    return row
