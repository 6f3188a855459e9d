"""Stations that measure, but whose speeds the road on both sides of them contradicts.

A real bottleneck or incident also sets a station apart from its neighbours. But it comes and goes,
it makes a station slower, and it fills the road, which occupancy shows. A fault does none of that.
"""

from collections.abc import Iterator

import numpy as np

from wavefill.grid.stations.fault import Fault, lasting
from wavefill.grid.stations.table import Table, beside, row_quantiles

#: As shares of a station's free-flow speed: traffic is slow below the first, free above the second.
SLOW, FREE = 0.75, 0.85
#: Within so many metres, two queued stations leave no room for traffic to run freely between them.
NO_ROOM = 2000.0
#: The seconds and periods of evidence that a fault needs.
EVIDENCE = (2700.0, 9)
#: A gain is wrong beyond this factor. With only one neighbour, it must pass the second.
WRONG, PLAINLY_WRONG = 1.17, 1.45
#: Without occupancy, a station must read low for so many seconds before it is not a queue.
OUTLASTS_A_QUEUE = 3 * 3600.0


def blind(table: Table) -> Iterator[Fault]:
    """Stations that never slow down, even in the middle of a queue."""
    free = table.free_speeds[:, None]
    steady = row_quantiles(table.speed, 0.02) > FREE * free[:, 0]
    slow = table.speed < SLOW * np.minimum(free, np.nanmedian(free))
    if table.segments or not slow.any():
        return
    sides, distance = beside(np.where(np.isnan(table.speed), np.nan, slow), table.position)
    queued = (sides.sum(axis=0) == 2) & (distance.sum(axis=0) < NO_ROOM) & ~np.isnan(table.speed)
    for row in np.flatnonzero(steady & (queued.sum(axis=1) >= table.periods(*EVIDENCE))).tolist():
        reason = (
            f"showed free flow for the {lasting(queued[row], table.step)} that the stations on "
            "both sides were in a queue, so it may be watching another roadway"
        )
        yield Fault(row, ~np.isnan(table.speed[row]), "miscalibrated", reason)


def wrong_gain(table: Table) -> Iterator[Fault]:
    """Stations that always read much faster, or much slower, than both neighbours in free flow."""
    if table.segments or len(table.speed) < 3:  # A segment may well hold a signal or a toll.
        return
    free = table.free_speeds
    road = np.nanmedian(free)
    if not (np.abs(np.log(free.clip(0.1) / max(road, 0.1))) > np.log(WRONG) / 2).any():
        return
    flowing = table.speed > FREE * free[:, None]
    sides = beside(table.speed, table.position)[0]
    clear = ~(beside(np.where(np.isnan(table.speed), np.nan, flowing), table.position)[0] == 0)
    ratios = np.where(clear.all(axis=0), table.speed / sides.clip(0.1), np.nan)
    low, middle, high = (
        np.array([row_quantiles(side, share) for side in ratios]) for share in (0.15, 0.5, 0.85)
    )
    # A neighbour that is itself unlike the rest of the road proves nothing.
    fast = (np.fmin(np.fmin(*middle), free / road) > WRONG) & (np.fmin(*low) > 1)
    slow = (np.fmax(np.fmax(*middle), free / road) < 1 / WRONG) & (np.fmax(*high) < 1)
    gain = np.where(fast, np.fmin(*middle), np.fmax(*middle))
    periods = np.sum(~np.isnan(np.fmax(*ratios)), axis=1)
    suspects = (fast | slow) & (periods >= table.periods(*EVIDENCE) / 2)
    lengths = row_quantiles(np.where(flowing, table.vehicle_lengths, np.nan))
    for row in np.flatnonzero(suspects).tolist():
        at_an_end = np.isnan(middle[:, row]).any()
        if not np.isnan(lengths[row]):
            # A wrong speed makes the vehicles seem longer or shorter by the same factor.
            confirmed = np.log(lengths[row] / np.nanmedian(lengths)) / np.log(gain[row]) > 0.4
            confirmed |= fast[row] and not at_an_end
        elif fast[row]:
            confirmed = not at_an_end or gain[row] > PLAINLY_WRONG
        else:
            even = np.fmax(*(high / low.clip(0.01))[:, row]) < 1.2
            confirmed = even and not at_an_end and periods[row] * table.step >= OUTLASTS_A_QUEUE
        if confirmed:
            how = f"{abs(gain[row] - 1):.0%} {'faster' if fast[row] else 'slower'}"
            reason = f"read {how} than its neighbours whenever they flowed freely"
            yield Fault(row, ~np.isnan(table.speed[row]), "miscalibrated", reason, counts=False)
