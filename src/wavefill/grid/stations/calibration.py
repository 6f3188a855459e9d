"""Each station's own gain, offset and noise: from its neighbours, and then from passing probes."""

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.core.records import Records
from wavefill.grid.stations.table import Table, beside, between, row_quantiles

#: The share of a station's difference from its neighbours in free flow that is put down to its
#: gain. The rest may be the road's.
OWN_SHARE = 0.4
#: Free-flow speeds that differ by the first share may be one speed; by the second, they are two.
ALIKE = (0.12, 0.24)
#: The readings that a station needs to be compared with its neighbours.
FEW = 30
#: A station is noisy if it jitters this many times as much as both neighbours and the road.
JITTERY = 2.0
#: A probe within so many metres is passing a station.
NEAR = 100.0
#: A station's error is a straight line through its errors at these two speeds in m/s.
KNOTS = (7.0, 28.0)
#: How far in m/s those are expected to be from zero: for all the stations, and for each one more.
COMMON, OWN = 0.7, 1.0
#: The passes that it takes to move a station's noise half way from the usual.
NOISE_DOUBT = 10


def gains_by_neighbours(table: Table) -> Floats:
    """Factors that bring each station's free-flow speed part of the way to its neighbours'.

    Free flow says less of how a station reads in a queue, so they tend to 1 as speed falls.
    """
    enough = np.sum(~np.isnan(table.speed), axis=1) >= FEW
    if enough.sum() < 3:
        return np.ones(table.speed.shape)
    free = np.log(np.where(enough, table.free_speeds.clip(0.1), np.nan))[:, None]
    sides, distance = beside(free, table.position)
    difference = between(sides, distance) - free
    # A change of speed limit, or a queue that lasts all day, is no error.
    contrast = np.fmax(np.abs(difference), np.abs(sides[0] - sides[1]))
    share = OWN_SHARE * np.interp(contrast, ALIKE, (1, 0)) * (table.speed / np.exp(free)).clip(0, 1)
    return np.exp(np.nan_to_num(share * difference))


def noise_by_neighbours(table: Table) -> Floats:
    """Each station's error beyond the usual, if it jitters far more than those around it."""
    if np.sum(np.sum(~np.isnan(np.diff(table.speed)), axis=1) >= FEW) < 3:
        return np.zeros(len(table.speed))
    # For white noise, the median step is about one standard deviation.
    jitter = row_quantiles(np.abs(np.diff(table.speed)))[:, None]
    usual = np.fmax(np.fmax(*beside(jitter, table.position)[0]), np.nanmedian(jitter))
    noisy = jitter > JITTERY * np.maximum(usual, 0.3)
    return np.sqrt(np.where(noisy, jitter**2 - usual**2, 0))[:, 0]


def by_probes(table: Table, records: Records) -> tuple[Floats, Floats] | None:
    """What to add to each reading, and each station's unusual noise; None if no probe passed."""
    row, column, seen = _passes(table, records)
    read = table.speed[row, column]
    known = ~np.isnan(read)
    if known.sum() < 5:
        return None
    row, basis, error = row[known], _basis(read[known]), (seen - read)[known]
    spread = max(1.48 * float(np.median(np.abs(error - np.median(error)))), 0.5)
    stations = len(table.speed)

    lines, left = np.zeros((stations, 2)), error
    for _ in range(3):  # Each round gives less weight to the passes that fit worst.
        weighted = basis * np.minimum(1.5 * spread / np.abs(left).clip(1e-9), 1)[:, None]
        normal, pull = np.zeros((stations, 2, 2)), np.zeros((stations, 2))
        np.add.at(normal, row, weighted[:, :, None] * basis[:, None])
        np.add.at(pull, row, weighted * error[:, None])
        common = np.linalg.solve(normal.sum(0) + (spread / COMMON) ** 2 * np.eye(2), pull.sum(0))
        rest = (pull - normal @ common)[..., None]
        lines = common + np.linalg.solve(normal + (spread / OWN) ** 2 * np.eye(2), rest)[..., 0]
        left = error - np.sum(basis * lines[row], axis=1)

    passes, squares = (np.bincount(row, part, stations) for part in (None, left**2))
    usual = np.median(squares[passes > 0] / passes[passes > 0])
    excess = np.maximum(squares - usual * passes, 0) / (passes + NOISE_DOUBT)
    return np.sum(_basis(table.speed) * lines[:, None], axis=2), np.sqrt(excess)


def _basis(speed: Floats) -> Floats:
    """The weights of the two knots at these speeds, along a new last axis."""
    fast = (speed - KNOTS[0]) / (KNOTS[1] - KNOTS[0])
    return np.stack([1 - fast, fast], axis=-1)


def _passes(table: Table, records: Records) -> tuple[Ints, Ints, Floats]:
    """The cells of the table in which probes passed, and the probes' mean speed in each."""
    probes = ~records.fixed & ~np.isnan(records.value)
    if records.lane is not None and table.lane >= 0:
        probes &= records.lane == table.lane
    position, time = records.position[probes], records.time[probes]
    row, column = (
        np.searchsorted((middles[1:] + middles[:-1]) / 2, given)
        for middles, given in ((table.position, position), (table.time, time))
    )
    near = np.abs(position - table.position[row]) <= NEAR
    near &= np.abs(time - table.time[column]) <= table.step / 2
    cells, which = np.unique((row * len(table.time) + column)[near], return_inverse=True)
    speed = np.bincount(which, records.value[probes][near]) / np.bincount(which)
    return cells // len(table.time), cells % len(table.time), speed
