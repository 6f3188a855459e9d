"""A field that wavefill made, as the truth of a comparison."""

import os
from pathlib import Path

import xarray as xr

from wavefill.analysis.road import without_forecast
from wavefill.field.layout import check_field
from wavefill.field.opening import open_field
from wavefill.readers import ReadOptions, Source

#: The options that also cut a field. It states its own units, whatever those of the input are.
_LIMITS = ("start", "end", "min_position", "max_position")


def field_in(source: Source) -> xr.Dataset | None:
    """The field that a source is; None if it is other data. A damaged field is an error."""
    source = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if isinstance(source, xr.Dataset):
        return check_field(source) if _is_marked(source.attrs) else None
    if isinstance(source, str | os.PathLike) and _claims_a_field(Path(source)):
        return open_field(source)
    return None


def estimate_of(field: xr.Dataset, options: ReadOptions) -> tuple[xr.Dataset, ReadOptions]:
    """A source that holds only the estimate, and the options to read it with."""
    quantity = field.attrs["quantity"]
    limits = {name: getattr(options, name) for name in _LIMITS}
    reading = ReadOptions(quantity=quantity, variable=quantity, matrix=True, **limits)
    return without_forecast(field)[[quantity]], reading


def _is_marked(attrs: dict) -> bool:
    return {"format_version", "quantity", "dx_m"} <= attrs.keys()


def _claims_a_field(path: Path) -> bool:
    """Judge by the header alone. A file that has none is left for the readers to explain."""
    import h5py
    from pyarrow import parquet

    from wavefill.field.cells import METADATA_KEY

    suffix = path.suffix.lower()
    try:
        if suffix == ".nc":
            with h5py.File(path, "r") as file:
                return _is_marked(dict.fromkeys(file.attrs))
        if suffix == ".parquet":
            about = parquet.read_schema(path).metadata or {}
            return b'"format_version"' in about.get(METADATA_KEY, b"")
        if suffix == ".csv":
            with path.open(encoding="utf-8-sig", errors="replace") as text:
                header = {name.strip('"\n') for name in text.readline(1000).split(",")}
            return {"position", "time", "observed", "count", "position_unit"} <= header
    except (OSError, ValueError):
        pass
    return False
