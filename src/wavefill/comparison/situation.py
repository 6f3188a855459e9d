"""Reading the input of a comparison, and settling which of its three situations applies."""

import os
import warnings
import zipfile
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from wavefill.comparison import trials
from wavefill.comparison.folds import held_out
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Matrix, Records
from wavefill.estimation.day import measured
from wavefill.estimation.plan import Plan
from wavefill.field.opening import field_in
from wavefill.grid.binning import cell_index
from wavefill.methods import settings as parse
from wavefill.readers import ReadOptions, Source, read

PAPER_SHARE, PAPER_REPEATS = 0.05, 10
#: Records are taken to be all the traffic if they fill this share of cells of this size (m, s).
DENSE_SHARE, DENSE_CELL = 0.7, (100.0, 5.0)
#: The options for a table of records that also hold for a matrix that is its truth.
_FOR_ARRAYS = ("quantity", "speed_unit", "value_unit", "variable", "start", "end")
#: Those that also cut a field, which states its own units whatever those of the input are.
_LIMITS = ("start", "end", "min_position", "max_position")


@dataclass(frozen=True)
class Protocol:
    """What the user said about the experiment. None is what they left open."""

    complete: bool | None
    shares: tuple[float, ...] | None
    repeats: int | None
    seed: int

    @classmethod
    def of(cls, complete: bool | None, shares: Any, repeats: Any, seed: Any) -> Self:
        """Check the options."""
        if shares is not None:
            if complete is False:
                raise InputError("--share draws from complete trajectories. Drop it, or --sparse.")
            complete, shares = True, _shares(shares)
        repeats = None if repeats is None else _whole("repeats", repeats, 1)
        return cls(complete, shares, repeats, _whole("seed", seed, 0))


def set_up(
    source: Source, truth: "Source | None", protocol: Protocol, plan: Plan
) -> tuple[trials.Study, Records | Matrix]:
    """The trials, and the input as it was read."""
    if truth is not None and protocol.complete is not None:
        raise InputError("With a truth, no vehicle is drawn or held out. Keep one of the options.")
    data, cell = _only(plan.read(source)), (plan.dx, plan.dt)
    if truth is None and protocol.complete is None and _holds_truth(source):
        truth = source
    if truth is not None:
        if protocol.repeats not in (None, 1):
            raise InputError("With a truth there is only one run to score. Drop --repeats.")
        found, remark = _read_truth(truth, data, plan.reading)
        study = trials.against(data, found, cell)
        return replace(study, about=study.about + remark), data
    repeats = protocol.repeats or PAPER_REPEATS
    if not (_looks_complete(data) if protocol.complete is None else protocol.complete):
        return held_out(data, cell, repeats, protocol.seed), data
    if isinstance(data, Matrix):
        raise InputError("A matrix has no vehicles to draw. Give it a --truth, or pass --sparse.")
    return trials.drawn(data, cell, protocol.shares or (PAPER_SHARE,), repeats, protocol.seed), data


def _only(parts: list[Records | Matrix]) -> Records | Matrix:
    if len(parts) > 1:
        raise InputError(
            f"The input holds {len(parts)} separate fields "
            f"({', '.join(part.label for part in parts)}), and a comparison takes one. "
            "Choose it with --start and --end."
        )
    return measured(parts[0]) if isinstance(parts[0], Records) else parts[0]


def _read_truth(
    truth: Source, data: Records | Matrix, options: ReadOptions
) -> tuple[Records | Matrix, str]:
    """The truth, and a remark if it is an estimate. The input's log gets its account too."""
    options, remark = replace(options, variable="truth" if _holds_truth(truth) else None), ""
    try:
        if (field := field_in(truth)) is not None:
            name, limits = field.quantity, {name: getattr(options, name) for name in _LIMITS}
            truth = field.without_forecast().to_dataset()[[name]]
            options = ReadOptions(quantity=name, variable=name, matrix=True, **limits)
            remark = f" The truth is the estimated {options.quantity} of a wavefill field"
            remark += ", without its forecast." if field.forecast_seconds else "."
        elif isinstance(data, Records) and _is_array(truth):
            kept = [*_FOR_ARRAYS, *["lane"] * bool(data.lanes)]
            options = ReadOptions(**{name: getattr(options, name) for name in kept})
        found = _only(read(truth, options))
    except InputError as error:
        raise InputError(f"In the truth: {error}") from None
    for reason, rows in found.log.dropped.items():
        data.log.drop(f"{reason}, in the truth", rows)
    for sentence in found.log.assumptions:
        if sentence not in data.log.assumptions:
            data.log.assume(f"In the truth: {sentence}")
    # A field's unit is certain, so beside one only a matrix may have been misread.
    if found.frame.unit != data.frame.unit and (field is None or isinstance(data, Matrix)):
        warnings.warn(
            f"The truth is read in {found.frame.unit} and the observations in {data.frame.unit}. "
            "If both are in one unit, pass --speed-unit.",
            DataWarning,
            stacklevel=4,
        )
    return found, remark


def _is_array(source: Source) -> bool:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source).lower().endswith((".npy", ".npz", ".mat", ".nc"))
    return isinstance(source, np.ndarray | xr.DataArray | xr.Dataset)


def _holds_truth(source: Source) -> bool:
    path = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if not (isinstance(path, str | os.PathLike) and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return "truth.npy" in archive.namelist()


def _looks_complete(records: Records | Matrix) -> bool:
    """Judge by how densely vehicles cover the diagram, and say so."""
    if isinstance(records, Matrix) or records.source is None or records.fixed.all():
        return False
    moving = ~records.fixed
    row, column = map(cell_index, (records.position[moving], records.time[moving]), DENSE_CELL)
    rows, columns = int(np.ptp(row)) + 1, int(np.ptp(column)) + 1
    filled = len(np.unique(row * columns + (column - column.min()))) / (rows * columns)
    dense = filled >= DENSE_SHARE
    verdict = "all the traffic. If they are a sample, pass --sparse"
    if not dense:
        verdict = "a sample. If they are all the traffic, pass --complete"
    warnings.warn(
        f"The records fill {filled:.0%} of cells of {DENSE_CELL[0]:g} m × {DENSE_CELL[1]:g} s, "
        f"so they are taken to be {verdict}.",
        DataWarning,
        stacklevel=4,
    )
    return dense


def _shares(given: Any) -> tuple[float, ...]:
    listed = np.ravel(np.array(given, object))
    shares = set()
    for text in (word.strip() for item in listed for word in str(item).split(",")):
        try:
            share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            share = np.nan
        if not 0 < share < 1:
            raise InputError(
                f"The share {text!r} is not between 0% and 100% of the vehicles. "
                "Write it like 5% or 0.05."
            )
        shares.add(round(share, 12))
    if not shares:
        raise InputError("The list of shares is empty. Give one like 5%.")
    return tuple(sorted(shares))


def _whole(name: str, value: Any, low: int) -> int:
    try:
        return parse.whole(low)(value)
    except ValueError as error:
        raise InputError(f"The option {name} cannot be {value!r}: {error}") from None
