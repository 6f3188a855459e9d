"""A field as a table with a row for each cell, in CSV or Parquet."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa

from wavefill.core.units import FACTORS
from wavefill.field.clock import on_clock, zone_of
from wavefill.field.layout import DIMENSIONS
from wavefill.field.model import Field

#: The key in a Parquet file's metadata under which the field's attributes are kept.
METADATA_KEY = b"wavefill"
#: The column of a CSV file that holds the same.
ABOUT = "about"
_ROWS_AT_ONCE, _CELL_CHARACTERS = 1_000_000, 4000


def write_csv(field: Field, path: Path) -> None:
    """The units are in columns of their own, and the attributes in the first cells of `about`."""
    from pyarrow import csv

    times = field["time"]
    if times.dtype.kind == "M":
        moments = on_clock(times, field.frame.timezone)
        whole = not any(moment.microsecond for moment in moments)
        times = np.array(
            [t.isoformat(" ", "seconds" if whole else "microseconds") for t in moments]
        )
    units = {
        "position_unit": field.frame.position_unit,
        **{f"{name}_unit": field.unit(name) for name in field.quantities if name in FACTORS},
    }
    options = csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        for number, table in enumerate(_tables(field, pa.array(times))):
            for name, unit in units.items():
                table = table.append_column(name, pa.repeat(unit, len(table)))
            about = _about(field, len(table)) if not number else []
            about += [None] * (len(table) - len(about))
            table = table.append_column(ABOUT, pa.array(about, pa.string()))
            if not number:
                file.write(",".join(map(_heading, table.column_names)).encode() + b"\n")
            csv.write_csv(table, file, options)


def write_parquet(field: Field, path: Path) -> None:
    """The attributes go in the file's metadata, so nothing is lost."""
    from pyarrow import parquet

    times = pa.array(field["time"])
    if pa.types.is_timestamp(times.type):
        times = times.cast(pa.timestamp("us", _arrow_zone(field.frame.timezone)), safe=False)
    metadata = {METADATA_KEY: json.dumps(_header(field), default=lambda value: value.tolist())}
    tables = _tables(field, times)
    first = next(tables)
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(
            file, first.schema.with_metadata(metadata), use_dictionary=[*DIMENSIONS, "count"]
        ) as writer,
    ):
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _about(field: Field, rows: int) -> list[str | None]:
    """The attributes as JSON, in so many cells at most, each small enough for a spreadsheet.

    Commas and quotes are percent-encoded, so that even a tool that splits on commas reads the file.
    Each cell is between two marks, so that none is taken for a formula or trimmed.
    """
    text = quote(json.dumps(_header(field), default=lambda value: value.tolist()), " {}[]:\\/")
    size = max(_CELL_CHARACTERS, -(-len(text) // rows))
    return [f"~{text[start : start + size]}~" for start in range(0, len(text), size)]


def _heading(name: str) -> str:
    return name if name.isidentifier() else '"' + name.lstrip("=+-@\t\r ").replace('"', '""') + '"'


def _header(field: Field) -> dict[str, Any]:
    """What a table's rows do not say: the attributes of the field and of each column."""
    arrays = field.coordinates | field.variables
    columns = {name: arrays[name].attrs for name in (*DIMENSIONS, *_columns(field))}
    return {"attrs": field.attrs, "columns": columns}


def _columns(field: Field) -> list[str]:
    return field.layers + ["forecast"] * ("forecast" in field.coordinates)


def _tables(field: Field, times: pa.Array) -> Iterator[pa.Table]:
    """The rows in pieces: positions in the direction of travel, and all times for each."""
    positions, shape = field["position"], field.shape
    step = max(1, _ROWS_AT_ONCE // len(times))
    for start in range(0, len(positions), step):
        rows = slice(start, start + step)
        columns = {
            "position": np.repeat(positions[rows], len(times)),
            "time": pa.concat_arrays([times] * len(positions[rows])),
        }
        for name in _columns(field):
            values = np.broadcast_to(field[name], shape)[rows].ravel()
            columns[name] = pa.array(values, mask=np.isnan(values))
        yield pa.table(columns)


def _arrow_zone(name: str | None) -> str | None:
    """Arrow spells a fixed offset without `UTC` before it."""
    return (str(zone_of(name)).removeprefix("UTC") or "UTC") if name else None
