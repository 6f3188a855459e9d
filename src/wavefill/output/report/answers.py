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
        known = [table.attrs for table in (times, events, measured) if table is not None]
        given = next(
            (attrs["free_flow_speed"] for attrs in known if attrs["free_flow_given"]), None
        )
        if road.quantity == "speed" and (given or np.mean(past.values > 0) > 0.02):
            # A doubt about the free-flow speed goes on the page, so it is not warned of as well.
            speed = terms.free_flow_of(past, given)
            doubt = "" if given else terms.free_flow_doubt(past, speed)
            basis = {"free_flow_given": bool(given), "free_flow_doubt": doubt}
            if times is None:
                ends = (
                    [] if measured is None else map(measured.attrs.get, ("origin", "destination"))
                )
                times = travel_times(field, *ends, free_flow=f"{speed}m/s")
                times.attrs |= basis
            if events is None:
                events = congestion(field, free_flow=f"{speed}m/s")
                events.attrs |= basis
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
