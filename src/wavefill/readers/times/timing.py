"""What has been decided about the times of a table."""

from dataclasses import dataclass
from typing import NamedTuple


class Clock(NamedTuple):
    """What the seconds count from."""

    datetimes: bool = False
    #: The zone to show. With one, the seconds are UTC; without, they are the wall clock.
    zone: str | None = None
    #: Whether the unit was given or evident, and not merely assumed.
    sure: bool = True


@dataclass
class Timing:
    """How times are written. None is not yet decided."""

    clock: Clock | None = None
    date_order: str | None = None
    #: Whether numbers are the days of a spreadsheet; or else what makes them read as HHMMSS.
    spreadsheet_days: bool | None = None
    clock_digits: int | None = None
    #: How many of the numbers make a second, and whether they count from 1970.
    scale: tuple[float, bool] | None = None
    #: The latest time of day in a feed so far, counted on past midnight.
    latest: float | None = None
