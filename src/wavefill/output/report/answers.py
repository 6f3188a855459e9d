"""The analyses that a report shows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wavefill.analysis import terms
from wavefill.analysis.congestion import congestion
from wavefill.analysis.travel import reliability, travel_times
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.output.answer_text import Words

#: The most events that the report lists.
MOST_EVENTS = 200


@dataclass(frozen=True)
class Answers:
    """A field's travel times and events; None where it has no moving traffic to give them."""

    #: The whole field, which the diagram draws, and the part of it that is no forecast.
    road: Field
    past: Field
    words: Words
    times: pd.DataFrame | None
    events: pd.DataFrame | None
    measured: pd.DataFrame | None

    @classmethod
    def of(
        cls,
        field: Field,
        times: pd.DataFrame | None = None,
        events: pd.DataFrame | None = None,
        measured: pd.DataFrame | None = None,
    ) -> Self:
        """Work out whichever table is not given, with the other's free-flow speed."""
        road, past = terms.evenly_spaced(field), field.without_forecast()
        _check(times, "origin", "travel_times", road)
        _check(events, "threshold", "congestion", road)
        _check(measured, "origin", "travel_times", road)
        if measured is not None and "measured" not in measured:
            raise InputError("measured takes the table of wavefill.travel_times(measured=...).")
        if measured is None and times is not None and "measured" in times:
            measured = times
        if times is None and measured is not None:
            ends, known = (measured.attrs[end] for end in ("origin", "destination")), measured.attrs
            free_flow = known["free_flow_speed"] if known["free_flow_given"] else None
            times = travel_times(field, *ends, free_flow=free_flow)
        tables = [table for table in (times, events) if table is not None]
        given = tables[0].attrs if tables else {}
        free_flow = given.get("free_flow_speed") if given.get("free_flow_given") else None
        if road.quantity == "speed" and (free_flow or np.mean(past.values > 0) > 0.02):
            times = travel_times(field, free_flow=free_flow) if times is None else times
            events = congestion(field, free_flow=free_flow) if events is None else events
        return cls(road, past, Words(field), times, events, measured)

    @property
    def figures(self) -> pd.Series:
        """The reliability of the travel times."""
        return reliability(self.times)


def _check(table: pd.DataFrame | None, attribute: str, maker: str, road: Field) -> None:
    if table is None:
        return
    attrs = getattr(table, "attrs", {})
    own_units = attrs.get("position_unit"), attrs.get("speed_unit")
    if attribute not in attrs or own_units != (road.frame.position_unit, road.frame.unit):
        raise InputError(
            f"The report needs the table that wavefill.{maker} returns for this field, "
            "or some of its rows."
        )
