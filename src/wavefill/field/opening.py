"""Opening a saved field."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.core import units
from wavefill.core.errors import InputError
from wavefill.field.cells import ABOUT, METADATA_KEY
from wavefill.field.layout import DIMENSIONS, MARKS, check_version, not_a_field
from wavefill.field.model import Field

_NO_HEADER = '{"attrs": {}}'
_CSV_COLUMNS = {*DIMENSIONS, "observed", "count", "position_unit"}


def open_field(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a field that wavefill saved.

    Args:
        path: A `.nc`, `.parquet` or `.csv` file.

    Returns:
        The field, in memory.

    Raises:
        InputError: The file is missing, damaged, not a field, or from a newer wavefill.
    """
    return read_field(path).to_dataset()


def read_field(path: str | os.PathLike[str]) -> Field:
    """The field in a file."""
    file = Path(path)
    if not os.path.isfile(file):
        raise InputError(f"There is no file {file}. Check the name.")
    read = _READERS.get(file.suffix.lower())
    if read is None:
        raise not_a_field(str(file), f"only {', '.join(_READERS)} files can hold one")
    try:
        return Field.of(read(file), str(file))
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"Cannot read {file}: permission denied. Check its access.") from None
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise not_a_field(str(file), "it is damaged, or in another format") from error


def field_in(source: object) -> Field | None:
    """The field that a source is; None if it is other data. A damaged field is an error."""
    source = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if isinstance(source, str | os.PathLike):
        return read_field(source) if is_saved_field(source) else None
    marked = isinstance(source, xr.Dataset | Field) and source.attrs.keys() >= MARKS
    return Field.of(source) if marked else None  # type: ignore[arg-type]


def is_saved_field(path: str | os.PathLike[str]) -> bool:
    """Whether a file's header claims a field. One that has no header does not."""
    suffix = Path(path).suffix.lower()
    with contextlib.suppress(OSError, ValueError):
        if suffix == ".nc":
            import h5py

            with h5py.File(path, "r") as file:
                return set(file.attrs) >= MARKS
        if suffix == ".parquet":
            return set(_parquet_header(Path(path))["attrs"]) >= MARKS
        if suffix == ".csv":
            return set(_csv_header(Path(path))) >= _CSV_COLUMNS
    return False


def _parquet_header(path: Path) -> dict[str, Any]:
    from pyarrow import parquet

    with path.open("rb") as file:
        return json.loads((parquet.read_schema(file).metadata or {}).get(METADATA_KEY, _NO_HEADER))


def _csv_header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as text:
        return [name.strip('"\n') for name in text.readline(5000).split(",")]


def _read_netcdf(path: Path) -> xr.Dataset:
    from wavefill.field import netcdf

    if (own := netcdf.read_own(path)) is not None:
        return xr.decode_cf(xr.Dataset(own[0], attrs=own[1]), decode_timedelta=False).load()
    return xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)


def _read_parquet(path: Path) -> xr.Dataset:
    from pyarrow import parquet

    about = _parquet_header(path)
    check_version(about["attrs"].get("format_version"), str(path))
    with path.open("rb") as opened, parquet.ParquetFile(opened) as file:
        field = _unstack(file.read().to_pandas(), path)
    for name in field.variables:
        field[name].attrs = about["columns"].get(name, {})
    return field.assign_attrs(about["attrs"])


def _read_csv(path: Path) -> xr.Dataset:
    """The cell size and the direction of travel follow from the rows and their order."""
    from pyarrow import csv

    header = _csv_header(path)
    quantities = [name for name in header if name in units.FACTORS and f"{name}_unit" in header]
    if not quantities or not set(header) >= _CSV_COLUMNS:
        raise not_a_field(str(path), "it does not have the columns of one")
    words = [f"{name}_unit" for name in ("position", *quantities)]
    text = csv.ConvertOptions(column_types=dict.fromkeys(("time", ABOUT, *words), "string"))
    table = csv.read_csv(path, convert_options=text).to_pandas(strings_to_categorical=True)
    if any(table[name].nunique() != 1 for name in words):
        raise not_a_field(str(path), "it has no rows, or mixes units")
    named = {name.removesuffix("_unit"): table.pop(name).iloc[0] for name in words}
    named |= {"observed": named[quantities[0]], "count": "1"}
    about = _about(table.pop(ABOUT)) if ABOUT in table else json.loads(_NO_HEADER)
    table["time"], zone = _parse_times(table["time"])
    field = _unstack(table, path)
    for name in map(str, field.variables):
        field[name].attrs = about.get("columns", {}).get(name, {})
        if unit := named.get(name.removesuffix("_std")):
            field[name].attrs["units"] = unit
    times = field["time"].to_numpy()
    if times.dtype.kind == "M":
        times = (times - times[0]) / np.timedelta64(1, "s")
    else:
        field["time"].attrs["units"] = "s"
    dx = _spacing(field["position"].to_numpy() * units.factor(named["position"], "length"), path)
    return field.assign_attrs(
        {"format_version": 1} | about["attrs"],
        quantity=quantities[0],
        dx_m=abs(dx),
        dt_s=abs(_spacing(times, path)),
        direction=1 if dx > 0 else -1,
        timezone=zone,
    )


def _about(cells: pd.Series) -> dict[str, Any]:
    """Undo `cells._about`. If the rows that held it were cut away, the rest is still a field."""
    try:
        return json.loads(unquote("".join(cell[1:-1] for cell in cells[cells != ""].dropna())))
    except ValueError:
        return json.loads(_NO_HEADER)


def _parse_times(column: pd.Series) -> tuple[Any, str]:
    """The times, and their offset from UTC as a zone: UTC itself if the clocks changed."""
    codes, texts = column.cat.codes.to_numpy(), column.cat.categories
    if ":" not in texts[0]:
        return texts.astype(float)[codes], ""
    zones = {str(pd.Timestamp(text).tzinfo or "") for text in texts}
    times = pd.to_datetime(texts, format="ISO8601", utc=True)
    return times[codes], zones.pop() if len(zones) == 1 else "UTC"


def _unstack(table: pd.DataFrame, path: Path) -> xr.Dataset:
    """The rows back on their grid, with the axes in the order in which they first appear."""
    row, positions = pd.factorize(table.pop("position").astype(float))
    column, times = pd.factorize(table.pop("time"))
    shape = len(positions), len(times)
    cell = np.ravel_multi_index((row, column), shape)
    if len(cell) != shape[0] * shape[1] or not np.bincount(cell, minlength=len(cell)).all():
        raise not_a_field(str(path), "it does not have one row for each cell")
    if table["count"].isna().any():
        raise not_a_field(str(path), "some of its rows are incomplete")
    if times.dtype.kind == "M":
        times = pd.to_datetime(times, utc=True).tz_localize(None).as_unit("ns")
    field = xr.Dataset(coords={"position": positions.to_numpy(), "time": times.to_numpy()})
    order = np.argsort(cell, kind="stable").reshape(shape)
    for name in table:
        if name == "forecast":
            field.coords[name] = "time", table[name].to_numpy(bool)[order[0]]
        else:
            field[name] = DIMENSIONS, table[name].to_numpy(_TYPES.get(name, float))[order]
    return field


def _spacing(centres: np.ndarray, path: Path) -> float:
    steps = np.diff(centres)
    if not len(steps) or not np.allclose(steps, steps.mean(), rtol=1e-3, atol=0):
        raise not_a_field(str(path), "its rows do not show the size of a cell")
    return float(f"{steps.mean():.7g}")


_TYPES = {"count": np.int32}
_READERS = {".nc": _read_netcdf, ".parquet": _read_parquet, ".csv": _read_csv}
