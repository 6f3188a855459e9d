"""A field as NetCDF-4, in the conventions that xarray and other tools decode."""

import io
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from wavefill.field.layout import Variable
from wavefill.field.model import Field

_TICKS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
#: The variables that are mostly empty, and so are worth compressing.
_SPARSE = ("observed", "count")


def write(field: Field, path: Path) -> None:
    """Write a file that plain xarray opens."""
    labels = " ".join(name for name, array in field.coordinates.items() if array.dims != (name,))
    # HDF5 does not recover from a full disk, so it writes to memory.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        arrays = {**field.variables, **field.coordinates}
        file.dimensions = {
            dimension: size
            for array in arrays.values()
            for dimension, size in zip(array.dims, array.values.shape, strict=True)
        }
        for name, array in arrays.items():
            _add(file, name, _encoded(array))
        _describe(file, field.attrs | ({"coordinates": labels} if labels else {}))
    path.write_bytes(image.getbuffer())


def _add(file: h5netcdf.File, name: str, array: Variable) -> None:
    options: dict[str, Any] = {}
    if array.values.dtype.kind == "f" and array.dims != (name,):
        options["fillvalue"] = np.nan
    if array.values.dtype.kind == "O":
        options["dtype"] = h5py.string_dtype()
    if name in _SPARSE:
        options |= {"compression": "gzip", "compression_opts": 1}
    _describe(file.create_variable(name, array.dims, data=array.values, **options), array.attrs)


def _encoded(array: Variable) -> Variable:
    """NetCDF has neither datetimes nor booleans."""
    values, attrs = array.values, dict(array.attrs)
    if values.dtype.kind == "M":
        origin = values.min().astype("datetime64[D]")
        tick = next(tick for tick in _TICKS if (values.astype(f"M8[{tick}]") == values).all())
        values = (values - origin).astype(f"m8[{tick}]").astype(np.int64)
        attrs |= {"units": f"{_TICKS[tick]} since {origin}", "calendar": "proleptic_gregorian"}
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind == "U":
        values = values.astype(object)
    return Variable(array.dims, values, attrs)


def _describe(target: Any, attrs: dict[str, Any]) -> None:
    for name, value in attrs.items():
        if isinstance(value, str):
            # The name of a file need not be valid Unicode.
            value = value.encode("utf-8", "backslashreplace").decode()
        target.attrs[name] = int(value) if isinstance(value, bool) else value
