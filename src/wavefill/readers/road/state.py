"""What has been decided about the road, and about how a table's rows move along it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Units(NamedTuple):
    """The role that holds the speeds (None to derive them), and the units of length and speed."""

    role: str | None
    length: str
    speed: str


@dataclass
class Travel:
    """What holds for one kind of table. None is not yet decided."""

    #: Whether each file without ids is one vehicle.
    traces: bool | None = None
    #: Whether the sign of a speed is its direction.
    signed: bool | None = None
    units: Units | None = None
    #: Whether coordinates are degrees, and the axis that they all lie along, or "".
    degrees: bool | None = None
    axis: str | None = None
    #: The seconds that times were rounded to, if fixes that shared a time have been spread out.
    tick: float = 0.0
    #: Whether the values of a column of roads are links, which vehicles pass between.
    roads_are_links: bool | None = None
    #: Where each link starts, in metres; nothing if positions run on across links.
    links: dict[str, float] | None = None
    #: The value that is kept of a column of directions, or ""; and whether the user chose it.
    label: str | None = None
    label_given: bool = False
    #: 1 if the table's positions rise along travel, and -1 if they fall.
    sign: int | None = None
    #: Whether the waves at detectors may decide that.
    by_waves: bool = True


@dataclass
class Road:
    """What holds for all the input. The first table to show each thing decides it."""

    #: The longitude and latitude at the origin of the plane, and the route as x + iy in it.
    centre: list[float] | None = None
    vertices: np.ndarray | None = None
    #: Whether the route was derived, and whether positions then count from its own start.
    derived: bool = False
    own_origin: bool = False
    #: The position, longitude and latitude of points along the route, if it is on the earth.
    course: tuple[tuple[float, float, float], ...] = ()
    sign: int | None = None
