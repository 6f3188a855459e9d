"""The estimate as Python calls it. The command takes the same path, from `Plan.of` on."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar, cast

import xarray as xr

from wavefill.core.errors import InputError
from wavefill.estimation.days import fields, labels
from wavefill.estimation.plan import Plan
from wavefill.methods.base import Progress, reporter
from wavefill.readers import Source

P = ParamSpec("P")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def estimate(
    source: Source,
    *,
    method: str = "auto",
    dx: float | str | None = None,
    dt: float | str | None = None,
    units: str | None = None,
    progress: Progress | None = None,
    history: Any = None,
    position: str | None = None,
    time: str | None = None,
    speed: str | None = None,
    vehicle: str | None = None,
    station: str | None = None,
    coordinates: str | Sequence[str] | None = None,
    lane_column: str | None = None,
    link: str | None = None,
    quantity: str | None = None,
    value: str | None = None,
    speed_unit: str | None = None,
    position_unit: str | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: float | None = None,
    lane: str | int | None = None,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    road: str | None = None,
    route: Any = None,
    max_offset: float | str | None = None,
    direction: str | None = None,
    start: Any = None,
    end: Any = None,
    min_position: float | str | None = None,
    max_position: float | str | None = None,
    days: str | None = None,
    stations: Any = None,
    landmarks: Any = None,
    period: float | str | None = None,
    stamp: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    matrix: bool | None = None,
    transpose: bool | None = None,
    per_file: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None,
    window: tuple[int, int] | str | None = None,
    rank: int | None = None,
    rho: float | None = None,
    beta: float | None = None,
    tolerance: float | None = None,
    max_rounds: int | None = None,
    exact: bool | None = None,
    wave_speed: float | str | None = None,
    noise: float | str | None = None,
    weight: float | None = None,
    keep_outliers: bool | None = None,
    workers: int | None = None,
    tile: tuple[int, int] | str | bool | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate the speed in every cell of a road's time-space diagram.

    Each keyword is also a flag of `wavefill estimate`. What is left out is found from the data.

    Args:
        source: A path, a folder, a list of paths, a DataFrame, a DataArray or a matrix.
        method: `auto`, `gp`, `sth-lrtc`, `asm`, `mftv`, `sth-snn` or `sth-tucker`.
        dx: The length of a cell, like `"10ft"`, or in metres.
        dt: The duration of a cell, like `"5s"`, or in seconds.
        units: `si`, `metric` or `us`, for the result. The input's units if not given.
        progress: Called with the name of a stage, the steps done and the steps expected.
        history: Other days of this road to learn from: input like `source`, or saved fields.
        position: The column of positions. Any column can be given by name, or by number from 1.
        time: The column of times.
        speed: The column of speeds, or `derive` to take them from the positions.
        vehicle: The column of vehicle ids, or `none`.
        station: The column of detector ids.
        coordinates: The columns of longitude and latitude, or of x and y.
        lane_column: The column of lanes.
        link: The column of links, on each of which positions start again.
        quantity: `all` for speed, flow and density; or `flow`, `density` or `occupancy` alone.
        value: The column of that quantity.
        speed_unit: The unit of the input's speeds, like `mph`.
        position_unit: The unit of the input's positions: `m`, `km`, `ft` or `mi`.
        time_unit: The unit of times that are numbers: `s`, `ms`, `min`, `h` or `d`.
        value_unit: The unit of the column `value`, like `veh/h`.
        timezone: The zone of local times, like `Europe/Berlin`.
        date_order: How dates are written: `dmy`, `mdy` or `ymd`.
        decimal: The decimal mark, a point or a comma.
        encoding: The encoding of text, like `cp1250`.
        missing: A value that stands for no measurement, like 255.
        lane: The one lane to use, or `each` for a field for every lane.
        where: The values that rows must have, like `{"site": "us-101"}`.
        road: The road to use, where segments or stations lie on several.
        route: The road, as a file or a list of points, or a number that `inspect` lists.
        max_offset: How far from the route a fix may be.
        direction: `increasing`, `decreasing`, a compass point, or the file's own label.
        start: The time from which records are used, like `"07:30"`.
        end: The time before which records are used.
        min_position: The position from which records are used.
        max_position: The position up to which records are used.
        days: `each` for a field for every date, or `together` for a single one.
        stations: A table or file that says where the detectors or segments are.
        landmarks: A table or file of named places, for pictures and tables.
        period: The time that a detector averages over.
        stamp: What a detector's time marks: the `start`, `middle` or `end` of its period.
        sheet: The sheet of a workbook.
        variable: The array of a `.npz`, `.mat` or NetCDF file.
        matrix: Whether to read text as a matrix, however few columns it has.
        transpose: Whether the matrix has a row for each time step.
        per_file: Keywords for some files only, like `{"loop.csv": {"speed_unit": "mph"}}`.
        window: The Hankel window, in cells of space and time; or `auto`, for `sth-lrtc`.
        rank: How many leading singular values are left unshrunk.
        rho: The starting penalty of an iterative solver.
        beta: The factor by which that penalty grows in each round.
        tolerance: The relative change at which the solver stops.
        max_rounds: The most rounds that the solver may take.
        exact: Whether to use exact float64 arithmetic, which is slower.
        wave_speed: The speed of congestion waves, like `"-18km/h"`.
        noise: The spread of single vehicles about the field, like `"1.5m/s"`.
        weight: The weight of the Hankel stage of `auto`, from 0 to 1.
        keep_outliers: Whether to use every record, even those with wild speeds.
        workers: How many cores to use. All of them if not given.
        tile: The size in cells of the tiles that a large grid is solved in, or `off`.
        options: Any other setting of the method, as `wavefill methods` lists them.

    Returns:
        A dataset over `(position, time)` with `speed`, `observed`, `count` and, where the method
        gives one, `speed_std`.

    Raises:
        InputError: The input or an option is wrong, or the input holds several fields (days, or
            `lane="each"`), which `estimate_each` returns.

    Examples:
        >>> import pandas as pd, wavefill
        >>> loops = pd.DataFrame(
        ...     [(x, t, 90 - t / 60) for x in (0, 500, 1000) for t in range(0, 1800, 60)],
        ...     columns=["position_m", "time_s", "speed_kmh"],
        ... )
        >>> field = wavefill.estimate(loops, method="asm", dx="100m")
        >>> field.speed.shape, field.speed.units
        ((11, 30), 'km/h')
    """
    given = dict(locals())
    del given["source"], given["progress"], given["options"]
    plan = Plan.of(given | options)
    parts = plan.read(source)
    if len(found := labels(parts, plan)) > 1:
        raise InputError(
            f"The input holds {len(found)} separate fields "
            f"({', '.join(found[:12])}{', …' * (len(found) > 12)}). Call estimate_each for all of "
            "them, or choose one with lane, start and end."
        )
    return next(fields(parts, plan, reporter(progress))).to_dataset()


def shows_keywords_of_estimate(function: F) -> F:
    """Spell out, for `help` and notebooks, the keywords that a function's `**options` passes on."""
    *own, rest = inspect.signature(function).parameters.values()
    taken = {"source", "progress", "options", *(parameter.name for parameter in own)}
    passed = [p for name, p in inspect.signature(estimate).parameters.items() if name not in taken]
    signature = inspect.signature(function).replace(parameters=[*own, *passed, rest])
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _called_like(_: Callable[P, Any]) -> Callable[[Callable[..., T]], Callable[P, T]]:
    """Tell editors that a function has the same arguments as another."""
    return lambda function: cast(Callable[P, T], shows_keywords_of_estimate(function))


@_called_like(estimate)
def estimate_each(
    source: Source, *, progress: Progress | None = None, **options: Any
) -> dict[str, xr.Dataset]:
    """Like `estimate`, for input with several days or `lane="each"`: the fields by their labels."""
    plan = Plan.of(options)
    found = fields(plan.read(source), plan, reporter(progress))
    return {field.label: field.to_dataset() for field in found}
