"""Named places along the road, from a file of the user's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Records
from wavefill.readers.columns import naming
from wavefill.readers.columns.site_columns import length_unit, site_roles
from wavefill.readers.detectors.chains import METRES_A_DEGREE
from wavefill.readers.detectors.site_tables import open_given
from wavefill.readers.files.listing import short
from wavefill.readers.tables.rows import label

#: How far from the road a place may be, in metres.
_REACH = 200.0

Course = Sequence[tuple[float, float, float]]


def along(course: Course, longitude: Floats, latitude: Floats) -> Floats:
    """The position on a road's course that is nearest each point; NaN if it is far from it.

    >>> along([(0, 4.0, 52.0), (1000, 4.0, 52.009)], np.array([4.0, 5.0]), np.full(2, 52.0045))
    array([500.,  nan])
    """
    position, east, north = np.array(course, float).T
    shrink = np.cos(np.radians(north.mean()))
    line = METRES_A_DEGREE * (shrink * east + 1j * north)
    steps, found = np.diff(line), np.full(len(longitude), np.nan)
    for number, point in enumerate(METRES_A_DEGREE * (shrink * longitude + 1j * latitude)):
        share = (((point - line[:-1]) * steps.conj()).real / (np.abs(steps) ** 2 + 1e-9)).clip(0, 1)
        apart = np.abs(line[:-1] + share * steps - point)
        if len(apart) and apart[step := apart.argmin()] < _REACH:
            found[number] = position[step] + share[step] * (position[step + 1] - position[step])
    return found


def with_landmarks(records: Records, given: object) -> Records:
    """The records with the places of a file or a DataFrame, in place of those of the input."""
    table = open_given(given, "landmarks")
    roles, frame = site_roles(table), records.frame
    name = roles.get("name") or next((n for n in table.names if not table.holds_numbers(n)), None)
    on_course = "longitude" in roles and records.places.course and "position" not in roles
    if name is None or not ("position" in roles or on_course):
        raise InputError(
            f"{table.name} needs a column of names and one of positions; longitudes and latitudes "
            f"will do if the input has them too. It has {naming.listed(table)}. Check --landmarks."
        )
    columns = [roles[role] for role in (("longitude", "latitude") if on_course else ("position",))]
    found: list[tuple[float, str | None]] = []
    for batch in table.batches(dict.fromkeys(columns, True) | {name: False}):
        values = [table.floats(batch, column) for column in columns]
        if on_course:
            position = along(records.places.course, *values)
        else:
            unit = length_unit(table, columns[0]) or frame.position_unit
            position = frame.direction * units.factor(unit, "length") * values[0]
        found += zip(position.tolist(), map(label, batch[name].to_pylist()), strict=True)
    marks = sorted((position, text) for position, text in found if text and np.isfinite(position))
    if missed := len(found) - len(marks):
        records.log.assume(
            f"{missed} places of {short(table.name)} have no name or are off the road."
        )
    return replace(records, places=replace(records.places, landmarks=tuple(marks)))
