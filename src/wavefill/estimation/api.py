"""From any input to a field: the one path that the Python call and the command share."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from wavefill import methods
from wavefill.core import memory
from wavefill.core import units as unit_table
from wavefill.core.errors import ConvergenceWarning, DataWarning, InputError
from wavefill.core.records import Matrix, Records
from wavefill.estimation.tiling import Tiling
from wavefill.field.building import build_contents, in_system
from wavefill.field.contents import Contents
from wavefill.grid import LaneGrid, to_lane_grid
from wavefill.grid.linking import link_trips
from wavefill.grid.outliers import screen_records
from wavefill.methods import Context, Estimate
from wavefill.methods.base import Progress, reporter, silent
from wavefill.readers import ReadOptions, Source, read

if TYPE_CHECKING:
    import xarray as xr

#: The keywords that are neither the readers' nor a method's.
_OWN = ("method", "dx", "dt", "units", "tile", "workers")


@dataclasses.dataclass(frozen=True)
class Plan:
    """Everything that the user asked for, checked before any file is read."""

    method: str
    settings: Any
    reading: ReadOptions
    dx: float | None
    dt: float | None
    units: str | None
    tiling: Tiling = dataclasses.field(default_factory=Tiling)
    #: The unit that dx was written in, if any.
    dx_unit: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Plan:
        """Sort the keywords of `estimate` into those for the readers and those for the method."""
        rest = {name: value for name, value in options.items() if value is not None}
        method, units = rest.pop("method", "auto"), rest.pop("units", None)
        if units is not None:
            unit_table.system(units)
        dx_unit = unit_table.recognise(str(rest.get("dx")).lstrip("+.0123456789 "), "length")
        dx = unit_table.parse_positive(rest.pop("dx"), "length") if "dx" in rest else None
        dt = unit_table.parse_positive(rest.pop("dt"), "duration") if "dt" in rest else None
        names = [field.name for field in dataclasses.fields(ReadOptions)]
        reading = ReadOptions(**{name: rest.pop(name) for name in names if name in rest})
        tiling = Tiling.of(rest.pop("tile", None), rest.pop("workers", None))
        settings = methods.configure(method, rest, [*_OWN, *names])
        return cls(method, settings, reading, dx, dt, units, tiling, dx_unit)


def estimate(
    source: Source,
    *,
    method: str = "auto",
    dx: float | str | None = None,
    dt: float | str | None = None,
    units: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate the speed in every cell of a road's time-space diagram.

    Args:
        source: A path, a folder, a list of paths, a DataFrame, a DataArray or a matrix.
        method: `auto`, `gp`, `sth-lrtc`, `asm`, `mftv`, `sth-snn` or `sth-tucker`.
        dx: The length of a cell, like `"10ft"`, or in metres. Chosen from the data if not given.
        dt: The duration of a cell, like `"5s"`, or in seconds. Likewise.
        units: `si`, `metric` or `us`, for the result. The input's units if not given.
        progress: Called with the name of a stage, the steps done and the steps expected.
        options: The command's other flags, with underscores: how to read the input
            (`speed_unit="mph"`, `lane=2`), the method's settings (`window=(40, 30)`), and
            how a large grid is solved (`workers=4`, `tile=(200, 600)`).

    Returns:
        A dataset over `(position, time)` with `speed`, `observed`, `count` and, where the method
        gives one, `speed_std`.

    Raises:
        InputError: The input or an option is wrong, or the input holds several fields (days, or
            `lane="each"`), which `estimate_each` returns.
    """
    plan = Plan.of({"method": method, "dx": dx, "dt": dt, "units": units, **options})
    parts = read(source, plan.reading)
    if len(parts) > 1:
        raise InputError(
            f"The input holds {len(parts)} separate fields "
            f"({', '.join(part.label for part in parts)}). Call estimate_each for all of them, "
            "or choose one with lane, start and end."
        )
    return next(fields_of(parts, plan, reporter(progress)))


def estimate_each(
    source: Source, *, progress: Progress | None = None, **options: Any
) -> dict[str, xr.Dataset]:
    """Like `estimate`, for input with several days or `lane="each"`: the fields by their labels."""
    plan = Plan.of(options)
    fields = fields_of(read(source, plan.reading), plan, reporter(progress))
    return {field.attrs["label"]: field for field in fields}


def fields_of(
    parts: list[Records | Matrix], plan: Plan, progress: Progress = silent
) -> Iterator[xr.Dataset]:
    """The field of each part, as a dataset."""
    return (contents.to_dataset() for contents in contents_of(parts, plan, progress))


def contents_of(
    parts: list[Records | Matrix], plan: Plan, progress: Progress = silent
) -> Iterator[Contents]:
    """The field of each part. All go on cells first, so a bad one stops the work early."""
    gridded = [prepare(part, plan) for part in parts]
    for part, grid in gridded:
        result = solve(grid, plan.method, plan.settings, Context(progress), plan.tiling)
        frame = in_system(part.frame, plan.units)
        yield build_contents(grid, result, plan.method, frame, part.log, part.label)


def prepare(part: Records | Matrix, plan: Plan) -> tuple[Records | Matrix, LaneGrid]:
    """The measurements that are used, and their grid."""
    if isinstance(part, Records) and isinstance(methods.load(plan.method), methods.Learner):
        part = link_trips(part if plan.settings.keep_outliers else screen_records(part))
    if isinstance(part, Matrix) and part.dx is None and plan.dx_unit:
        # A bare matrix has no unit of position but the one that its cells were given in.
        unit = plan.reading.position_unit or plan.dx_unit
        frame = dataclasses.replace(part.frame, position_unit=unit_table.canonical(unit, "length"))
        part = dataclasses.replace(part, frame=frame)
    return part, to_lane_grid(part, plan.dx, plan.dt)


def solve(
    grid: LaneGrid, method: str, settings: Any, context: Context, tiling: Tiling | None = None
) -> Estimate:
    """Run a method, in tiles if the grid is large, and warn of what it reports."""
    memory.reuse_freed()
    result = (tiling or Tiling()).solve(grid, method, settings, context)
    for caution in result.cautions:
        warnings.warn(caution, DataWarning, stacklevel=2)
    if not result.converged:
        warnings.warn(
            f"{method} did not converge in {result.rounds} rounds. "
            "Raise --max-rounds, or loosen --tolerance.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result
