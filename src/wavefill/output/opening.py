"""Opening a saved field."""

from pathlib import Path

import xarray as xr

from wavefill.output import Name, netcdf


def open_field(path: Name) -> xr.Dataset:
    """Open a field that wavefill saved."""
    return netcdf.read(Path(path))
