"""What the days of one road share: their cells, and what was learned once for them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wavefill import methods
from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.estimation import day, tiled
from wavefill.estimation.day import Part, Stretch
from wavefill.estimation.plan import Plan
from wavefill.grid import Grid
from wavefill.grid.binning import stretch_of
from wavefill.grid.cell_size import choose_cell_size
from wavefill.grid.extent import check_extent
from wavefill.methods.base import Context, Estimate, Tuning

if TYPE_CHECKING:
    from wavefill.estimation.history import Memory

#: A road is tuned on so many of its days.
TUNING_DAYS = 4
#: A day is tuned afresh if its held-out error is this many times what the tuning led us to expect.
SURPRISE = 1.5


@dataclass(frozen=True)
class Road:
    """How each day is solved."""

    #: With the size of the cells filled in, if there are several days.
    plan: Plan
    stretch: Stretch | None = None
    tuning: Tuning | None = None
    #: The standard deviation of the values on the days that were tuned on.
    spread: float = 0.0
    memory: "Memory | None" = None

    @classmethod
    def of(cls, parts: Sequence[Part], plan: Plan) -> "Road":
        """Cells that suit every day. A day that cannot be put on them stops the work early."""
        days = [part for part in parts if isinstance(part, Records)]
        if len(days) < 2:
            return cls(plan)
        dx, dt = choose_cell_size(day.measured(max(days, key=len)), plan.dx, plan.dt)
        for records in days:
            check_extent(records, dx, dt)
        ends = np.array([stretch_of(records) for records in days])
        return cls(replace(plan, dx=dx, dt=dt), (float(ends.min()), float(ends.max())))

    def tuned(self, parts: Sequence[Part], context: Context) -> "Road":
        """The road with a learner's settings from a few of its days, and its memory of them all."""
        plan, module = self.plan, methods.load(self.plan.method)
        if not isinstance(module, methods.Learner) or (len(parts) < 2 and not plan.history):
            return self
        from wavefill.estimation import history

        chosen = _telling(parts)
        grids = [day.prepare(part, plan, self.stretch)[1] for part in chosen]
        tuning, memory = module.tune(grids, plan.settings, context), None
        if plan.method == "auto" or plan.history:
            memory = history.learn(parts, plan, self.stretch, tuning.settings, context.progress)
        spread = float(np.concatenate([_values(part) for part in chosen]).std())
        return replace(self, tuning=tuning, spread=spread, memory=memory)

    def solve(self, part: Part, grid: Grid, context: Context) -> list[Estimate]:
        """Each lane of a day, with what other days say of its gaps."""
        lanes = self._solve(part, grid, context)
        if self.plan.learns and self.plan.settings.model is not None:
            # The user's model may have been tuned on this very data, so nothing is truly held out.
            lanes = [replace(lane, validation={}) for lane in lanes]
        return lanes if self.memory is None else self.memory.refine(grid, lanes)

    def _solve(self, part: Part, grid: Grid, context: Context) -> list[Estimate]:
        """With the road's settings, or with the day's own where those fail it."""
        plan, tuning = self.plan, self.tuning
        if tuning is not None:
            lanes = tiled.solve(grid, plan.method, tuning.settings, context, plan.tiling)
            if not self._is_surprised(tuning, part, lanes):
                return [
                    replace(
                        lane,
                        validation=lane.validation or tuning.validation,
                        cautions=tuple(dict.fromkeys(tuning.cautions + lane.cautions)),
                    )
                    for lane in lanes
                ]
        return tiled.solve(grid, plan.method, plan.settings, context, plan.tiling)

    def _is_surprised(self, tuning: Tuning, part: Part, lanes: Sequence[Estimate]) -> bool:
        """Errors grow with the day's own variety, and tuning again would not change that."""
        errors = [float(lane.validation["mae"]) for lane in lanes if "mae" in lane.validation]
        if not errors or "mae" not in tuning.validation:
            return False
        growth = max(1.0, float(_values(part).std()) / max(self.spread, 1e-9))
        return float(np.mean(errors)) > SURPRISE * growth * float(tuning.validation["mae"])


def _telling(parts: Sequence[Part]) -> list[Part]:
    """Days from calm to congested. One counts by its data and its variety, as its error does."""
    if len(parts) <= TUNING_DAYS:
        return list(parts)
    size, spread = np.array([(len(v), v.std() if len(v) else 0) for v in map(_values, parts)]).T
    order = np.argsort(spread, kind="stable")
    share = np.cumsum((size * (spread + 1e-9))[order])
    picks = np.searchsorted(share, (np.arange(TUNING_DAYS) + 0.5) / TUNING_DAYS * share[-1])
    return [parts[index] for index in sorted(set(order[picks]))]


def _values(part: Part) -> Floats:
    values = part.value if isinstance(part, Records) else part.values
    return values[~np.isnan(values)]
