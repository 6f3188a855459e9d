"""The lanes of a matrix: each of them, one, or several pooled."""

import re

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions


def choose(
    values: Floats, cells: Cells, options: ReadOptions, log: ReadLog
) -> tuple[Floats, tuple[str, ...]]:
    """The values of the lanes that were asked for, and the labels of those that stay apart."""
    given = options.lane
    if not cells.lanes:
        if given is not None:
            raise InputError(
                f"{cells.name} is a matrix of one lane, to which --lane does not apply."
            )
        return values, ()
    held = [n for n, lane in enumerate(values) if not np.isnan(lane).all()]
    names = [cells.lanes[n] for n in held]
    if empty := [name for name in cells.lanes if name not in names]:
        log.assume(f"Lanes that have no observations are left out: {', '.join(empty)}.")
    if str(given).lower() == "each":
        spelt = (re.sub(r"(?i)^lane|[^\w-]", "", name).lstrip("_") for name in names)
        return values[held], tuple(f"lane{name}" for name in spelt)
    if given is not None:
        many = given if isinstance(given, list | tuple) else str(given).split(",")
        wanted = {str(name).strip().lower() for name in many}
        if not wanted <= {name.lower() for name in names}:
            raise InputError(
                f"{cells.name} has no lane {given}. Pass --lane with one of {', '.join(names)}.",
                choices=[Choice(f"Lane {name}", {"lane": name}) for name in names],
            )
        held = [n for n in held if cells.lanes[n].lower() in wanted]
        log.drop("another lane", int(np.sum(~np.isnan(np.delete(values, held, axis=0)))))
    if len(held) == 1:
        return values[held[0]], ()
    log.assume(f"Lanes {', '.join(cells.lanes[n] for n in held)} are pooled; see --lane.")
    flow = next((flow for name, flow in cells.others.items() if name.startswith("flow")), None)
    return _pooled(values[held], None if flow is None else flow[held], options.measured, log), ()


def _pooled(values: Floats, flow: Floats | None, quantity: str, log: ReadLog) -> Floats:
    """Flows and densities add up. Speeds are averaged, by their flows where those are known."""
    seen = ~np.isnan(values)
    if quantity in ("flow", "density"):
        log.drop("another lane is missing", int(np.sum(seen & ~seen.all(axis=0))))
        return values.sum(axis=0)
    weights = seen.astype(float)
    if flow is not None and quantity == "speed":
        counted = np.where(seen, flow, 0)
        weights = np.where((counted >= 0).all(axis=0) & counted.any(axis=0), counted, weights)
    with np.errstate(invalid="ignore"):
        return np.nansum(values * weights, axis=0) / weights.sum(axis=0)
