"""What a method is: a module with a `Settings` dataclass and a `solve` function."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import Grid

#: Told the name of a stage, the steps done, and the steps expected (None if unknown).
Progress = Callable[[str, int, int | None], None]


def silent(stage: str, done: int, total: int | None) -> None:
    """Report progress to nobody."""


def reporter(progress: Progress | None) -> Progress:
    """What a user gave for `progress`, checked."""
    if progress and not callable(progress):
        raise InputError("progress must be a function of (stage, done, total), such as print.")
    return progress or silent


@dataclass(frozen=True)
class Context:
    """What surrounds a solve without defining it."""

    progress: Progress = silent


@dataclass(frozen=True)
class Estimate:
    """A method's answer, in SI."""

    values: Floats
    #: The settings, with every choice filled in. Solving with them repeats the answer.
    settings: Any
    std: Floats | None = None
    converged: bool = True
    rounds: int = 0
    #: The relative change in each round.
    residuals: tuple[float, ...] = ()
    #: Figures measured on held-out data. Those whose name ends in `mae` or `rmse` are in SI.
    validation: dict[str, float | str] = field(default_factory=dict)
    #: Sentences on the data that the user should be warned of.
    cautions: tuple[str, ...] = ()
    #: How many overlapping tiles were blended.
    tiles: int = 1


@dataclass(frozen=True)
class Tuning:
    """What a method learned from the data, without a field."""

    settings: Any
    validation: dict[str, float | str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


class Method(Protocol):
    """The members of a method's module.

    One that learns from the data also has `tune(grids, settings, context) -> Tuning`. With the
    settings from that, its `solve` learns nothing more, and accepts a grid with no observations.
    """

    #: A frozen dataclass whose fields are made by `settings.setting`.
    Settings: type

    def solve(self, grid: Grid, settings: Any, context: Context) -> Estimate:
        """Estimate every cell. Settings that do not fit the grid raise before the long work."""
