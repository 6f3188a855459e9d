"""Files, tables and matrices to `Records` or a `Matrix`."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from wavefill import units
from wavefill.readers.options import ReadOptions
from wavefill.records import Frame, Matrix, ReadLog, Records

__all__ = ["ReadOptions", "Source", "read"]

Source: TypeAlias = (
    str
    | os.PathLike[str]
    | Sequence[str | os.PathLike[str]]
    | pd.DataFrame
    | xr.DataArray
    | np.ndarray
)


def read(source: Source, options: ReadOptions) -> list[Records | Matrix]:
    """Read the input. There is one item for each field to estimate: a day, or a lane."""
    if isinstance(source, list):
        (source,) = source
    frame = Frame(unit=options.speed_unit or "m/s", position_unit=options.position_unit or "m")
    scale = units.factor(frame.unit, "speed")
    if isinstance(source, np.ndarray) or str(source).endswith(".npy"):
        values = source if isinstance(source, np.ndarray) else np.load(str(source))
        return [Matrix(values * scale, frame=frame)]
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(str(source))

    def column(*names: str | None) -> np.ndarray:
        return table[next(name for name in names if name in table)].to_numpy()

    ids = next((name for name in (options.vehicle, "vehicle") if name in table), None)
    return [
        Records(
            column(options.time, "time", "t").astype(float),
            column(options.position, "position", "x") * units.factor(frame.position_unit, "length"),
            column(options.speed, "speed", "v") * scale,
            None if ids is None else pd.factorize(table[ids])[0],
            frame=frame,
            log=ReadLog(rows=len(table)),
        )
    ]
