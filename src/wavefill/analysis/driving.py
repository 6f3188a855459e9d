"""Virtual vehicles in a field whose speed is constant within each cell. Arrays in, arrays out.

A vehicle runs in a straight line to the edge of its cell, in space or in time, and there takes the
next cell's speed. There is no time step, so the answer is exact for the field.

Everything here is in cells: a position is a number of rows from the field's upstream edge, a time
is a number of columns from its start, and a speed is rows per column.
"""

from collections.abc import Iterator

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints

#: How near to an edge, in cells, counts as on it.
ON_EDGE = 1e-9


def arrivals(speed: Floats, origin: float, destination: float, departures: Floats) -> Floats:
    """When each vehicle arrives; NaN if it leaves the time span, or meets a cell with no speed."""
    result = np.full(len(departures), np.nan)
    for vehicle, position, time in _steps(speed, origin, destination, departures):
        there = position >= destination
        result[vehicle[there]] = time[there]
    return result


def paths(
    speed: Floats, origin: float, destination: float, departures: Floats
) -> tuple[Ints, Floats, Floats]:
    """The vehicle, position and time of every corner of every path, by vehicle and then time."""
    steps = zip(*_steps(speed, origin, destination, departures), strict=True)
    vehicle, position, time = (np.concatenate(parts) for parts in steps)
    order = np.argsort(vehicle, kind="stable")
    return vehicle[order], position[order], time[order]


def time_in(
    cells: Bools, speed: Floats, origin: float, destination: float, departures: Floats
) -> Floats:
    """How long each vehicle spends in the marked cells."""
    total, since = np.zeros(len(departures)), departures.astype(float)
    row = np.full(len(departures), int(origin))
    for vehicle, position, time in _steps(speed, origin, destination, departures):
        total[vehicle] += (time - since[vehicle]) * cells[row[vehicle], cell_of(since[vehicle])]
        row[vehicle], since[vehicle] = position.astype(int), time
    return total


def spreads(
    doubt: Floats,
    reach: float,
    lasting: float,
    speed: Floats,
    origin: float,
    destination: float,
    departures: Floats,
) -> Floats:
    """The standard deviation of each trip's duration.

    The time spent in a cell is wrong by the share `doubt` of itself. The errors of two cells of a
    trip have a correlation that falls from 1 to `lasting`, by a factor of e in `reach` columns.
    """
    variance, carried, total = np.zeros((3, len(departures)))
    row, since = np.full(len(departures), int(origin)), departures.astype(float)
    for vehicle, position, time in _steps(speed, origin, destination, departures):
        # The double integral of the correlation, with the doubt constant within a cell.
        span = (time - since[vehicle]) / reach
        rate, faded = reach * doubt[row[vehicle], cell_of(since[vehicle])], -np.expm1(-span)
        variance[vehicle] += 2 * rate * (rate * (span - faded) + carried[vehicle] * faded)
        total[vehicle] += rate * span
        carried[vehicle] += (rate - carried[vehicle]) * faded
        row[vehicle], since[vehicle] = position.astype(int), time
    return np.sqrt((1 - lasting) * variance + lasting * total**2)


def frozen_durations(
    speed: Floats, origin: float, destination: float, departures: Floats
) -> Floats:
    """How long each trip would take if the speeds at its departure never changed.

    Infinite if traffic stands anywhere on the way, and NaN outside the time span.
    """
    total = np.zeros(speed.shape[1])
    with np.errstate(divide="ignore"):
        for row in range(int(origin), int(np.ceil(destination))):
            total += (min(row + 1, destination) - max(row, origin)) / speed[row]
    column = cell_of(departures)
    inside = (column >= 0) & (column < len(total))
    return np.where(inside, total[np.where(inside, column, 0)], np.nan)


def cell_of(coordinate: Floats) -> Ints:
    """The cell that each coordinate is in. One on an edge is in the later cell."""
    return np.floor(coordinate + ON_EDGE).astype(np.int64)


def _steps(
    speed: Floats, origin: float, destination: float, departures: Floats
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """The vehicles still under way, with their positions and times, after each crossing."""
    columns = speed.shape[1]
    column = cell_of(departures)
    vehicle = np.flatnonzero((column >= 0) & (column < columns))
    time, column = departures[vehicle], column[vehicle]
    position, row = np.full(len(vehicle), origin, float), np.full(len(vehicle), int(origin))
    yield vehicle, position, time
    while len(vehicle):
        now = speed[row, column]
        edge = np.minimum(row + 1, destination)
        reach = position + now * (column + 1 - time)
        crosses = (reach >= edge - ON_EDGE) & (now > 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            time = np.where(crosses, time + (edge - position) / now, column + 1)
        position = np.where(crosses, edge, reach)
        late = time >= column + 1 - ON_EDGE
        time = np.where(late, column + 1, time)
        row, column = row + crosses, column + late
        known = ~np.isnan(position)
        yield vehicle[known], position[known], time[known]
        going = (position < destination) & (column < columns)
        if not going.all():
            vehicle, position, time = vehicle[going], position[going], time[going]
            row, column = row[going], column[going]
