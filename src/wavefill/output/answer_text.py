"""Travel times and congestion in words, the same on the terminal and in the report."""

import math
from typing import Any

import pandas as pd

from wavefill.analysis.travel import counted_trips
from wavefill.field import Field
from wavefill.field.clock import on_clock
from wavefill.output.phrases import counted

NOTHING = "–"
LITTLE_DATA = "little data"
FREE_FLOW = "the 85th percentile of the uncongested speeds"


def duration(seconds: float) -> str:
    """A length of time, to suit its size.

    >>> duration(7.26), duration(245), duration(7500), duration(-3)
    ('7.3 s', '4 min 5 s', '2 h 5 min', '-3 s')
    """
    if not math.isfinite(seconds):
        return NOTHING
    if abs(seconds) < 59.5:
        return f"{round(seconds, 1 if abs(seconds) < 10 else 0) + 0.0:g} s"
    whole, names = round(abs(seconds)), ("min", "s")
    if whole >= 3600:
        whole, names = round(whole / 60), ("h", "min")
    large, small = divmod(whole, 60)
    return (
        "-" * int(seconds < 0) + f"{large} {names[0]}" + (f" {small} {names[1]}" if small else "")
    )


def figure(value: float, pattern: str) -> str:
    """A number in a format, or a dash if there is none."""
    return format(value, pattern) if math.isfinite(value) else NOTHING


class Words:
    """Positions, times and speeds of one field as text, no finer than its cells warrant."""

    def __init__(self, field: Field) -> None:
        self.position_unit: str = field.frame.position_unit
        self.unit: str = field.frame.unit
        cell = field.dx / field.length_unit
        #: The decimals that tell one cell's position from the next.
        self.decimals = max(0, math.ceil(-math.log10(cell) - 1e-9))
        self._clock = "%H:%M" if field.dt % 60 == 0 else "%H:%M:%S"
        self._only_day = None
        if field.frame.datetimes:
            first, last = on_clock(field["time"][[0, -1]], field.frame.timezone)
            self._only_day = first.date() if first.date() == last.date() else None

    def position(self, value: float) -> str:
        """A position or a length of road, with its unit."""
        return f"{round(value, self.decimals) + 0.0:,.{self.decimals}f} {self.position_unit}"

    def speed(self, value: float) -> str:
        """A speed with its unit."""
        return f"{value:.1f} {self.unit}" if math.isfinite(value) else NOTHING

    def time(self, value: Any, dated: bool = False) -> str:
        """A time, with its date if asked, or unless it is on the one day that the field covers."""
        if not isinstance(value, pd.Timestamp):
            return f"{round(value, 1):,.12g} s"
        if dated:
            return f"{value.day} {value:%b %Y}, {value:{self._clock}}"
        day = "" if value.date() == self._only_day else f"{value.day} {value:%b} "
        return f"{day}{value:{self._clock}}"


def forecast_note(field: Field) -> str:
    """That the answers leave out a live field's forecast; empty if it has none."""
    if not (seconds := field.forecast_seconds):
        return ""
    return f"The field ends in {duration(seconds)} of forecast, which these figures leave out."


def trip_facts(times: pd.DataFrame, figures: pd.Series, words: Words) -> list[tuple[str, str]]:
    """The reliability figures as labels and text."""
    free_speed = words.speed(times.attrs["free_flow_speed"])
    facts = [
        ("Free flow", f"{duration(figures['free_flow'])}, at {free_speed}"),
        ("Median", duration(figures["median"])),
        ("Mean", duration(figures["mean"])),
        ("95th percentile", duration(figures["p95"])),
        ("Mean delay", duration(figures["mean_delay"])),
        ("Travel time index", figure(figures["travel_time_index"], ".2f")),
        ("Buffer index", figure(figures["buffer_index"], "z.0%")),
        ("Planning time index", figure(figures["planning_time_index"], ".2f")),
    ]
    if figures["trips"]:
        trips = counted_trips(times)
        if "experienced_low" in trips and trips["experienced_low"].notna().any():
            half = (trips["experienced_high"] - trips["experienced_low"]).median() / 2
            facts.append(("90% range", f"± {duration(half)}"))
        worst = trips.iloc[trips["experienced"].argmax()]
        leaving = words.time(worst["departure"])
        facts.insert(4, ("Slowest", f"{duration(worst['experienced'])}, leaving at {leaving}"))
    return facts


def stretch(times: pd.DataFrame, words: Words) -> str:
    """Where the trips run, like `0 m to 5,000 m (Elm St)`."""
    ends = zip(("origin", "destination"), times.attrs.get("places", ("", "")), strict=True)
    return " to ".join(
        words.position(times.attrs[end]) + (f" ({place})" if place else "") for end, place in ends
    )


def agreement(measured: pd.DataFrame) -> str:
    """How the field's travel times compare with measured ones."""
    trips = measured[measured["complete"]]
    text = counted(len(trips), "trip")
    if len(trips):
        error = trips["experienced"] / trips["measured"] - 1
        text += f"; mean error {error.abs().mean():.1%}, bias {error.mean():+z.1%}"
    if len(trips) and "experienced_low" in trips:
        inside = trips["measured"].between(trips["experienced_low"], trips["experienced_high"])
        text += f"; {inside.mean():.0%} inside the 90% range"
    outside = len(measured) - len(trips)
    return text + (f"; {outside:,} left out for leaving the field's time span" if outside else "")


def remarks(field: Field, table: pd.DataFrame) -> list[tuple[str, str]]:
    """What an answer assumed and left out, and the doubts about it, as labels and text."""
    guessed = table.attrs.get("free_flow_speed") and not table.attrs["free_flow_given"]
    lines = [
        ("Assumed", f"Free flow is {FREE_FLOW}; see --free-flow." if guessed else ""),
        ("Forecast", forecast_note(field)),
        *(("Caution", doubt) for doubt in [*field.doubts, table.attrs.get("free_flow_doubt")]),
    ]
    return [(label, text) for label, text in lines if text]


def trip_count(figures: pd.Series) -> str:
    """How many trips the figures rest on, and how many they leave out."""
    text = counted(int(figures["trips"]), "complete trip")
    if figures["incomplete"]:
        text += f"; {int(figures['incomplete']):,} left out for leaving the field's time span"
    if figures["little_data"]:
        text += f"; {int(figures['little_data']):,} left out for resting on {LITTLE_DATA}"
    return text


def threshold(events: pd.DataFrame, words: Words) -> str:
    """What counts as congested, like `60.0 km/h (60% of the free-flow speed, 100.0 km/h)`."""
    limit, free = events.attrs["threshold"], events.attrs["free_flow_speed"]
    basis = f" ({limit / free:.0%} of the free-flow speed, {words.speed(free)})" if free else ""
    return words.speed(limit) + basis


def event_count(events: pd.DataFrame) -> str:
    """How many events of each kind there are."""
    standing, inner = int((events["kind"] == "standing").sum()), int(events["within"].count())
    moving = len(events) - standing - inner
    kinds = (standing, "standing queue"), (moving, "moving wave")
    text = " and ".join(counted(number, noun) for number, noun in kinds if number) or "none"
    return text + (f", with {counted(inner, 'wave')} inside" if inner else "")


def left_out(events: pd.DataFrame) -> str:
    """How many slow spots are not listed as events; empty if there are none."""
    spots, least = events.attrs["left_out"], duration(events.attrs["min_duration"])
    return f"{counted(spots, 'slow spot')}, faint, tiny or briefer than {least}" if spots else ""


EVENT_HEADER = (
    "Start",
    "End",
    "Duration",
    "Head",
    "Longest queue",
    "Lowest speed",
    "Wave speed",
)


def event_cells(event: Any, words: Words) -> list[str]:
    """A row of the table of events, under `EVENT_HEADER`."""
    return [
        words.time(event.start),
        words.time(event.end),
        duration(event.duration),
        words.position(event.head),
        words.position(event.longest_queue),
        words.speed(event.lowest_speed),
        words.speed(event.wave_speed),
    ]


def event_notes(event: Any) -> list[str]:
    """Where an event is, and what a reader should know before trusting its figures."""
    notes = [f"near {event.place}"] if getattr(event, "place", "") else []
    if event.little_data:
        notes.append(LITTLE_DATA)
    if pd.notna(event.within):
        notes.append(f"inside {event.within}")
    if event.cut_off:
        notes.append(f"{', '.join(event.cut_off.split())} cut off")
    return notes
