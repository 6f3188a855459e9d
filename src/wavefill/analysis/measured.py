"""Trips that were timed on the road, to set beside a field's travel times."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from wavefill.analysis import terms
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import ReadLog
from wavefill.field import Field
from wavefill.readers import ReadOptions, formats
from wavefill.readers.files.listing import on_disk
from wavefill.readers.tables.table import Table, of_frame

#: The names that each column goes by, without their units, the most usual first.
_NAMES = {
    "departure": "departure departuretime depart start starttime entry entrytime time timestamp",
    "duration": "traveltime duration measured triptime journeytime tt",
    "arrival": "arrival arrivaltime end endtime exit exittime",
}


def measured_trips(field: Field, source: Any) -> tuple[Floats, Floats]:
    """When each trip of a table left, as a column of the field, and the seconds that it took."""
    if isinstance(source, str | os.PathLike):
        table = formats.open_table(on_disk(Path(source).expanduser()), ReadOptions(), ReadLog())
    elif hasattr(source, "columns"):
        table = of_frame(source, "The table of measured trips")
    else:
        raise InputError("measured takes a path or a DataFrame.")
    departure, duration, arrival = (_column(table, role) for role in _NAMES)
    if departure is None or (duration is None and arrival is None):
        raise InputError(
            f"{table.name} is not a table of trips: it needs a column named departure, and one "
            f"named travel_time or arrival. It has {', '.join(map(repr, table.names[:30]))}."
        )
    leaving = _times(field, table, *departure)
    if duration is not None:
        took = _seconds(table, *duration)
    elif arrival is not None:
        took = (_times(field, table, *arrival) - leaving) * field.dt
    usable = np.isfinite(leaving + took) & (took > 0)
    if not usable.any():
        raise InputError(f"No trip in {table.name} has a departure and a duration. Check them.")
    if not usable.all():
        warnings.warn(
            f"{np.sum(~usable):,} of the {len(usable):,} measured trips are left out, because "
            "they have no departure or no duration above zero.",
            DataWarning,
            stacklevel=3,
        )
    return leaving[usable], took[usable]


def _column(table: Table, role: str) -> tuple[str, float] | None:
    """The column with this role, and the seconds in the unit that its name ends with."""
    found = {}
    for name in table.names:
        *words, last = re.findall("[a-z]+", name.lower()) or [""]
        unit = units.recognise(last, "duration")
        found["".join(words if unit else [*words, last])] = (
            name,
            units.factor(unit or "s", "duration"),
        )
    return next((found[name] for name in _NAMES[role].split() if name in found), None)


def _seconds(table: Table, name: str, unit: float) -> Floats:
    batches = [table.floats(batch, name) for batch in table.batches({name: True})]
    return unit * np.concatenate([[], *batches])


def _times(field: Field, table: Table, name: str, unit: float) -> Floats:
    if table.holds_numbers(name):
        cells = [None if np.isnan(cell) else cell for cell in _seconds(table, name, unit)]
    else:
        cells = [cell for batch in table.batches({name: False}) for cell in batch[name].to_pylist()]
    try:
        return np.array([np.nan if c in (None, "") else terms.column_of(field, c) for c in cells])
    except InputError as error:
        raise InputError(f"In column {name!r} of {table.name}: {error}") from None
