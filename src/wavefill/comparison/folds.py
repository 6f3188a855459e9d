"""Sparse data: holding out whole vehicles, tracks or stations."""

import warnings
from dataclasses import replace

import numpy as np

from wavefill.comparison.trials import Cell, Study, Trial, among, sources_of, times
from wavefill.core.arrays import Bools, Ints
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Matrix, Records
from wavefill.grid import to_grid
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
        grid = to_grid(data, *cell).lanes[0]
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
    lane = _lane_of(records)
    for own in (moving & (lane == number) for number in np.unique(lane[moving])):
        column = cell_index(records.time[own], dt)
        tracks = follow_tracks(column, records.position[own], records.value[own], dx, dt)
        source[own] = source.max() + 1 + tracks
    return replace(records, source=source), "tracks"


def _cells_as_records(matrix: Matrix) -> Records:
    assert matrix.dx and matrix.dt
    seen = ~np.isnan(matrix.values)
    lanes = seen.reshape(-1, *seen.shape[-2:])
    lane, row, column = np.nonzero(lanes)
    fixed = station_rows(np.logical_or.reduce(lanes))[row]
    return Records(
        matrix.t0 + (column + 0.5) * matrix.dt,
        matrix.x0 + (row + 0.5) * matrix.dx,
        matrix.values[seen],
        np.where(fixed, row, -1),
        fixed * matrix.dt,
        matrix.frame,
        lane=lane,
    )


def _lane_of(records: Records) -> Ints:
    return np.zeros(len(records), int) if records.lane is None else records.lane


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
    grid, held = to_grid(given, *cell), records.take(hidden)
    cells, half = grid.lanes[0], 0 if held.length is None else held.length / 2
    # A segment covers the rows whose middles it holds.
    reach = np.maximum(half - cells.dx / 2, 0)
    row, last = (cell_index(held.position + side - cells.x0, cells.dx) for side in (-reach, reach))
    column = cell_index(held.time - cells.t0, cells.dt)
    inside = (row >= 0) & (last < grid.shape[0]) & (column >= 0) & (column < grid.shape[1])
    return Trial(
        given,
        grid,
        (_lane_of(held)[inside], row[inside], column[inside]),
        held.value[inside],
        repeat,
        beyond=int(np.count_nonzero(~inside)),
        rows=None if held.length is None else (last - row + 1)[inside],
    )
