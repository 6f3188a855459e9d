"""NetCDF files, and the Datasets and DataArrays of xarray, by what their dimensions are named."""

from dataclasses import replace
from typing import Any

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.core.times import DAY
from wavefill.readers.columns import naming
from wavefill.readers.files.listing import File, parsing
from wavefill.readers.formats.arrays import named
from wavefill.readers.formats.arrays.cells import Cells, is_even, with_unit
from wavefill.readers.formats.arrays.labels import unit_in_name
from wavefill.readers.formats.arrays.shapes import numbered
from wavefill.readers.options import ReadOptions

#: What NetCDF puts in cells that were never written, by their type.
_FILLS = {"f": 9.969209968386869e36, "i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 2**32 - 1}
_QUANTITIES = ("speed", "flow", "occupancy", "density")


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    """One variable, or the vectors that make a table."""
    import xarray as xr

    old = file.head(3) == b"CDF"
    settings: Any = {"engine": "scipy"} if old else {"engine": "h5netcdf", "phony_dims": "sort"}
    with parsing(file.name), file.seekable() as stream:
        opened = xr.open_dataset(
            stream, decode_timedelta=False, create_default_indexes=False, **settings
        )
        with opened as dataset:
            return from_xarray(dataset, file.name, options, log)


def from_xarray(data: Any, name: str, options: ReadOptions, log: ReadLog) -> Cells:
    """A DataArray, or one variable of a Dataset, with what its coordinates say."""
    attrs, beside = data.attrs, dict(data.coords)
    if hasattr(data, "data_vars"):
        every = {str(key): array.shape for key, array in data.variables.items()}
        if not options.variable and (names := named.columns(every, name)):
            table = {with_unit(key, _unit(data[key])): _values(data[key]) for key in names}
            return Cells(None, columns=table)
        beside |= dict(data.data_vars)
        shapes = {str(key): array.shape for key, array in data.data_vars.items()}
        data = data[named.choose(shapes, name, options)]
    for dim in data.dims if data.ndim > 2 else ():  # An axis may run over the quantities.
        named_so = [_has_role(label, options.measured) for label in data[dim].to_numpy()[:9]]
        data = data.isel({dim: named_so.index(True)}) if any(named_so) else data
    if not (axes := _axes(data, options)):
        if any(_has_role(dim, "lane", "time") for dim in data.dims):
            raise InputError(
                f"{name} has the dimensions {', '.join(map(str, data.dims))}. It needs one of "
                "positions and one of times, and may have a `lane` and a `day`. Rename or select."
            )
        return Cells(_values(data), _unit(data), attrs.get("dx_m"), attrs.get("dt_s"))
    lane, position, day, time = (axes.get(role) for role in ("lane", "position", "day", "time"))
    shape = [data.sizes[dim] for dim in (lane, position) if dim is not None] + [-1]

    def arranged(array: Any) -> np.ndarray:
        return _values(array.transpose(..., *axes.values())).reshape(shape)

    others = {
        with_unit(key, _unit(beside[key])): arranged(beside[key])
        for key in _QUANTITIES
        if key in beside and beside[key].dims == data.dims
        if key not in (data.name, options.measured) and data.name != "observed"
    }
    cells = Cells(arranged(data), _unit(data), attrs.get("dx_m"), attrs.get("dt_s"), others=others)
    if lane:
        labels = data[lane].to_numpy().astype(str) if lane in data.coords else ()
        lanes = tuple(str(label).removesuffix(".0") for label in labels)
        if not lanes:
            log.assume("The lanes have no names, and are numbered from 1.")
        cells = replace(cells, lanes=lanes or numbered(data.sizes[lane]))
    along = {str(key): array for key, array in beside.items() if array.dims == (position,)}
    cells = _with_places(cells, along, str(position), options)
    return _with_times(cells, data, day, time, attrs.get("timezone"), name, options)


def _unit(array: Any) -> str | None:
    return array.attrs.get("units") or array.attrs.get("unit")


def _values(array: Any) -> np.ndarray:
    """The numbers, without those that the conventions of NetCDF mark as missing."""
    values, stored = array.to_numpy(), np.dtype(array.encoding.get("dtype", array.dtype))
    if values.dtype.kind not in "fiu":
        return values
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    fill = _FILLS.get("f" if stored.kind == "f" else stored.str[1:], np.nan)
    missing = np.isclose(values, fill * scale + offset, rtol=1e-6, atol=0)
    limits = [array.attrs.get(f"valid_{end}", np.nan) for end in ("min", "max")]
    low, high = np.asarray(array.attrs.get("valid_range", limits), float) * scale + offset
    missing |= (values < low) | (values > high)
    return np.where(missing, np.nan, values) if missing.any() else values


def _has_role(name: object, *roles: str) -> bool:
    """Whether a name is usual for one of these columns, in the singular or the plural."""
    spelt = str(name), str(name).removesuffix("s")
    return any(naming.rank(text, role) is not None for text in spelt for role in roles)


def _axes(data: Any, options: ReadOptions) -> dict[str, Any]:
    """The dimension of the lanes, positions, days and times, in that order; none if unclear."""
    lane = next((d for d in data.dims if d == options.lane_column or _has_role(d, "lane")), None)
    rest = [dim for dim in data.dims if dim != lane]
    rest = [dim for dim in rest if data.sizes[dim] > 1] if len(rest) > 2 else rest
    day = next((dim for dim in rest if len(rest) == 3 and _has_role(dim, "date")), None)
    rest = [dim for dim in rest if dim != day]
    if len(rest) != 2:
        return {}
    first, second = rest
    timed = data[first].dtype.kind in "Mm" or first == options.time or _has_role(first, "time")
    if timed or second == "space" or _has_role(second, "position", "station"):
        first, second = second, first
    found = {"lane": lane, "position": first, "day": day, "time": second}
    return {role: dim for role, dim in found.items() if dim is not None}


def _with_places(cells: Cells, along: dict[str, Any], own: str, options: ReadOptions) -> Cells:
    """With the position of each row, and the ids and coordinates of its station."""
    numeric = {key: array for key, array in along.items() if array.dtype.kind in "fiu"}
    if own in numeric and _are_ids(numeric[own], options):
        del numeric[own]
    sites = {"station": along[own].to_numpy()} if own in along and own not in numeric else {}
    pair = {r: k for r in ("latitude", "longitude") for k in numeric if _has_role(k, r)}
    sites |= {role: numeric[key].to_numpy() for role, key in pair.items() if len(pair) == 2}
    names = [options.position, own, *(key for key in numeric if _has_role(key, "position"))]
    if (key := next((key for key in names if key in numeric), None)) is None:
        return replace(cells, sites=sites)
    unit = _unit(numeric[key]) or unit_in_name(key, "position")
    return replace(
        cells,
        positions=numeric[key].to_numpy().astype(float),
        position_unit=unit and units.canonical(unit, "length"),
        sites=sites,
    )


def _are_ids(array: Any, options: ReadOptions) -> bool:
    """Whether the labels of an axis name stations, and do not measure the road."""
    if _unit(array) or _has_role(array.name, "position") or array.size < 2:
        return False
    values = array.to_numpy().astype(float)
    steps = np.diff(values)
    unsorted = steps.min() < 0 < steps.max()
    numbering = (np.abs(steps) == 1).all() or (values.min() > 1e4 and not is_even(values))
    named_so = _has_role(array.name, "station") and numbering
    return not (values % 1).any() and bool(options.stations is not None or unsorted or named_so)


def _with_times(
    cells: Cells, data: Any, day: Any, time: Any, zone: object, name: str, options: ReadOptions
) -> Cells:
    """With the time of each column. Days that have an axis of their own are put end to end."""
    times = _seconds(data[time], options) if time in data.coords else None
    zone = getattr(data[time].dtype, "tz", None) or zone
    dated = data[time].dtype.kind == "M"
    if day is not None:
        steps = data.sizes[time]
        if times is None or np.array_equal(times, np.arange(steps)):
            if not cells.dt and DAY % steps:
                raise InputError(f"{name} has days, but no times of day. Add them as coordinates.")
            times = (np.arange(steps) + 0.5) * (cells.dt or DAY / steps)
        times = times - times[0] // DAY * DAY
        dated, zone = data[day].dtype.kind == "M", None
        days: Any = _seconds(data[day], options) if dated else DAY * np.arange(data.sizes[day])
        times, cells = (days[:, None] + times).ravel(), replace(cells, day_steps=steps)
    return replace(cells, times=times, datetimes=dated, timezone=str(zone) if zone else None)


def _seconds(time: Any, options: ReadOptions) -> Floats | None:
    if time.dtype.kind in "Mm":
        kind = "datetime64[us]" if time.dtype.kind == "M" else "timedelta64[us]"
        return time.to_index().values.astype(kind).astype(np.int64) / 1e6
    if time.dtype.kind not in "fiu":
        return None
    unit = options.time_unit or _unit(time) or unit_in_name(str(time.name), "time") or "s"
    return time.to_numpy() * units.factor(unit, "duration")
