"""The field: an estimate as an `xarray.Dataset`, in the user's units, and back to SI."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wavefill._version import __version__
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.records import Frame, ReadLog
from wavefill.field.contents import Array, Contents
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1


def in_system(frame: Frame, system: str | None) -> Frame:
    """The frame with the units of a named system; unchanged if none is named."""
    if system is None:
        return frame
    chosen = units.system(system)
    unit = chosen.get(frame.quantity, frame.unit)
    return dataclasses.replace(frame, unit=unit, position_unit=chosen["length"])


def build_field(
    grid: LaneGrid, estimate: Estimate, method: str, frame: Frame, log: ReadLog, label: str = ""
) -> xr.Dataset:
    """The dataset that users get."""
    return build_contents(grid, estimate, method, frame, log, label).to_dataset()


def build_contents(
    grid: LaneGrid, estimate: Estimate, method: str, frame: Frame, log: ReadLog, label: str = ""
) -> Contents:
    """A field in the user's units, with a record of how it was made."""
    name, dims = frame.quantity, ("position", "time")
    scale = units.factor(frame.unit, name)

    def variable(values: Floats, long_name: str) -> Array:
        attrs = {"units": frame.unit, "long_name": long_name}
        return Array(dims, np.asarray(values, float) / scale, attrs)

    variables = {
        name: variable(estimate.values, name),
        "observed": variable(grid.values, f"observed mean {name}"),
        "count": Array(dims, grid.count, {"units": "1", "long_name": "records in the cell"}),
    }
    if estimate.std is not None:
        variables[f"{name}_std"] = variable(estimate.std, f"standard deviation of {name}")
    validation = {
        key: float(value) / scale if key.endswith(("mae", "rmse")) else value
        for key, value in estimate.validation.items()
    }
    attrs = {
        "format_version": FORMAT_VERSION,
        "wavefill_version": __version__,
        "quantity": name,
        "label": label,
        "dx_m": grid.dx,
        "dt_s": grid.dt,
        "direction": frame.direction,
        "timezone": frame.timezone or "",
        "method": method,
        "settings": _json(dataclasses.asdict(estimate.settings)),
        "converged": int(estimate.converged),
        "rounds": estimate.rounds,
        "tiles": estimate.tiles,
        "residuals": _json(estimate.residuals),
        "validation": _json(validation),
        "cautions": _json(estimate.cautions),
        "input": _json(dataclasses.asdict(log)),
    }
    return Contents(variables, _coordinates(grid, frame), attrs)


def recorded(field: xr.Dataset, name: str, default: Any = None) -> Any:
    """A JSON attribute: `settings`, `residuals`, `validation`, `cautions` or `input`."""
    return json.loads(field.attrs[name]) if name in field.attrs else default


@dataclass(frozen=True)
class Plain:
    """A field's arrays in SI, for numerical code. Positions rise in the direction of travel."""

    values: Floats
    std: Floats | None
    #: The observations, the cell size and the origin.
    grid: LaneGrid
    frame: Frame


def plain(field: xr.Dataset) -> Plain:
    """Undo `build_field`. The field may have been cropped since."""
    field = field.transpose("position", "time")
    name = field.attrs["quantity"]
    frame = Frame(
        name,
        field[name].attrs["units"],
        field["position"].attrs["units"],
        int(field.attrs["direction"]),
        field["time"].dtype.kind == "M",
        field.attrs["timezone"] or None,
    )
    scale = units.factor(frame.unit, name)
    dx, dt = float(field.attrs["dx_m"]), float(field.attrs["dt_s"])
    metres = frame.direction * units.factor(frame.position_unit, "length")
    grid = LaneGrid(
        field["observed"].to_numpy() * scale,
        field["count"].to_numpy(),
        dx,
        dt,
        float(field["position"][0]) * metres - dx / 2,
        float(to_seconds(field["time"].to_numpy()[:1])[0]) - dt / 2,
        quantity=name,
    )
    std = field[f"{name}_std"].to_numpy() * scale if f"{name}_std" in field else None
    return Plain(field[name].to_numpy() * scale, std, grid, frame)


def to_seconds(times: np.ndarray) -> Floats:
    """Times as the seconds that wavefill counts in."""
    if times.dtype.kind == "M":
        return times.astype("datetime64[us]").astype(np.int64) / 1e6
    return times.astype(float)


def from_seconds(seconds: Floats, frame: Frame) -> np.ndarray:
    """Times as the user has them: datetimes (NaT for NaN), or seconds."""
    if not frame.datetimes:
        return seconds
    return np.round(seconds * 1e6).astype("datetime64[us]").astype("datetime64[ns]")


def _coordinates(grid: LaneGrid, frame: Frame) -> dict[str, Array]:
    rows, columns = grid.shape
    metres = grid.x0 + (np.arange(rows) + 0.5) * grid.dx
    position = frame.direction * metres / units.factor(frame.position_unit, "length")
    time = from_seconds(grid.t0 + (np.arange(columns) + 0.5) * grid.dt, frame)
    return {
        "position": Array(("position",), position.round(9), {"units": frame.position_unit}),
        "time": Array(("time",), time, {} if frame.datetimes else {"units": "s"}),
    }


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda item: item.tolist())
