"""A field as NetCDF-4, in the conventions that xarray and other tools decode.

NetCDF-4 is HDF5 in which each dimension is a "dimension scale". The files are made and read with
h5py, since a NetCDF library takes longer over a day's field than estimating it does.
"""

import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from wavefill.field.layout import Variable
from wavefill.field.model import Field

#: NetCDF's attribute for the library that wrote a file. Whatever writes it again replaces this.
_WRITER = "_NCProperties", np.bytes_("version=2,wavefill=1")
#: How NetCDF names a dimension that has no coordinate.
_BARE = "This is a netCDF dimension but not a netCDF variable."
_HIDDEN = {
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "REFERENCE_LIST",
    "_Netcdf4Dimid",
    "_Netcdf4Coordinates",
    _WRITER[0],
}
_TICKS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
#: The variables that are mostly empty, and so are worth compressing.
_SPARSE = ("observed", "count")


def write(field: Field, path: Path) -> None:
    """Write a file that plain xarray opens."""
    arrays = {name: _encoded(one) for name, one in (field.variables | field.coordinates).items()}
    sizes = {
        dimension: size
        for array in arrays.values()
        for dimension, size in zip(array.dims, array.values.shape, strict=True)
    }
    labels = " ".join(name for name, array in field.coordinates.items() if array.dims != (name,))
    # HDF5 does not recover from a full disk, so it writes to memory.
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as file:
        stored = {name: _add(file, name, array) for name, array in arrays.items()}
        for number, (name, size) in enumerate(sizes.items()):
            if name not in arrays:
                stored[name] = file.create_dataset(name, (size,), ">f4")
            stored[name].make_scale(name if name in arrays else f"{_BARE}{size:10}")
            stored[name].attrs["_Netcdf4Dimid"] = np.int32(number)
        for name, array in arrays.items():
            for axis, dimension in enumerate(array.dims if name not in sizes else ()):
                stored[name].dims[axis].attach_scale(stored[dimension])
        _describe(file, field.attrs | dict([_WRITER]) | ({"coordinates": labels} if labels else {}))
    path.write_bytes(image.getvalue())


def read_own(path: Path) -> tuple[dict[str, Variable], dict[str, Any]] | None:
    """The arrays, still encoded, and the attributes; None unless the file is as `write` left it."""
    with h5py.File(path, "r") as file:
        stored = dict(file.items())
        if file.attrs.get(_WRITER[0]) != _WRITER[1] or not all(map(_is_plain, stored.values())):
            return None
        names = {item.id: name for name, item in stored.items()}
        arrays = {}
        for name, item in stored.items():
            scales = item.attrs.get("DIMENSION_LIST", ())
            dims = tuple(names[file[scale[0]].id] for scale in scales) or (name,) * item.ndim
            arrays[name] = Variable(dims, item[...], _attributes(item))
        return arrays, _attributes(file)


def _is_plain(item: Any) -> bool:
    """Whether it holds numbers. Text, and dimensions with no coordinate, are left to xarray."""
    return isinstance(item, h5py.Dataset) and item.dtype.kind in "fiu" and item.dtype != ">f4"


def _attributes(item: Any) -> dict[str, Any]:
    return {name: _plain(item.attrs[name]) for name in item.attrs if name not in _HIDDEN}


def _plain(value: Any) -> Any:
    """NetCDF's own library, adding to a file, stores text as bytes and a number as a list."""
    if isinstance(value, np.ndarray) and value.shape == (1,):
        value = value[0]
    return value.decode() if isinstance(value, bytes) else value


def _add(file: h5py.File, name: str, array: Variable) -> h5py.Dataset:
    options: dict[str, Any] = {"track_order": True}
    attrs = dict(array.attrs)
    if array.values.dtype.kind == "f" and array.dims != (name,):
        options["fillvalue"] = attrs["_FillValue"] = array.values.dtype.type(np.nan)
    if array.values.dtype.kind == "O":
        options["dtype"] = h5py.string_dtype()
    if name in _SPARSE:
        options |= {"compression": "gzip", "compression_opts": 1}
    stored = file.create_dataset(name, data=array.values, **options)
    _describe(stored, attrs)
    return stored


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
