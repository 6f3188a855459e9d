"""Learning once from a road's days, and refining each day's estimate with what was learned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.estimation import other_days, tiled
from wavefill.estimation.day import Part, Stretch
from wavefill.estimation.other_days import Gridded, clock_offset, evenly
from wavefill.estimation.plan import Plan
from wavefill.grid import Grid
from wavefill.methods.base import Context, Estimate, Progress, silent
from wavefill.methods.history import gaps, trial
from wavefill.methods.history.archive import Archive, outages
from wavefill.methods.history.blending import blended
from wavefill.methods.history.sites import Day, Sites

#: Gaps are learned from at most so many days, with about so many readings and cells in all.
MOST_DAYS, MOST_READINGS, MOST_CELLS = 48, 2_000_000, 20_000_000
#: Probes count as thin where this share of the sites and steps lies in long gaps.
THIN = 0.02


@dataclass(frozen=True)
class Memory:
    """What a road's days have taught, and how far it is to be trusted."""

    archive: Archive
    verdict: trial.Verdict
    #: The zone of the road's clocks, which set the time of day.
    zone: str | None

    def day_of(self, grid: Grid) -> Day:
        """A grid's readings at the sites."""
        return self.archive.sites.day(grid, clock_offset(grid, self.zone))

    def refine(self, grid: Grid, estimates: Sequence[Estimate]) -> list[Estimate]:
        """Each lane's estimate with its long gaps drawn towards history, if that helps."""
        distrust, errors = self.verdict.distrust, self.verdict.errors
        if distrust is not None and outages((day := self.day_of(grid)).readings).any():
            history = gaps.guess(self.archive, day)
            estimates = blended(self.archive.sites, grid.lanes[0], estimates, history, distrust)
        gained: dict[str, float | str] = {"history_days": len(self.archive.days)}
        if errors is not None:
            gained |= {"history_mae": errors[0], "without_history_mae": errors[1]}
        return [replace(lane, validation=lane.validation | gained) for lane in estimates]


def learn(
    parts: Sequence[Part],
    plan: Plan,
    stretch: Stretch | None,
    tuned: Any,
    progress: Progress = silent,
) -> Memory | None:
    """Learn from the input's days and the plan's history; None if there is nothing to gain.

    Args:
        stretch: What the rows of every day cover, if they are to be the same.
        tuned: The method's settings, with which history is compared on hidden readings.
    """
    if len(parts) < 2 and not plan.history:
        return None
    progress("Learning from other days", 0, None)
    first = Gridded.of(parts[0], plan, stretch)
    plan = replace(plan, dx=first.grid.lanes[0].dx, dt=first.grid.lanes[0].dt)
    most = days_that_fit(first, MOST_DAYS)
    loaded = other_days.load(plan) if plan.history else []
    chosen = evenly(parts, most)[1:]
    ours = [first, *(Gridded.of(part, plan, stretch).with_lanes(first.lanes) for part in chosen)]
    theirs = list(other_days.gridded(loaded, plan, first.lanes, max(most - len(ours), most // 2)))
    if theirs:
        other_days.check_same_road(ours, theirs)
    cells = [each.grid.lanes[0] for each in ours]
    ends = min(c.x0 for c in cells), max(c.x0 + (c.shape[0] - 0.5) * c.dx for c in cells)
    sites = Sites.of([each.grid for each in ours], [each.grid for each in theirs]).within(*ends)
    days = [each.at(sites) for each in ours]
    needs = np.mean([outages(day.readings).mean(axis=0) for day in days], axis=0)
    # A day that was not looked at may have an outage if it is smaller than the rest.
    uneven = len(ours) < len(parts) and len(set(map(_size, parts))) > 1
    wanted = needs.any() or uneven if sites.fixed else needs.mean() > THIN
    if not wanted and not theirs:
        return None
    archive = Archive(sites, [*days, *(each.at(sites) for each in theirs)])
    if wanted and theirs:
        archive = trial.better(Archive(sites, days), archive)
        theirs = theirs if len(archive.days) > len(days) else []
    verdict = judge(archive, ours, theirs, needs, plan, tuned) if wanted else trial.Verdict()
    return Memory(archive, verdict, first.frame.timezone)


def _size(part: Part) -> int:
    return int(np.isfinite(part.value if isinstance(part, Records) else part.values).sum())


def days_that_fit(day: Gridded, most: int) -> int:
    """How many days like this one to learn from."""
    readings = day.at(Sites.of([day.grid])).readings.size
    cells = sum(lane.values.size for lane in day.grid.lanes)
    return int(np.clip(min(MOST_READINGS // readings, MOST_CELLS // cells), 6, most))


def judge(
    archive: Archive,
    ours: Sequence[Gridded],
    theirs: Sequence[Gridded],
    needs: Floats,
    plan: Plan,
    tuned: Any,
) -> trial.Verdict:
    """Compare history with the plan's method, on readings that both are denied."""

    def solve(grid: Grid) -> list[Estimate]:
        return tiled.solve(grid, plan.method, tuned, Context(checks=False), plan.tiling)

    # Only another day can show how well a station is filled that the input lacks altogether.
    others = evenly(theirs, trial.CUTTINGS // 2 if ours else trial.CUTTINGS)
    days = [*evenly(ours, trial.CUTTINGS - len(others)), *others]
    return trial.judge(archive, [(d.grid, d.at(archive.sites)) for d in days], needs, solve)
