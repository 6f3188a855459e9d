"""What the road's other days add to a feed: its outages filled, and a longer forecast."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wavefill.estimation import history, other_days
from wavefill.estimation.other_days import Gridded
from wavefill.estimation.plan import Plan
from wavefill.grid import Grid
from wavefill.methods import Estimate
from wavefill.methods.history.archive import Archive, outages
from wavefill.methods.history.blending import at_sites, blended
from wavefill.methods.history.forecast import Forecaster
from wavefill.methods.history.sites import Sites

#: A forecast gains from more days than a gap does.
MOST_DAYS = 260


class Outlook:
    """The history, which is read at once, and learned from when the feed has shown its road."""

    def __init__(self, plan: Plan, ahead: float) -> None:
        self._plan, self._ahead, self._loaded = plan, ahead, other_days.load(plan)
        #: The lanes that were learned; None before that.
        self.lanes: tuple[str, ...] | None = None

    def learn(self, today: Gridded, tuned: Any) -> None:
        """Check that the history is of the window's road, and learn from it."""
        plan, loaded = self._plan, self._loaded
        first = next(other_days.gridded(loaded, plan, today.lanes, 1))
        most = history.days_that_fit(first, MOST_DAYS)
        days = list(other_days.gridded(loaded, plan, today.lanes, most))
        other_days.check_same_road([today], days)
        sites = Sites.of([each.grid for each in days], [today.grid])
        archive = Archive(sites, [each.at(sites) for each in days])
        needs = outages(today.at(sites).readings).mean(axis=0)
        verdict = history.judge(archive, [], days, needs, plan, tuned)
        self._memory = history.Memory(archive, verdict, today.frame.timezone)
        steps = math.ceil(self._ahead / sites.step - 1e-6)
        self._forecaster = Forecaster(archive, steps, today.at(sites)) if steps else None
        self.lanes = today.lanes

    def refine(self, past: Grid, lanes: Sequence[Estimate]) -> list[Estimate]:
        """The window's estimate, with its outages filled from history if that helps."""
        return self._memory.refine(past, lanes)

    def forecast(self, grid: Grid, past: int, lanes: Sequence[Estimate]) -> list[Estimate]:
        """Estimates that go on beyond so many columns, with that part drawn to history's."""
        sites, cells = self._memory.archive.sites, grid.lanes[0]
        if self._forecaster is None:
            return list(lanes)
        present = int(sites.steps(cells)[past - 1])
        doubt = np.nan_to_num(at_sites(sites, cells, lanes)[1][present])
        guess = self._forecaster(self._memory.day_of(grid), present, doubt)
        # A regression on stations has seen all that the window has. Probes show finer waves.
        return blended(sites, cells, lanes, guess, distrust=0 if sites.fixed else 1)
