"""Finding wild speeds: those that nothing near them bears out.

A speed is compared with its neighbours along its own trip or station, and with those near it on
the road at the time. It is wild if it lies far outside their range in one view, and is not
supported in the other. A vehicle that really stops reports low speeds several times running, and
brakes no harder than vehicles can, so it is kept. Each lane is judged by itself. A segment's
reading is a mean of many vehicles, and is not judged.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.records import Records
from wavefill.grid.cells import LaneGrid

REASON = "wild speed, far from all its neighbours (--keep-outliers keeps these)"
#: The neighbours looked at on each side.
SIDE = 3
#: A wild speed is off by at least this many m/s, and this many times the usual roughness.
LEAST, ROUGHNESS = 3.0, 4.0
#: The change of speed in m/s² that a vehicle can easily keep up between two fixes.
ACCELERATION = 1.0
#: Probes within these metres and seconds see the same traffic.
NEAR = (60.0, 5.0)
#: No road vehicle is faster than this many m/s.
FASTEST = 90.0
_CHUNK = 500_000


def screen_records(records: Records) -> Records:
    """The records without the wild speeds, which are counted in the log."""
    if records.frame.quantity != "speed" or not len(records):
        return records
    wild = np.zeros(len(records), bool)
    judged = ~np.isnan(records.value)
    if records.length is not None:
        judged &= records.length == 0
    lane = np.zeros(1, int) if records.lane is None else records.lane
    for number, fixed in product(np.unique(lane), (False, True)):
        if len(part := np.flatnonzero(judged & (lane == number) & (records.fixed == fixed))):
            some = records if len(part) == len(records) else records.take(part)
            wild[part] = _wild_at_stations(some) if fixed else _wild_probes(some)
    if not wild.any() or wild.all():
        return records
    kept = records.take(~wild)
    kept.log.drop(REASON, int(wild.sum()))
    return kept


def screen_cells(grid: LaneGrid) -> tuple[LaneGrid, int]:
    """A grid of unknown sources without its wild cells, and how many there were."""
    if grid.quantity != "speed" or grid.visits is not None or not grid.seen.any():
        return grid, 0
    row, column = np.nonzero(grid.seen)
    speed = grid.values[row, column]
    by_column = np.lexsort((row, column))
    along = _judge(speed, by_column, column, row * grid.dx, max(NEAR[0], SIDE * grid.dx))
    over_time = _judge(speed, np.arange(len(row)), row, column * grid.dt, SIDE * grid.dt)
    # Wild in the first view and not supported in the second, or wild in the only one.
    wild = ((along > 0) & (over_time >= 0)) | ((along == 0) & (over_time > 0))
    wild = (wild | (speed > FASTEST)) & (grid.count[row, column] == 1)
    if wild.all():
        return grid, 0
    values = grid.values.copy()
    values[row[wild], column[wild]] = np.nan
    return replace(grid, values=values), int(wild.sum())


def _wild_probes(records: Records) -> Bools:
    time, position, speed = records.time, records.position, records.value
    if records.source is not None and records.source.min() >= 0:
        trip = np.lexsort((time, records.source))
        wild = _judge(speed, trip, records.source, time, 120.0, ACCELERATION) > 0
    else:
        moment = (time // NEAR[1]).astype(np.int64)
        wild = _judge(speed, np.lexsort((position, moment)), moment, position, 1.5 * NEAR[0]) > 0
    return wild | (speed > FASTEST)


def _wild_at_stations(records: Records) -> Bools:
    time, position, speed = records.time, records.position, records.value
    period = float(np.median(records.period)) if records.period is not None else 1.0
    station, moment = position.round().astype(np.int64), (time // period).astype(np.int64)
    over_time = _judge(speed, np.lexsort((time, station)), station, time, (SIDE + 0.5) * period)
    # A brief jam at one station is real if the next has it too, or if a queue's end lies there.
    by_place = np.lexsort((position, moment))
    step = np.where(np.diff(moment[by_place]) == 0, np.diff(speed[by_place]), np.nan)
    before, after = np.r_[np.nan, step], np.r_[step, np.nan]
    supported = np.empty(len(speed), bool)
    supported[by_place] = (np.fmin(abs(before), abs(after)) < LEAST) | (before * after > 0)
    return ((over_time > 0) & ~supported) | (speed > FASTEST)


def _judge(
    speed: Floats, order: Ints, run: Ints, place: Floats, reach: float, slope: float = 0.0
) -> Ints:
    """For each speed: 1 if wild among its neighbours, -1 if not, 0 if they are too few to say.

    Neighbours are next in `order`, in the same run and within `reach`. The allowance grows by
    `slope` for each unit of distance to the nearest.
    """
    excess, gap = np.empty(len(order), np.float32), np.empty(len(order), np.float32)
    rough = []
    for start in range(0, len(order), _CHUNK):
        stop = min(start + _CHUNK, len(order))
        index = order[max(start - SIDE, 0) : stop + SIDE]
        own = slice(min(start, SIDE), min(start, SIDE) + stop - start)
        found = _excess(speed[index], run[index], place[index], reach)
        excess[order[start:stop]], gap[order[start:stop]] = found[0][own], found[1][own]
        rough.append(found[2][:: 1 + len(order) // _CHUNK])
    steps = np.concatenate(rough)
    usual = float(np.quantile(steps, 0.75)) if len(steps) else 0.0
    allowed = np.maximum(max(LEAST, ROUGHNESS * usual), LEAST + slope * gap)
    return np.where(np.isnan(excess), 0, np.where(excess > allowed, 1, -1)).astype(np.int8)


def _excess(speed: Floats, run: Ints, place: Floats, reach: float) -> tuple[Floats, Floats, Floats]:
    """How far each speed is from its neighbours, how near they are, and the steps between them."""
    speed = speed.astype(np.float32)
    near = np.full((2, SIDE, len(speed)), np.nan, np.float32)
    gap = np.full(len(speed), reach)
    for k in range(1, SIDE + 1):
        apart = place[k:] - place[:-k]
        linked = (run[k:] == run[:-k]) & (apart <= reach)
        near[0, k - 1, k:] = np.where(linked, speed[:-k], np.nan)
        near[1, k - 1, :-k] = np.where(linked, speed[k:], np.nan)
        if k == 1:
            apart = np.where(linked, apart, reach)
            gap = np.minimum(np.r_[reach, apart], np.r_[apart, reach])
    others = near.reshape(2 * SIDE, -1)
    count = np.sum(~np.isnan(others), axis=0)
    # Between the neighbours on its two sides, a speed is on a slope and not a spike.
    beside = np.fmax(np.fmin(*near[:, 0]) - speed, speed - np.fmax(*near[:, 0]))
    distance = np.sort(np.abs(others - speed), axis=0)
    # One like neighbour among many may be wild itself.
    excess = np.where(count >= 4, distance[1], distance[0])
    sloping = (beside <= 0) & (np.abs(near[0, 0] - speed) > 1e-3) & _monotone(near, speed)
    excess = np.where(count < 2, np.nan, np.where(sloping, 0, excess))
    steps = np.abs(near[1, 0] - speed)
    return excess, gap, steps[~np.isnan(steps)]


def _monotone(near: Floats, speed: Floats) -> Bools:
    """Whether each speed lies between its second neighbours too, as far as it has them."""
    before, after = (np.where(np.isnan(side[1]), side[0], side[1]) for side in near)
    return (before - speed) * (after - speed) <= 0
