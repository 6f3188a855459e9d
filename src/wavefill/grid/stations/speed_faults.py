"""Stations that measure, but whose speeds the road on both sides of them contradicts.

A real bottleneck or incident also sets a station apart from its neighbours. But it comes and goes,
it makes a station slower, and it fills the road, which occupancy shows. A fault does none of that.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.core.arrays import Floats
from wavefill.grid.stations.fault import Fault, lasting
from wavefill.grid.stations.table import Table, beside, row_quantiles

#: As shares of a station's free-flow speed: traffic is slow below the first, free above the second.
SLOW, FREE = 0.75, 0.85
#: Within so many metres, two queued stations leave no room for traffic to run freely between them.
NO_ROOM = 2000.0
#: The seconds and periods of evidence that a fault needs.
EVIDENCE = (2700.0, 9)
#: A gain is wrong beyond this factor. Beyond the second, even one neighbour proves it.
WRONG, PLAINLY_WRONG = 1.17, 1.45
#: The stations on each side that show what is usual there.
AROUND = 3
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
    free = table.free_speeds.clip(0.1)
    # A segment may well hold a signal or a toll.
    if table.segments or np.sum(~np.isnan(free)) < 3:
        return
    # A station that is like most of those around it is sound, whatever the two beside it say.
    around = sliding_window_view(np.pad(free, AROUND, constant_values=np.nan), 2 * AROUND + 1)
    unlike = np.log(free / row_quantiles(around))
    suspects = np.flatnonzero(np.abs(unlike) > np.log(WRONG) / 2).tolist()
    if not suspects:
        return
    flowing = table.speed > FREE * free[:, None]
    sides = beside(table.speed, table.position)[0].clip(0.1)
    queued = beside(np.where(np.isnan(table.speed), np.nan, ~flowing), table.position)[0] == 1
    ratios = np.where(queued.any(axis=0), np.nan, table.speed.clip(0.1) / sides)
    lengths = row_quantiles(np.where(flowing, table.vehicle_lengths, np.nan))
    for row in suspects:
        longer = np.nan if np.isnan(lengths[row]) else lengths[row] / np.nanmedian(lengths)
        gain = _proven_gain(ratios[:, row], longer, table)
        if np.log(gain) * unlike[row] > 0:
            how = f"{abs(gain - 1):.0%} {'faster' if gain > 1 else 'slower'}"
            reason = f"read {how} than its neighbours whenever they flowed freely"
            # Speeds that are not far off still show when the queues came.
            useless = max(gain, 1 / gain) > PLAINLY_WRONG
            when, error = ~np.isnan(table.speed[row]), abs(1 - 1 / gain)
            yield Fault(row, when, "miscalibrated", reason, useless, counts=False, error=error)


def _proven_gain(ratios: Floats, longer: float, table: Table) -> float:
    """A station's gain if it is surely wrong, or else 1.

    `ratios` are of its speeds to each neighbour's, and its vehicles seem `longer` times the usual.
    """
    periods = np.sum(~np.isnan(ratios), axis=1)
    ratios = ratios[periods >= table.periods(*EVIDENCE) / 2]
    if not len(ratios):
        return 1.0
    low, middle, high = (row_quantiles(ratios, share) for share in (0.15, 0.5, 0.85))
    gain, flanked = float(np.exp(np.log(middle).mean())), len(ratios) == 2
    # A wrong speed makes the vehicles seem longer or shorter by the same factor.
    borne_out = (longer - gain**0.4) * (gain - 1) > 0
    if min(gain, middle.min() ** 2) > WRONG and low.min() > 1:
        proven = flanked or borne_out or gain > PLAINLY_WRONG
    elif max(gain, middle.max() ** 2) < 1 / WRONG and high.max() < 1:
        lasted = flanked and periods.min() * table.step >= OUTLASTS_A_QUEUE
        even = (high / low).max() < 1.2
        proven = (lasted and even) if np.isnan(longer) else borne_out
    else:
        proven = False
    return gain if proven else 1.0
