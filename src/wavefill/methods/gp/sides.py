"""Lanes on the two sides of a barrier are two roads, and each learns its settings by itself.

A managed lane may flow freely beside a queue. One covariance and one calibration would suit
neither. The model of the first side carries the settings of the lanes beyond it.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from wavefill.grid import Grid
from wavefill.methods import settings as kinds
from wavefill.methods.base import Context, Estimate, Tuning
from wavefill.methods.gp.kriging.predict import Posterior
from wavefill.methods.gp.kriging.ties import BARRIER, gap_names
from wavefill.methods.gp.sample import Sample


@dataclass(frozen=True)
class Side:
    """What was learned of some lanes that are tied together."""

    tuning: Tuning
    #: The one with the most points, and its posterior if the learning needed that.
    sample: Sample
    posterior: Posterior | None = None


Learn: TypeAlias = Callable[[Sequence[Grid], Any, Context], Side]


def sides_of(learn: Learn, grids: Sequence[Grid], settings: Any, context: Context) -> list[Side]:
    """Learn of all the lanes together, and again of each side if that shows a barrier."""
    model, lanes = settings.model, len(grids[0].lanes)
    divisible = all(grid.across is None for grid in grids)
    if model is None:
        whole = learn(grids, settings, context)
        parameters = whole.tuning.settings.model.process.parameters
        gaps = [parameters[name] for name in gap_names(lanes)]
        if BARRIER not in gaps or not divisible:
            return [whole]
        cut, near, far = gaps.index(BARRIER) + 1, settings, settings
    else:
        cut, near = model.process.lanes, replace(settings, model=replace(model, beyond=None))
        if model.beyond is None or lanes <= cut or not divisible:
            return [learn(grids, near, context)]
        far = _far_settings(settings)
    return [
        *sides_of(learn, [Grid(grid.lanes[:cut]) for grid in grids], near, context),
        *sides_of(learn, [Grid(grid.lanes[cut:]) for grid in grids], far, context),
    ]


def joined(sides: Sequence[Side]) -> Tuning:
    """One tuning for the whole road. Its errors are the means over the lanes."""
    settings = sides[-1].tuning.settings
    for side in sides[-2::-1]:
        own = side.tuning.settings
        settings = replace(own, model=replace(own.model, beyond=asdict(settings)))
    lanes = [side.tuning.validation for side in sides for _ in side.sample.grid.lanes]
    validation = {name: figure for lane in lanes[::-1] for name, figure in lane.items()}
    for name, figure in validation.items():
        if len(sides) > 1 and not isinstance(figure, str):
            validation[name] = float(np.mean([float(lane[name]) for lane in lanes if name in lane]))
    cautions = dict.fromkeys(text for side in sides for text in side.tuning.cautions)
    return Tuning(settings, validation, tuple(cautions))


def solved(
    sides: Sequence[Side], solve: Callable[[Side, Context], list[Estimate]], context: Context
) -> list[Estimate]:
    """Every lane's estimate, each with the settings that repeat the whole road."""
    settings = joined(sides).settings
    return [replace(lane, settings=settings) for side in sides for lane in solve(side, context)]


def _far_settings(settings: Any) -> Any:
    """Those of the lanes beyond the barrier, as far as this method has them."""
    known = {name: value for name, value in settings.model.beyond.items() if name in vars(settings)}
    return kinds.build(type(settings), known, "gp")
