"""A field as NetCDF-4, the format that keeps everything."""

from pathlib import Path

import xarray as xr


def write(field: xr.Dataset, path: Path) -> None:
    """Write a file that plain xarray opens."""
    field.to_netcdf(path, engine="h5netcdf")


def read(path: Path) -> xr.Dataset:
    """The whole dataset, with the file closed again."""
    return xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
