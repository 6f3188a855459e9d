"""Sparse data: holding out whole vehicles, tracks or stations."""

import warnings
from dataclasses import replace

import numpy as np

from wavefill.comparison.trials import Cell, Study, Trial, among, sources_of, times
from wavefill.core.arrays import Bools
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Matrix, Records
from wavefill.grid import to_lane_grid
from wavefill.grid.binning import cell_index
from wavefill.methods.gp.kriging.tracks import follow_tracks, station_rows

#: However few the repeats, no more than one vehicle in this many is held out at a time.
FEWEST_FOLDS = 5
#: The metres and seconds to within which tracks are followed through records without ids.
TRACK_CELL = (12.0, 3.0)


def held_out(data: Records | Matrix, cell: Cell, repeats: int, seed: int) -> Study:
    """Vehicles are dealt into folds, and each fold in turn is held out.

    Without vehicles, detector stations are. Each trial chooses its cells from what it is given.
    """
    if isinstance(data, Matrix):
        grid = to_lane_grid(data, *cell)
        data, cell = replace(data, dx=grid.dx, dt=grid.dt), (grid.dx, grid.dt)
    records, noun = _with_sources(data)
    sources = sources_of(records, records.fixed if noun == "stations" else ~records.fixed)
    if len(sources) < 2:
        raise InputError(f"There are too few {noun} to hold one out. Give more, or a --truth.")
    if noun == "tracks":
        warnings.warn(
            "The input does not name its vehicles, so tracks that were followed through it are "
            "held out. Where a track breaks, part of a vehicle remains, and errors come out low.",
            DataWarning,
            stacklevel=4,
        )
    order = np.random.default_rng(seed).permutation(sources)
    folds = np.array_split(order, min(max(repeats, FEWEST_FOLDS), len(order)))
    repeats = min(repeats, len(folds))
    trials = (
        _without(data, records, among(records, fold), cell, repeat)
        for repeat, fold in enumerate(folds[:repeats], 1)
    )
    about = (
        f"Sparse data: one in {len(folds)} of the {len(sources):,} {noun} is held out, "
        f"{times(repeats)} (seed {seed}). Errors are over the held-out "
        f"{'cells' if isinstance(data, Matrix) else 'records'}."
    )
    return Study("sparse", about, trials, repeats)


def _with_sources(data: Records | Matrix) -> tuple[Records, str]:
    """Each record or observed cell, in order, with its source; and what the sources are."""
    records = _cells_as_records(data) if isinstance(data, Matrix) else data
    moving = ~records.fixed
    if not moving.any():
        return records, "stations"
    if records.source is not None and (records.source[moving] >= 0).any():
        return records, "vehicles"
    if records.frame.quantity != "speed":
        raise InputError(
            "Only speeds can be followed along tracks. Give vehicle ids, or a --truth."
        )
    dx, dt = TRACK_CELL
    if isinstance(data, Matrix):
        dx, dt = max(dx, data.dx or 0), data.dt or dt
    source = np.full(len(records), -1)
    column = cell_index(records.time[moving], dt)
    source[moving] = follow_tracks(column, records.position[moving], records.value[moving], dx, dt)
    return replace(records, source=source), "tracks"


def _cells_as_records(matrix: Matrix) -> Records:
    assert matrix.dx and matrix.dt
    seen = ~np.isnan(matrix.values)
    row, column = np.nonzero(seen)
    fixed = station_rows(seen)[row]
    return Records(
        matrix.t0 + (column + 0.5) * matrix.dt,
        matrix.x0 + (row + 0.5) * matrix.dx,
        matrix.values[seen],
        np.where(fixed, row, -1),
        fixed * matrix.dt,
        matrix.frame,
    )


def _without(
    data: Records | Matrix, records: Records, hidden: Bools, cell: Cell, repeat: int
) -> Trial:
    given: Records | Matrix
    if isinstance(data, Matrix):
        values = data.values.copy()
        values[~np.isnan(values)] = np.where(hidden, np.nan, records.value)
        given = replace(data, values=values)
    else:
        given = data.take(~hidden)
    grid = to_lane_grid(given, *cell)
    row = cell_index(records.position[hidden] - grid.x0, grid.dx)
    column = cell_index(records.time[hidden] - grid.t0, grid.dt)
    inside = (row >= 0) & (row < grid.shape[0]) & (column >= 0) & (column < grid.shape[1])
    answers, beyond = records.value[hidden][inside], int(np.count_nonzero(~inside))
    return Trial(given, grid, (row[inside], column[inside]), answers, repeat, beyond=beyond)
