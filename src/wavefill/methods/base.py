"""What a method is: a module with a `Settings` dataclass and a `solve` function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid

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
    #: Whether a learner with tuned settings should measure their error on held-out data.
    checks: bool = True


@dataclass(frozen=True)
class Estimate:
    """A method's answer for one lane, in SI."""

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
    #: Further quantities on the same cells, like `flow`: the values of each, and their std.
    others: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)


@dataclass(frozen=True)
class Tuning:
    """What a method learned from the data, without a field."""

    settings: Any
    validation: dict[str, float | str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


class Method(Protocol):
    """The members of a method's module."""

    #: A frozen dataclass whose fields are made by `settings.setting`.
    Settings: type

    def solve(self, grid: LaneGrid, settings: Any, context: Context) -> Estimate:
        """Estimate every cell. Settings that do not fit the grid raise before the long work."""


@runtime_checkable
class Learner(Method, Protocol):
    """A method that learns its settings from the data, and solves lanes as one problem.

    Its `Settings` include `model`, which is None until it is tuned, and `keep_outliers`. Unless
    that is set, wild records and faulty stations are removed before it sees the data.
    """

    def tune(self, grids: Sequence[Grid], settings: Any, context: Context) -> Tuning:
        """Settings with which a solve learns nothing more, and accepts an empty grid."""

    def solve_lanes(self, grid: Grid, settings: Any, context: Context) -> list[Estimate]:
        """Estimate every cell of every lane."""
