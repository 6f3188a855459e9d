"""Files of arrays: NumPy, MATLAB and NetCDF. Nothing in them is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from wavefill.core import units
from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, check_archive, parsing
from wavefill.readers.formats.arrays.matrices import Cells
from wavefill.readers.options import ReadOptions

_POSITIONS = ("position", "x", "pos", "space", "distance", "milepost", "postmile", "location")
_TIMES = ("time", "t", "timestamp", "datetime")
Shapes = Mapping[str, tuple[int, ...]]


def _shape(stream: IO[bytes], name: str) -> tuple[int, ...]:
    """The shape in the header of a `.npy`, after which the stream is at its start again."""
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    stream.seek(0)
    limits.check_cells(name, math.prod(shape) * max(1, dtype.itemsize // 8))
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded. Save plain numbers."
        )
    return shape


def _array(stream: IO[bytes], name: str) -> np.ndarray:
    _shape(stream, name)
    return npy.read_array(stream, allow_pickle=False)


def open_npy(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    with parsing(file.name), file.seekable() as stream:
        return Cells(_array(stream, file.name))


def open_npz(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    with parsing(file.name), file.seekable() as stream, zipfile.ZipFile(stream) as archive:
        check_archive(file.name, archive)
        shapes, refusal = {}, None
        for member in archive.namelist():
            try:
                shapes[member.removesuffix(".npy")] = _shape(archive.open(member), file.name)
            except InputError as error:
                refusal = error
        if refusal and not _matrices(shapes):
            raise refusal
        return _named(
            shapes, lambda key: _array(archive.open(f"{key}.npy"), file.name), file, options
        )


def open_matlab(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    from scipy import io, sparse

    def load(key: str) -> Any:
        stream.seek(0)
        value = io.loadmat(stream, variable_names=[key])[key]
        return value.toarray() if sparse.issparse(value) else value

    with parsing(file.name), file.seekable() as stream:
        listed = io.whosmat(stream)
        plain = {
            key: shape for key, shape, kind in listed if kind not in ("cell", "struct", "object")
        }
        return _named(plain, load, file, options)


def open_matlab_hdf(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    import h5py

    def load(key: str) -> Any:
        value = held[key][()].T  # MATLAB writes column by column.
        is_text = held[key].attrs.get("MATLAB_class") in (b"char", "char")
        return "".join(map(chr, value.ravel())) if is_text else value

    with parsing(file.name), file.seekable() as stream, h5py.File(stream, "r") as held:
        own = [key for key in held if isinstance(held.get(key, getlink=True), h5py.HardLink)]
        sets = [
            key for key in own if isinstance(held[key], h5py.Dataset) and not held[key].external
        ]
        return _named({key: held[key].shape[::-1] for key in sets}, load, file, options)


def _matrices(shapes: Shapes) -> list[str]:
    return [key for key, shape in shapes.items() if sum(size > 1 for size in shape) == 2]


def _columns(shapes: Shapes, options: ReadOptions) -> list[str]:
    """The arrays that make a table, in a file that holds vectors of one length and no matrix."""
    longest = max(map(math.prod, shapes.values()), default=0)
    names = [key for key, shape in shapes.items() if math.prod(shape) == longest > 1]
    return names if len(names) > 1 and not _matrices(shapes) and not options.variable else []


def _choose(shapes: Shapes, name: str, options: ReadOptions) -> str:
    """The array to read: the one asked for, the observations, or the only one."""
    found = _matrices(shapes)
    if options.variable is not None:
        chosen = options.variable if options.variable in shapes else None
    else:
        usual = [key for key in ("observed", options.measured) if key in shapes]
        chosen = usual[0] if usual else found[0] if len(found) == 1 else None
    if chosen is None:
        if not found:
            raise InputError(
                f"{name} holds no matrix: no array has two dimensions. Check the file."
            )
        cause = f"has no array {options.variable!r}" if options.variable else "has several matrices"
        listed = ", ".join(f"{key} {shapes[key]}" for key in found[:20])
        raise InputError(f"{name} {cause}. Pass --variable with one of: {listed}.")
    limits.check_cells(name, math.prod(shapes[chosen]))
    return chosen


def _named(shapes: Shapes, load: Callable[[str], Any], file: File, options: ReadOptions) -> Cells:
    """A matrix, with `dx` in metres, `dt` in seconds and `unit` if they are stored beside it."""
    if names := _columns(shapes, options):
        limits.check_rows(file.name, math.prod(shapes[names[0]]))
        return Cells(None, columns={key: np.ravel(load(key)) for key in names})
    values = load(_choose(shapes, file.name, options))
    beside = {
        key: np.ravel(load(key))[0]
        for key in ("dx", "dt", "unit")
        if key in shapes and 0 < math.prod(shapes[key]) < 20
    }
    sizes = [
        units.parse_positive(float(beside[key]), kind) if key in beside else None
        for key, kind in (("dx", "length"), ("dt", "duration"))
    ]
    unit = np.asarray(beside["unit"]).astype(str).item() if "unit" in beside else None
    return Cells(values, unit, sizes[0], sizes[1])


def open_netcdf(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    import xarray as xr

    old = file.head(3) == b"CDF"
    settings: Any = {"engine": "scipy"} if old else {"engine": "h5netcdf", "phony_dims": "sort"}
    with parsing(file.name), file.seekable() as stream:
        opened = xr.open_dataset(
            stream, decode_timedelta=False, create_default_indexes=False, **settings
        )
        with opened as dataset:
            return from_xarray(dataset, file.name, options)


def from_xarray(data: Any, name: str, options: ReadOptions) -> Cells:
    """A DataArray, or one variable of a Dataset, with what its coordinates say."""
    attrs = data.attrs
    if hasattr(data, "data_vars"):
        every = {str(key): array.shape for key, array in data.variables.items()}
        if names := _columns(every, options):
            limits.check_rows(name, math.prod(every[names[0]]))
            found = {key: (data[key].attrs.get("units"), data[key].to_numpy()) for key in names}
            columns = {f"{key} ({unit})" if unit else key: v for key, (unit, v) in found.items()}
            return Cells(None, columns=columns)
        shapes = {str(key): array.shape for key, array in data.data_vars.items()}
        data = data[_choose(shapes, name, options)]
    data = data.squeeze() if data.ndim > 2 else data
    if data.ndim != 2:
        return Cells(data.to_numpy())
    first, second = (str(dim).lower() for dim in data.dims)
    dated = data[data.dims[0]].dtype.kind in "Mm"
    if dated or first in _TIMES or second in _POSITIONS or data.dims[0] == options.time:
        data = data.T
    position, time = (data[dim] if dim in data.coords else None for dim in data.dims)
    position = position if position is not None and position.dtype.kind in "fiu" else None
    length = None if position is None else position.attrs.get("units")
    zone = getattr(getattr(time, "dtype", None), "tz", None) or attrs.get("timezone")
    return Cells(
        data.to_numpy(),
        data.attrs.get("units"),
        attrs.get("dx_m"),
        attrs.get("dt_s"),
        None if position is None else position.to_numpy().astype(float),
        None if time is None else _seconds(time, options),
        length and units.canonical(length, "length"),
        time is not None and time.dtype.kind == "M",
        str(zone) if zone else None,
    )


def _seconds(time: Any, options: ReadOptions) -> np.ndarray | None:
    if time.dtype.kind in "Mm":
        kind = "datetime64[us]" if time.dtype.kind == "M" else "timedelta64[us]"
        return time.to_index().values.astype(kind).astype(np.int64) / 1e6
    if time.dtype.kind not in "fiu":
        return None
    unit = options.time_unit or time.attrs.get("units") or "s"
    return time.to_numpy() * units.factor(unit, "duration")
