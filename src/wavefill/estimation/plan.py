"""Everything that the user asked for, checked before any file is read."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from wavefill import methods
from wavefill.core import units as unit_table
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, Records
from wavefill.estimation.tiling import Tiling
from wavefill.readers import ReadOptions, Source, read

#: The keywords whose value is a file, or a list of files.
FILE_OPTIONS = ("route", "stations", "landmarks", "history")
#: The keywords that are neither the readers' nor a method's.
_OWN = ("method", "dx", "dt", "units", "tile", "workers", "history")


@dataclasses.dataclass(frozen=True)
class Plan:
    """How to read the input, on which cells to put it, and how to solve them."""

    method: str
    settings: Any
    reading: ReadOptions
    dx: float | None
    dt: float | None
    units: str | None
    tiling: Tiling = dataclasses.field(default_factory=Tiling)
    #: The unit that dx was written in, if any.
    dx_unit: str | None = None
    #: Whether faulty stations are left out whatever the method, and days may lack counts.
    for_study: bool = False
    #: The sources of other days of the road, to learn from.
    history: tuple[Any, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Sort the keywords of `estimate` into those for the readers and those for the method."""
        rest = {name: value for name, value in options.items() if value is not None}
        method, units = rest.pop("method", "auto"), rest.pop("units", None)
        if units is not None:
            unit_table.system(units)
        dx_unit = unit_table.recognise(str(rest.get("dx")).lstrip("+.0123456789 "), "length")
        dx = unit_table.parse_positive(rest.pop("dx"), "length") if "dx" in rest else None
        dt = unit_table.parse_positive(rest.pop("dt"), "duration") if "dt" in rest else None
        names = [field.name for field in dataclasses.fields(ReadOptions)]
        reading = ReadOptions(**{name: rest.pop(name) for name in names if name in rest})
        tiling = Tiling.of(rest.pop("tile", None), rest.pop("workers", None))
        history = rest.pop("history", [])
        history = tuple(history) if isinstance(history, list | tuple) else (history,)
        settings = methods.configure(method, rest, [*_OWN, *names])
        plan = cls(method, settings, reading, dx, dt, units, tiling, dx_unit, history=history)
        if history and not plan.learns:
            raise InputError(f"{method} learns nothing from --history. Use --method auto.")
        return plan

    def read(self, source: Source) -> list[Records | Matrix]:
        """The measurements of each day of an input."""
        return read(source, self.reading, cell=(self.dx, self.dt))

    @property
    def learns(self) -> bool:
        """Whether the method learns its settings from the data."""
        return isinstance(methods.load(self.method), methods.Learner)
