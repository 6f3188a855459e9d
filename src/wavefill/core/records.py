"""What readers hand on: measurements in SI, how to show them, and how they were read."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import DataWarning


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
    #: Reasons to distrust the field, which its summary, picture and file all repeat.
    doubts: list[str] = field(default_factory=list)

    def drop(self, reason: str, rows: int) -> None:
        """Count rows that are left out."""
        if rows:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(rows)

    def assume(self, sentence: str) -> None:
        """Note something that the input did not say."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        """Note an assumption that the user should not miss."""
        if sentence not in self.assumptions:
            self.assume(sentence)
            warnings.warn(sentence, DataWarning, stacklevel=2)

    def doubt(self, sentence: str) -> None:
        """Note, and warn of, something that may make the field wrong."""
        if sentence not in self.doubts:
            self.doubts.append(sentence)
            warnings.warn(sentence, DataWarning, stacklevel=2)

    def copy(self) -> "ReadLog":
        """An account that can be added to without changing this one."""
        return copy.deepcopy(self)


@dataclass(frozen=True)
class Site:
    """A detector station or a segment."""

    name: str
    #: Its middle and its length, in metres along the road. A station has no length.
    position: float
    length: float = 0.0
    lanes: int | None = None
    #: The vehicles of an average day, in this direction.
    aadt: float | None = None
    #: `good`, or the name of its fault; and the evidence of that fault.
    health: str = "good"
    reason: str = ""


@dataclass(frozen=True)
class Places:
    """What the input says of the road itself. Positions are in metres along it."""

    #: The stations and segments, by their numbers in `Records.source`.
    sites: Mapping[int, Site] = field(default_factory=dict)
    #: The position and the name of each junction or other landmark.
    landmarks: tuple[tuple[float, str], ...] = ()
    #: The position, longitude and latitude of enough points to draw the road.
    course: tuple[tuple[float, float, float], ...] = ()


@dataclass(frozen=True)
class Records:
    """Measurements on one direction of one road, in any order.

    Each is a noisy average of the true field over a patch of road and time. A probe's patch is a
    point, a detector's has a period, and a segment's has a length too. A column that no record
    has is None.
    """

    #: The middle of the patch: in seconds, and in metres that rise in the direction of travel.
    time: Floats
    position: Floats
    #: The frame's quantity, in SI. NaN only where a detector counted but measured no speed.
    value: Floats
    #: The number of the trip, station or segment, from 0; -1 where unknown.
    source: Ints | None = None
    #: The duration of the patch; 0 for a probe.
    period: Floats | None = None
    frame: Frame = field(default_factory=Frame)
    log: ReadLog = field(default_factory=ReadLog)
    #: What sets these apart from others read with them, such as a date. It fits in a file name.
    label: str = ""
    #: The length of the patch; 0 for all but segments.
    length: Floats | None = None
    #: An index into `lanes`; -1 for a record of all the lanes together.
    lane: Ints | None = None
    #: Vehicles a second in the record's lane or lanes, and the share of time occupied; or NaN.
    flow: Floats | None = None
    occupancy: Floats | None = None
    #: The standard deviation of any error beyond what is usual for such a record, in SI.
    noise: Floats | None = None
    #: The value as it was read, where `value` has since been corrected for the instrument.
    raw: Floats | None = None
    #: The names of the lanes, in order across the road; none if they are pooled.
    lanes: tuple[str, ...] = ()
    places: Places = field(default_factory=Places)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays that have an entry for each record, by name."""
        return {name: held for name, held in vars(self).items() if isinstance(held, np.ndarray)}

    def take(self, which: Bools | Ints) -> Self:
        """Some of the records, with a copy of the log."""
        chosen = {name: column[which] for name, column in self.columns.items()}
        return replace(self, **chosen, log=self.log.copy())

    @property
    def fixed(self) -> Bools:
        """Which records come from detectors or segments."""
        return np.zeros(len(self), bool) if self.period is None else self.period > 0


@dataclass(frozen=True)
class Matrix:
    """Measurements that came already on cells: position by time, in SI, NaN where missing."""

    #: It has a first axis of lanes if `lanes` names them.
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
    lanes: tuple[str, ...] = ()
