"""Choosing among the named arrays of a file, and loading only those that are needed."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wavefill.core import units
from wavefill.core.errors import Choice, InputError
from wavefill.readers.files import limits
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions

Shapes = Mapping[str, tuple[int, ...]]


def matrices(shapes: Shapes) -> list[str]:
    """The arrays of two dimensions, or else those of more."""
    ranks = {key: sum(size > 1 for size in shape) for key, shape in shapes.items()}
    flat = [key for key, rank in ranks.items() if rank == 2]
    return flat or [key for key, rank in ranks.items() if rank > 2]


def columns(shapes: Shapes, name: str) -> list[str]:
    """The arrays that make a table, in a file that holds vectors of one length and no matrix."""
    longest = max(map(math.prod, shapes.values()), default=0)
    names = [key for key, shape in shapes.items() if math.prod(shape) == longest > 1]
    if len(names) < 2 or matrices(shapes):
        return []
    limits.check_rows(name, longest)
    return names


def choose(shapes: Shapes, name: str, options: ReadOptions) -> str:
    """The array to read: the one asked for, the observations, or the only one."""
    found = [key for key, shape in shapes.items() if sum(size > 1 for size in shape) > 1]
    if options.variable is not None:
        fitting = [key for key in shapes if key == options.variable]
    else:
        usual = [key for key in ("observed", options.measured) if key in shapes]
        # A small matrix beside a stack is more likely to hold its distances or its calendar.
        largest = max((math.prod(shapes[key]) for key in found), default=0)
        flat = [key for key in matrices(shapes) if 20 * math.prod(shapes[key]) >= largest]
        fitting = usual[:1] or (flat if len(matrices(shapes)) == len(flat) == 1 else found)
    if len(fitting) == 1:
        limits.check_cells(name, math.prod(shapes[fitting[0]]))
        return fitting[0]
    if not found:
        raise InputError(f"{name} holds no matrix: no array has two dimensions. Check the file.")
    cause = f"has no array {options.variable!r}" if options.variable else "has several matrices"
    raise which_variable(f"{name} {cause}", {key: f"{key} {shapes[key]}" for key in found})


def which_variable(cause: str, labels: Mapping[str, str]) -> InputError:
    """The error that offers each of these variables."""
    offered = [Choice(label, {"variable": key}) for key, label in labels.items()][:20]
    listed = ", ".join(choice.label for choice in offered)
    return InputError(f"{cause}. Pass --variable with one of: {listed}.", choices=offered)


def cells_of(shapes: Shapes, load: Callable[[str], Any], name: str, options: ReadOptions) -> Cells:
    """A matrix, with `dx` in metres, `dt` in seconds and `unit` if they are stored beside it."""
    if not options.variable and (names := columns(shapes, name)):
        return Cells(None, columns={key: np.ravel(load(key)) for key in names})
    values = load(choose(shapes, name, options))
    beside = {
        key: np.ravel(load(key))[0]
        for key in ("dx", "dt", "unit")
        if key in shapes and 0 < math.prod(shapes[key]) < 20
    }
    dx, dt = (
        units.parse_positive(float(beside[key]), kind) if key in beside else None
        for key, kind in (("dx", "length"), ("dt", "duration"))
    )
    unit = np.asarray(beside["unit"]).astype(str).item() if "unit" in beside else None
    return Cells(values, unit, dx, dt)
