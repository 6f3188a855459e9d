"""The flow and the density in every cell, which agree with the speed, and their uncertainty."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.grid import LaneGrid
from wavefill.grid.stations import trusted_counts
from wavefill.methods.base import Estimate
from wavefill.methods.volumes import doubt
from wavefill.methods.volumes.carrying import WAVE_SPEED, Road, fullness, waves_of
from wavefill.methods.volumes.counters import BORROWED, Counts, counts_of, filled

#: Below this many m/s, flow over speed says less and less, and the density tends to a jam's.
STANDING = 2.0
#: The vehicles a second that one lane's spacing allows, were speed no limit.
ONE_LANE = 0.75
#: The error of a speed in m/s, if its method gives none.
SPEED_ERROR = 1.5


def with_volumes(records: Records, grid: LaneGrid, lane: int, estimate: Estimate) -> Estimate:
    """The estimate of a lane's speed, with `flow` and `density` among its `others`.

    `lane` is an index into `records.lanes`, and is ignored if lanes are pooled.
    """
    counts = counts_of(trusted_counts(records), grid, lane)
    speed = np.maximum(estimate.values, 0)
    road = Road(speed, waves_of(speed, grid.dt), counts.rows, grid.dx, grid.dt)
    measured = counts.painted(counts.flow / counts.means(road.waves), grid.shape[1])
    steady, gaps = filled(measured, counts.rows, grid.dt)

    before, after = road.carried(steady, 1), road.carried(steady, -1)
    before, after = (np.where(np.isnan(a), b, a) for a, b in ((before, after), (after, before)))
    place = counts.places(len(speed))
    density = _density(before + (place % 1)[:, None] * (after - before), speed, counts)
    flow = density * speed

    # Even where none was counted, a vehicle may have passed.
    level = np.maximum(flow, 1 / np.median(counts.period))
    variance = doubt.carrying_variance(level, after - before, counts, measured, grid)
    variance += doubt.counting_variance(level, speed, counts, measured, grid)
    variance += (_along(gaps, place) * level) ** 2
    slip = (SPEED_ERROR if estimate.std is None else estimate.std) / (speed + WAVE_SPEED)
    density_std = np.hypot(np.sqrt(variance) / np.maximum(speed, STANDING), density * slip)
    flow_std = np.hypot(np.sqrt(variance), density * slip * WAVE_SPEED)
    others = {"flow": (flow, flow_std), "density": (density, density_std)}
    cautions = estimate.cautions + _cautions(counts, gaps)
    return replace(estimate, others=estimate.others | others, cautions=cautions)


def _density(flow: Floats, speed: Floats, counts: Counts) -> Floats:
    """Flow over speed, but no more than the road can hold, and a jam's where traffic stands."""
    limits = counts.flow / counts.means(fullness(speed))
    busy = max(float(np.quantile(limits, 0.9)), ONE_LANE)
    most = max(1.5 * float(np.quantile(limits, 0.995)), busy)
    lack = np.maximum(STANDING - speed, 0)
    density = (flow + lack * busy / (speed + WAVE_SPEED)) / (speed + lack)
    return np.minimum(density, most / (speed + WAVE_SPEED))


def _along(values: Floats, place: Floats) -> Floats:
    """The counters' values in every row, which has this place among them."""
    below, share = place.astype(np.int64), (place % 1)[:, None]
    return (1 - share) * values[below] + share * values[np.minimum(below + 1, len(values) - 1)]


def _cautions(counts: Counts, gaps: Floats) -> tuple[str, ...]:
    cautions = []
    if counts.shared:
        cautions.append(
            "Vehicles were counted only for all lanes together, so each lane's flow and density "
            "rest on an even share of that count."
        )
    if (blind := float(np.mean(gaps.min(axis=0) > 1.5 * BORROWED))) > 0.02:
        cautions.append(
            f"For {blind:.0%} of the time no vehicles were counted, nor shortly before or after. "
            "Flow and density then only continue the nearest counts."
        )
    return tuple(cautions)
