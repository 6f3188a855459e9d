"""What readers hand on: measurements in SI, how to show them, and how they were read."""

import copy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Frame:
    """How the internal numbers map to the user's: units, direction and clock."""

    #: What was measured: speed, flow, density or occupancy.
    quantity: str = "speed"
    unit: str = "m/s"
    position_unit: str = "m"
    #: The user's position is `direction` times ours: -1 where mileposts fall along travel.
    direction: int = 1
    #: Whether time counts seconds since 1970, to be shown as datetimes.
    datetimes: bool = False
    #: The zone of those datetimes, if known. Time is then UTC; otherwise it is the wall clock.
    timezone: str | None = None


@dataclass
class ReadLog:
    """An account of the input, in which every row that is not used has a reason."""

    sources: list[str] = field(default_factory=list)
    rows: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    #: What is counted: the rows of a table, or the values in a matrix.
    noun: str = "row"

    def drop(self, reason: str, rows: int) -> None:
        """Count rows that are left out."""
        if rows:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(rows)

    def assume(self, sentence: str) -> None:
        """Note something that the input did not say."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def copy(self) -> "ReadLog":
        """An account that can be added to without changing this one."""
        return copy.deepcopy(self)


@dataclass(frozen=True)
class Records:
    """Measurements on one direction of one road. All are finite, and in any order."""

    #: Seconds. For a detector, the middle of its period.
    time: Floats
    #: Metres, rising in the direction of travel.
    position: Floats
    #: The frame's quantity, in SI.
    value: Floats
    #: The number of the trip or detector station, from 0; -1 where unknown. None if all are.
    source: Ints | None = None
    #: The seconds that a detector averaged over; 0 for a probe. None if all are probes.
    period: Floats | None = None
    frame: Frame = field(default_factory=Frame)
    log: ReadLog = field(default_factory=ReadLog)
    #: What sets these apart from others read with them, fit for a file name: `lane2`, a date.
    label: str = ""

    def __len__(self) -> int:
        return len(self.time)

    def take(self, which: Bools | Ints) -> Self:
        """Some of the records, with a copy of the log."""
        return replace(
            self,
            time=self.time[which],
            position=self.position[which],
            value=self.value[which],
            source=None if self.source is None else self.source[which],
            period=None if self.period is None else self.period[which],
            log=self.log.copy(),
        )

    @property
    def fixed(self) -> Bools:
        """Which records come from fixed detectors."""
        return np.zeros(len(self), bool) if self.period is None else self.period > 0


@dataclass(frozen=True)
class Matrix:
    """Measurements that came already on cells: position by time, in SI, NaN where missing."""

    values: Floats
    #: The size of a cell in metres and seconds, if the file says.
    dx: float | None = None
    dt: float | None = None
    #: The lower edges of the first row and column.
    x0: float = 0.0
    t0: float = 0.0
    frame: Frame = field(default_factory=Frame)
    log: ReadLog = field(default_factory=ReadLog)
    label: str = ""
