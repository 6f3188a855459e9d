"""What all the days of a study share: the stretch of road, the cells, and two speeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wavefill.analysis import terms
from wavefill.analysis.congestion import threshold_of
from wavefill.analysis.study.dates import DAY
from wavefill.analysis.terms import Amount
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, ReadLog
from wavefill.field import Field, in_system

#: So many fields, the first, settle the basis.
SAMPLE = 7
#: The study's cells are no finer than the fields', and no more than this along each axis.
MOST_ROWS, MOST_SLOTS = 450, 300
SLOTS = (10, 30, 60, 120, 300, 600, 900, 1800, 3600)
#: Heads of queues within so many metres of a place are at that place.
REACH = 400.0


@dataclass(frozen=True)
class Speeds:
    """The threshold and the free-flow speed as the user gave them. A bad one is refused at once."""

    threshold: Amount
    free_flow: Amount | None

    def __post_init__(self) -> None:
        self.limit(30.0, Frame())

    def limit(self, found: float, frame: Frame) -> float:
        """The threshold in m/s, on a road that was found to flow freely at so many."""
        free_flow = f"{found}m/s" if self.free_flow is None else self.free_flow
        return threshold_of(Field({}, {}, frame, 1.0, 1.0), self.threshold, free_flow)[0]

    def facts(self, basis: "Basis") -> dict[str, str]:
        """Both speeds in words, with where they came from."""
        limit, free = (
            f"{round(speed / basis.speed_unit, 1):g} {basis.frame.unit}"
            for speed in (basis.threshold, basis.free_flow)
        )
        share = f", which is {self.threshold} of free flow" * ("%" in str(self.threshold))
        read = ", as read from the first days" * (self.free_flow is None)
        return {"threshold": limit + share, "free flow": free + read}


@dataclass(frozen=True)
class Basis:
    """The study's rows run along the road, and its slots through the day from midnight."""

    frame: Frame
    #: The upstream end and the length of a row, in metres.
    x0: float
    dx: float
    rows: int
    #: The seconds in a slot.
    slot: int
    #: In m/s. Traffic under the threshold is congested, and loses time.
    free_flow: float
    threshold: float

    @classmethod
    def of(cls, fields: Sequence[Field], speeds: Speeds, system: str | None) -> Self:
        """The basis that suits most of these fields, in a system of units or else in theirs."""
        frame = in_system(fields[0].frame, system)
        facts = [
            (
                field.grid.x0,
                field.grid.x0 + field.shape[0] * field.dx,
                field.dx,
                max(field.dt, min(field.shape[1] * field.dt, DAY) / MOST_SLOTS),
                terms.free_flow_of(replace(field, frame=frame), speeds.free_flow),
            )
            for field in fields
        ]
        first, last, dx, seconds, free = np.quantile(facts, 0.5, axis=0, method="lower").tolist()
        rows = min(max(round((last - first) / dx), 1), MOST_ROWS)
        slot = next((slot for slot in SLOTS if slot >= seconds - 1e-6), SLOTS[-1])
        return cls(frame, first, (last - first) / rows, rows, slot, free, speeds.limit(free, frame))

    def check(self, field: Field, log: ReadLog) -> None:
        """Refuse a field of another road, and warn of one that the study sees only a part of."""
        first, last = field.grid.x0, field.grid.x0 + field.shape[0] * field.dx
        shared = min(last, self.x0 + self.length) - max(first, self.x0)
        name = f"The field {field.label}" if field.label else "One field"
        if field.frame.datetimes != self.frame.datetimes:
            raise InputError("Some fields have dates, and others have none. Study them apart.")
        if field.frame.direction != self.frame.direction or shared <= 0:
            raise InputError(
                f"{name} is of another road or direction than the first ones. Study them apart."
            )
        if last - first - shared > max(0.1 * self.length, 2 * field.dx):
            log.doubt("Some fields cover more road than the first days do. That part is left out.")

    @property
    def length(self) -> float:
        """Of the whole stretch, in metres."""
        return self.rows * self.dx

    @property
    def slots(self) -> int:
        """How many make a day."""
        return DAY // self.slot

    @property
    def reach(self) -> int:
        """`REACH` in rows, and less on a short road."""
        return max(math.floor(min(REACH, self.length / 25) / self.dx + 0.5), 1)

    @property
    def length_unit(self) -> float:
        """The user's unit of position, in metres."""
        return units.factor(self.frame.position_unit, "length")

    @property
    def speed_unit(self) -> float:
        """The user's unit of speed, in m/s."""
        return units.factor(self.frame.unit, "speed")

    def metres(self, rows: Any) -> Floats:
        """Where places lie that are so many rows from the upstream end."""
        return self.x0 + np.asarray(rows, float) * self.dx

    def positions(self, rows: Any) -> Floats:
        """The same places as the user has them."""
        return np.round(self.frame.direction * self.metres(rows) / self.length_unit, 6) + 0.0
