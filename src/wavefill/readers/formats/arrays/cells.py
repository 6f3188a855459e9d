"""A matrix as its file has it, before it is known to be cells or the readings of stations."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice
from wavefill.readers.files.listing import NotRecords
from wavefill.readers.options import ReadOptions

#: Numbers without a header, in no more columns than this, may as well be a table as a matrix.
NARROW = 8
#: The length and the duration of a cell as the user gave them, in metres and seconds.
CellSize: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Cells:
    """Values by position and time, with whatever the file says about them."""

    #: It has a first axis of lanes if `lanes` names them.
    values: Any
    unit: str | None = None
    #: The size of a cell, in metres and seconds.
    dx: float | None = None
    dt: float | None = None
    #: The middle of each row, in `position_unit`, and of each column, in seconds.
    positions: Floats | None = None
    times: Floats | None = None
    position_unit: str | None = None
    datetimes: bool = False
    timezone: str | None = None
    lanes: tuple[str, ...] = ()
    #: The number of columns of each day, where the file has an axis of days.
    day_steps: int | None = None
    #: Whether the file has a row for each time and a column for each place.
    wide: bool = False
    #: What else is known of each row, by the name of its column in a table: station, lat, lon.
    sites: dict[str, np.ndarray] = field(default_factory=dict)
    #: What else was measured in each cell, such as the flow, in the same way.
    others: dict[str, np.ndarray] = field(default_factory=dict)
    #: In place of `values`: arrays of one length, by name, which make a table.
    columns: dict[str, Any] | None = None
    name: str = "The matrix"

    def are_detectors(self, options: ReadOptions) -> bool:
        """Whether this is a wide table with the periods of detectors, and not of fine cells."""
        if not self.wide or options.matrix or options.transpose:
            return False
        if self.positions is None or self.times is None or min(np.shape(self.values)) < 2:
            return False
        length = options.position_unit or self.position_unit or "m"
        spacing = abs(self.positions[1] - self.positions[0]) * units.factor(length, "length")
        # Steps of under 3 are more likely kilometres or miles than metres.
        return np.abs(np.diff(self.times)).min() >= 20 and not 3 <= spacing < 100

    def as_columns(self, quantity: str) -> dict[str, Any]:
        """A row for each cell, as in a table of detectors."""
        import pandas as pd

        *lane, row, column = np.indices(self.values.shape, np.int32).reshape(self.values.ndim, -1)
        when: Any = self.times
        if self.datetimes:
            when = pd.to_datetime(when, unit="s", utc=bool(self.timezone))
            when = when.tz_convert(self.timezone) if self.timezone else when
        columns = {"time": when[column]} | {name: held[row] for name, held in self.sites.items()}
        if self.positions is not None:
            columns[with_unit("position", self.position_unit)] = self.positions[row]
        if self.lanes:
            columns["lane"] = pd.Categorical.from_codes(lane[0], self.lanes)
        measured = {with_unit(quantity, self.unit): self.values} | self.others
        return columns | {name: held.ravel() for name, held in measured.items()}


def with_unit(name: str, unit: str | None) -> str:
    """The name of a column that states its unit."""
    return f"{name} ({unit})" if unit else name


def is_even(axis: Floats | None) -> bool:
    """Whether labels are evenly spaced, as far as is known."""
    return axis is None or np.allclose(np.diff(axis), np.diff(axis[:2]), rtol=1e-3, atol=0)


def no_header(name: str) -> NotRecords:
    """The error for numbers that may be a table or a matrix."""
    return NotRecords(
        f"{name} has no header. If it is a table, give its columns by number, like "
        "--time 1 --position 2 --speed 3. If it is a matrix, pass --matrix.",
        choices=[
            Choice(
                "A table of time, position, speed", {"time": "1", "position": "2", "speed": "3"}
            ),
            Choice("A matrix", {"matrix": True}),
        ],
    )
