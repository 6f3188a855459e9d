"""A field as a table with a row for each cell, in CSV or Parquet; or as a bare matrix."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from wavefill.core.units import FACTORS
from wavefill.field.clock import on_clock, zone_of
from wavefill.field.layout import DIMENSIONS
from wavefill.field.model import Field

#: The key in a Parquet file's metadata under which the field's attributes are kept.
METADATA_KEY = b"wavefill"
_ROWS_AT_ONCE = 1_000_000


def write_csv(field: Field, path: Path) -> None:
    """The units are in columns of their own. No cell holds text that came from the user."""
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
            if not number:
                file.write(",".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, file, options)


def write_parquet(field: Field, path: Path) -> None:
    """The attributes go in the file's metadata, so nothing is lost."""
    from pyarrow import parquet

    times = pa.array(field["time"])
    if pa.types.is_timestamp(times.type):
        times = times.cast(pa.timestamp("us", _arrow_zone(field.frame.timezone)), safe=False)
    arrays = field.coordinates | field.variables
    columns = {name: arrays[name].attrs for name in (*DIMENSIONS, *_columns(field))}
    about = {"attrs": field.attrs, "columns": columns}
    metadata = {METADATA_KEY: json.dumps(about, default=lambda value: value.tolist())}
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


def write_matrix(field: Field, path: Path) -> None:
    """The estimate alone, as a NumPy file whose rows run in the direction of travel."""
    with path.open("wb") as file:
        np.save(file, field[field.quantity])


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
