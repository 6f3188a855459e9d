"""Running each entrant on each trial, and the tables of how they did."""

import dataclasses
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.comparison.cells import on_cells_of, stacked
from wavefill.comparison.entrants import Entrant, OwnMethod
from wavefill.comparison.trials import Study, Trial
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import DataWarning, InputError, WavefillWarning
from wavefill.core.records import Frame, ReadLog
from wavefill.estimation import day
from wavefill.estimation.plan import Plan
from wavefill.estimation.road import Road
from wavefill.field import build
from wavefill.field.model import as_json
from wavefill.grid import LaneGrid
from wavefill.methods import Context, Estimate
from wavefill.methods.base import Progress

KEYS = ["method", "share", "window"]
MEASURES = ["mae", "rmse", "seconds", "missing"]


@dataclass(frozen=True)
class _NoSettings:
    """What is recorded for a user's own method."""


def run_all(
    study: Study, entrants: Sequence[Entrant], frame: Frame, progress: Progress
) -> tuple[pd.DataFrame, xr.Dataset]:
    """A row for each run, and the fields of the first trial."""
    rows: list[dict[str, Any]] = []
    first: Trial | None = None
    shown: dict[str, tuple[dict[str, Any], Floats]] = {}
    heard: dict[tuple[str, type[Warning]], str] = {}
    beyond = 0
    for number, trial in enumerate(study.trials):
        beyond += trial.beyond
        if not len(trial.answers):
            continue
        first = first or trial
        for place, entrant in enumerate(entrants):
            progress("Comparing", number * len(entrants) + place, study.size * len(entrants))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", WavefillWarning)
                row, values = _run(entrant, trial, frame)
            for warning in caught:
                heard.setdefault((entrant.label, warning.category), str(warning.message))
            rows.append(row)
            best = shown[entrant.label][0]["mae"] if entrant.label in shown else np.inf
            if trial is first and values is not None and row["mae"] < best:
                shown[entrant.label] = row, values
    if first is None:
        raise InputError("No held-out record lies within the rest of the data. Give more vehicles.")
    runs = pd.DataFrame(rows)
    _report(runs, heard, beyond)
    return runs, _fields(first, shown, frame)


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean and the sample standard deviation of each measure, over the runs that finished."""
    finished = runs["error"] == ""
    counted = runs.assign(
        seconds=runs["seconds"].where(finished),
        runs=finished,
        failed=~finished,
        unconverged=finished & ~runs["converged"],
    )
    columns = {
        name + suffix: (name, statistic)
        for name in MEASURES
        for suffix, statistic in (("", "mean"), ("_sd", "std"))
    }
    columns |= {name: (name, "sum") for name in ("runs", "failed", "unconverged")}
    groups = counted.groupby(KEYS, sort=False, dropna=False)
    return groups.agg(**columns, unit=("unit", "first")).reset_index()


def _run(entrant: Entrant, trial: Trial, frame: Frame) -> tuple[dict[str, Any], Floats | None]:
    """Score one run. Whatever a method raises is its own failure, and stops nobody else."""
    row = {
        "method": entrant.label,
        "share": np.nan if trial.share is None else trial.share,
        "window": "{}x{}".format(*entrant.window) if entrant.window else "",
        "repeat": trial.repeat,
        **dict.fromkeys(MEASURES, np.nan),
        "missing": float(np.isnan(stacked(trial.grid)).mean()),
        "scored": len(trial.answers),
        "unit": frame.unit,
        "converged": False,
        "error": "",
        "settings": "",
    }
    try:
        if isinstance(entrant.method, Plan):
            lanes, seconds = _solve(entrant.method, trial)
        else:
            calls = [_call(entrant.method, lane, frame) for lane in trial.grid.lanes]
            lanes, seconds = [lane for lane, _ in calls], sum(taken for _, taken in calls)
        values = np.array([lane.values for lane in lanes])
        errors = trial.errors(values) / _scale(frame)
        if unfilled := np.count_nonzero(~np.isfinite(errors)):
            raise InputError(f"It left {unfilled:,} of the values to score missing or infinite.")
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return row | {"error": f"{kind}{error}"}, None
    return row | {
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "seconds": seconds,
        "converged": all(lane.converged for lane in lanes),
        "settings": as_json(dataclasses.asdict(lanes[0].settings)),
    }, values


def _solve(plan: Plan, trial: Trial) -> tuple[list[Estimate], float]:
    """The steps of `estimate`, on the trial's cells."""
    plan = replace(plan, dx=trial.grid.lanes[0].dx, dt=trial.grid.lanes[0].dt)
    used, grid = day.prepare(trial.given, plan)
    grid = on_cells_of(grid, trial.grid)
    began = time.perf_counter()
    lanes = Road(plan).tuned([trial.given], Context()).solve(used, grid, Context())
    seconds = time.perf_counter() - began
    day.warn_of(lanes, plan)
    return lanes, seconds


def _call(method: OwnMethod, grid: LaneGrid, frame: Frame) -> tuple[Estimate, float]:
    field = _blank_field(grid, frame)
    observed = field["observed"].assign_attrs(dx_m=grid.dx, dt_s=grid.dt)
    began = time.perf_counter()
    answer = method(observed)
    seconds = time.perf_counter() - began
    if isinstance(answer, xr.Dataset):
        answer = answer[frame.quantity]
    if isinstance(answer, xr.DataArray) and set(answer.dims) == set(observed.dims):
        answer = answer.transpose(*observed.dims)
    if np.shape(answer) != grid.shape:
        raise InputError(
            f"It returned a {type(answer).__name__} of shape {np.shape(answer)}. "
            f"Return an array of the shape that it was given, {grid.shape}."
        )
    values = np.ma.filled(np.ma.asarray(answer, float), np.nan) * _scale(frame)
    return Estimate(values, _NoSettings()), seconds


def _blank_field(grid: LaneGrid, frame: Frame) -> xr.Dataset:
    """A field that holds a lane's observations and nothing else."""
    return build(grid, Estimate(grid.values, _NoSettings()), "", frame, ReadLog()).to_dataset()


def _fields(
    trial: Trial, shown: dict[str, tuple[dict[str, Any], Floats]], frame: Frame
) -> xr.Dataset:
    lanes = [_blank_field(lane, frame) for lane in trial.grid.lanes]
    blank = xr.concat(lanes, "lane")
    dims, unit = blank["observed"].dims, {"units": frame.unit}
    stack = np.reshape([values for _, values in shown.values()], (-1, *blank["observed"].shape))
    fields = blank.drop_vars(frame.quantity).assign_coords(estimator=list(shown))
    fields[frame.quantity] = ("estimator", *dims), stack / _scale(frame), unit
    for name in ("mae", "rmse", "window"):
        fields[name] = "estimator", [row[name] for row, _ in shown.values()]
    if trial.truth is not None:
        fields["truth"] = dims, trial.truth / _scale(frame), unit
    kept = "format_version", "quantity", "dx_m", "dt_s", "direction", "timezone"
    fields.attrs = {name: blank.attrs[name] for name in kept}
    names = list(trial.given.lanes)
    return fields.assign_coords(lane=names) if names else fields.isel(lane=0)


def _report(runs: pd.DataFrame, heard: dict[tuple[str, type[Warning]], str], beyond: int) -> None:
    """Pass on each method's first warning of each kind, and its first failure."""
    totals = runs["method"].value_counts()
    failures = [
        f"{label} failed in {len(errors)} of {totals[label]} runs: {errors.iloc[0]}"
        for label, errors in runs[runs["error"] != ""].groupby("method", sort=False)["error"]
    ]
    if (runs["error"] != "").all():
        raise InputError("\n".join(["No method finished.", *failures]))
    for (label, kind), message in heard.items():
        warnings.warn(message if message.startswith(label) else f"{label}: {message}", kind, 4)
    for failure in failures:
        warnings.warn(failure, WavefillWarning, stacklevel=4)
    if beyond:
        warnings.warn(
            f"Held-out records beyond the field of the others are not scored: {beyond:,} in all.",
            DataWarning,
            stacklevel=4,
        )


def _scale(frame: Frame) -> float:
    return units.factor(frame.unit, frame.quantity)
