"""Finding out how far history is to be trusted, by hiding readings from it and from kriging."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.grid import Grid, LaneGrid
from wavefill.methods.base import Estimate
from wavefill.methods.history import gaps, patches
from wavefill.methods.history.archive import BRIEF, Archive
from wavefill.methods.history.blending import at_sites, weight
from wavefill.methods.history.sites import Day, Sites

#: Kriging is slow, so it solves only so many cuttings, of at most so many sites and steps.
CUTTINGS, SITES, STEPS = 6, 9, 64
#: The distrusts that are tried, the usual one first: at stations, and between probes. A few staged
#: outages say little, so another is chosen only if its error is lower by `CLEARLY`.
AT_STATIONS, BETWEEN_PROBES, CLEARLY = (0.05, 1.0, 5.0), (1.0, 5.0), 0.05
#: History is used if it lowers the error by this share, on at least so many hidden readings.
GAIN, FEWEST = 0.02, 30


@dataclass(frozen=True)
class Verdict:
    """What the hidden readings showed."""

    #: As in `blending.weight`; None if history did not help.
    distrust: float | None = None
    #: Their mean absolute errors with and without history, if there were enough of them.
    errors: tuple[float, float] | None = None


def judge(
    archive: Archive,
    days: Sequence[tuple[Grid, Day]],
    needs: Floats,
    krige: Callable[[Grid], list[Estimate]],
) -> Verdict:
    """Stage outages on some days in turn, and find the blend that fills them best.

    `needs` is the share of time that each site is really out. Those that are get staged more.
    """
    rng, favour = np.random.default_rng(0), 1 + 2 * needs / (needs.mean() + 1e-9)
    days = [(grid, day) for grid, day in days if not np.isnan(day.readings).all()]
    found = [_stage(archive, *day, favour, krige, rng) for day in islice(cycle(days), CUTTINGS)]
    scored = np.hstack([np.empty((5, 0)), *found])
    truth, values, std, mean, history_std = scored[:, ~np.isnan(scored).any(axis=0)]
    if len(truth) < FEWEST:
        return Verdict()
    tried = AT_STATIONS if archive.sites.fixed else BETWEEN_PROBES
    blends = [
        values + weight((values, std), (mean, history_std), each) * (mean - values)
        for each in tried
    ]
    errors = np.abs(np.array([*blends, values]) - truth).mean(axis=1)
    best = int(np.argmin(errors[:-1])) if errors.min() < (1 - CLEARLY) * errors[0] else 0
    error, without = float(errors[best]), float(errors[-1])
    if error < (1 - GAIN) * without:
        return Verdict(tried[best], (error, without))
    return Verdict(None, (without, without))


def better(own: Archive, wider: Archive) -> Archive:
    """Some days alone, unless further days clearly fill their gaps better.

    Days from before a change of the road, or of its traffic, would only blur what these show.
    """
    known = [np.count_nonzero(~each.run.out, axis=0) >= 2 * patches.FEWEST for each in (own, wider)]
    if len(own.days) < 2 or (known[1] & ~known[0]).any():
        return wider
    rng, errors = np.random.default_rng(0), []
    for day in islice(cycle(own.days[:: max(len(own.days) // CUTTINGS, 1)]), CUTTINGS):
        staged = [_outage(own.sites, day, own.typical.free, np.ones(1), rng)[2] for _ in range(3)]
        hidden = np.any(staged, axis=0)
        rest = Day(np.where(hidden, np.nan, day.readings), day.first)
        errors.append([(gaps.guess(each, rest)[0] - day.readings)[hidden] for each in (own, wider)])
    both = np.abs(np.hstack(errors))
    alone, together = both[:, ~np.isnan(both).any(axis=0)].sum(axis=1)
    return own if together > (1 - CLEARLY) * alone else wider


def _stage(
    archive: Archive,
    grid: Grid,
    day: Day,
    favour: Floats,
    krige: Callable[[Grid], list[Estimate]],
    rng: np.random.Generator,
) -> Floats:
    """Five rows: hidden readings, kriging's mean and std for them, and then history's."""
    sites, cells = archive.sites, grid.lanes[0]
    along, during, hidden = _outage(sites, day, archive.typical.free, favour, rng)
    rows, steps = sites.rows(cells, along), sites.steps(cells)
    columns = slice(*np.searchsorted(steps, [during.start, during.stop]))
    holes = sites.on_cells(cells, hidden.astype(float))[0] > 0.5
    across = grid.across and _without(grid.across, holes)
    cutting = Grid(tuple(_without(lane, holes) for lane in grid.lanes), across).crop(rows, columns)
    if not all(cutting.shape) or not any(lane.seen.any() for lane in cutting.lanes):
        return np.empty((5, 0))
    kriged = at_sites(sites, cutting.lanes[0], krige(cutting))
    guessed = gaps.guess(archive, Day(np.where(hidden, np.nan, day.readings), day.first))
    span = slice(steps[columns][0], steps[columns][-1] + 1)
    arrays = day.readings[span], *kriged, *(part[span] for part in guessed)
    return np.array([array[hidden[span]] for array in arrays])


def _outage(
    sites: Sites, day: Day, free: Floats, favour: Floats, rng: np.random.Generator
) -> tuple[slice, slice, Bools]:
    """The sites and the steps of a cutting, and the readings to hide in it.

    It lies around a reading that is drawn at random, with the odds in favour of slow ones.
    """
    odds = np.nan_to_num(np.abs(day.readings - free) + 0.05 * free.mean() + 1e-9) * favour.astype(
        float
    )
    step, site = divmod(rng.choice(odds.size, p=(odds / odds.sum()).ravel()), odds.shape[1])
    site %= len(sites)
    along, during = _around(site, SITES, len(sites)), _around(step, STEPS, len(day))
    hidden = np.zeros((len(day), sites.lanes, len(sites)), bool)
    if sites.fixed:
        width = min(int(rng.integers(1, 4)), max(len(sites) - 2, 1))
        hidden[during, :, _around(site, width, len(sites))] = True
        hidden[: during.start + (during.stop - during.start) // 8] = False
    else:
        for begin in range(during.start + BRIEF, during.stop, STEPS // 4):
            hidden[begin : min(begin + rng.integers(BRIEF + 1, STEPS // 6), during.stop)] = True
    return along, during, hidden.reshape(len(day), -1)


def _around(middle: int, size: int, length: int) -> slice:
    start = max(min(middle - size // 2, length - size), 0)
    return slice(start, min(start + size, length))


def _without(grid: LaneGrid, holes: Bools) -> LaneGrid:
    visits = grid.visits
    if visits is not None:
        visits = visits.take(~holes[visits.row, visits.column])
    values = np.where(holes, np.nan, grid.values)
    return replace(grid, values=values, count=grid.count * ~holes, visits=visits)
