"""From a method's estimate in SI to a field in the user's units."""

import dataclasses
import json

import numpy as np

from wavefill._version import __version__
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.records import Frame, Places, ReadLog
from wavefill.field.clock import from_seconds
from wavefill.field.layout import DIMENSIONS, Variable
from wavefill.field.model import Field, as_json
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate


def in_system(frame: Frame, system: str | None) -> Frame:
    """The frame with the units of a named system; unchanged if none is named."""
    if system is None:
        return frame
    chosen = units.system(system)
    unit = chosen.get(frame.quantity, frame.unit)
    return dataclasses.replace(frame, unit=unit, position_unit=chosen["length"])


def build(
    grid: LaneGrid,
    estimate: Estimate,
    method: str,
    frame: Frame,
    log: ReadLog,
    label: str = "",
    places: Places | None = None,
) -> Field:
    """The field of an estimate on a grid."""
    main, scale = frame.quantity, units.factor(frame.unit, frame.quantity)
    # Volumes come per hour, and per mile where speeds are, so that flow is speed times density.
    shown = units.system("us" if frame.unit == "mph" else "metric") | {main: frame.unit}

    def variable(values: Floats, kind: str, long_name: str) -> Variable:
        unit = shown.get(kind) or next(iter(units.FACTORS[kind]))
        converted = np.asarray(values, float) / units.factor(unit, kind)
        return Variable(DIMENSIONS, converted, {"units": unit, "long_name": long_name})

    variables = {
        main: variable(estimate.values, main, main),
        "observed": variable(grid.values, main, f"observed mean {main}"),
        "count": Variable(
            DIMENSIONS, grid.count, {"units": "1", "long_name": "records in the cell"}
        ),
    }
    for name, (values, std) in {main: (estimate.values, estimate.std), **estimate.others}.items():
        if name != main:
            variables[name] = variable(values, name, name)
        if std is not None:
            variables[f"{name}_std"] = variable(std, name, f"standard deviation of {name}")
    return Field(
        variables,
        _coordinates(grid, frame),
        frame,
        grid.dx,
        grid.dt,
        label=label,
        method=method,
        wavefill_version=__version__,
        converged=estimate.converged,
        rounds=estimate.rounds,
        tiles=estimate.tiles,
        settings=json.loads(as_json(dataclasses.asdict(estimate.settings))),
        residuals=tuple(estimate.residuals),
        validation={
            key: float(value) / scale if key.endswith(("mae", "rmse", "below")) else value
            for key, value in estimate.validation.items()
        },
        cautions=tuple(estimate.cautions),
        log=log.copy(),
        places=places or Places(),
    )


def _coordinates(grid: LaneGrid, frame: Frame) -> dict[str, Variable]:
    rows, columns = grid.shape
    metres = grid.x0 + (np.arange(rows) + 0.5) * grid.dx
    position = frame.direction * metres / units.factor(frame.position_unit, "length")
    time = from_seconds(grid.t0 + (np.arange(columns) + 0.5) * grid.dt, frame)
    return {
        "position": Variable(("position",), position.round(9), {"units": frame.position_unit}),
        "time": Variable(("time",), time, {} if frame.datetimes else {"units": "s"}),
    }
