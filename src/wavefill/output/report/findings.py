"""What the report says of the road, as plain text for the template to escape."""

import re
from typing import Any

import numpy as np

from wavefill.analysis import terms
from wavefill.output import answer_text as text
from wavefill.output import phrases
from wavefill.output.pictures.answer_plots import travel_time_top
from wavefill.output.report.account import without_hints
from wavefill.output.report.answers import MOST_EVENTS, Answers

_MEANINGS = {
    "Median": "Half of the trips take less.",
    "Mean": "The average over all departures.",
    "95th percentile": "One trip in twenty takes longer.",
    "90% range": "Of one driver's time about the estimate, on a usual trip.",
    "Mean delay": "Beyond the free-flow time.",
    "Travel time index": "The mean, as a multiple of the free-flow time.",
    "Buffer index": "To add to the mean, to be on time 19 times in 20.",
    "Planning time index": "The 95th percentile, as a multiple of the free-flow time.",
}


def heading(answers: Answers, title: str | None, labelled: bool) -> dict[str, str]:
    """The title, and the road and period that the report covers."""
    road, words = answers.past, answers.words
    first, last = road.positions([0, road.shape[0]])
    begins, ends = terms.times(road, [0, road.shape[1]])
    other_day = road.frame.datetimes and begins.date() != ends.date()
    period = f"{words.time(begins, dated=True)} to {words.time(ends, dated=other_day)}"
    label = road.label if labelled else ""
    return {
        "title": title or f"Traffic {road.quantity} report" + (f": {label}" if label else ""),
        "road": f"{words.position(first)} to {words.position(last)}",
        "period": period + (f" ({road.frame.timezone})" if road.frame.timezone else ""),
    }


def overview(lanes: list[Answers]) -> dict[str, Any] | None:
    """A table that compares several fields by the figures that stand out; None for one."""
    if len(lanes) == 1:
        return None
    rows = [{label: value for label, value, _ in _tiles(answers)} for answers in lanes]
    header = list(dict.fromkeys(label for row in rows for label in row))
    return {"header": header, "rows": [[row.get(n, text.NOTHING) for n in header] for row in rows]}


def summary(answers: Answers) -> dict[str, Any]:
    """The main findings: a few sentences, the figures that stand out, and any warnings."""
    sentences = filter(None, [*_sentences(answers), text.forecast_note(answers.road)])
    tables = [table for table in (answers.times, answers.events) if table is not None]
    doubts = [*answers.road.doubts, *(table.attrs.get("free_flow_doubt") for table in tables)]
    return {
        "lead": _unbroken(" ".join(sentences), answers),
        "tiles": _tiles(answers),
        "warnings": [without_hints(doubt) for doubt in dict.fromkeys(filter(None, doubts))],
    }


def travel(answers: Answers) -> dict[str, Any] | None:
    """The section on travel times."""
    if answers.times is None:
        return None
    facts = text.trip_facts(answers.times, answers.figures, answers.words)
    return {
        "stretch": text.stretch(answers.times, answers.words),
        "count": text.trip_count(answers.figures),
        "measured": "" if answers.measured is None else text.agreement(answers.measured),
        "shaded": answers.times["little_data"].any(),
        "soars": (
            answers.times["instantaneous"] > travel_time_top(answers.times, answers.measured)
        ).any(),
        "facts": [(label, *_explained(label, value)) for label, value in facts],
    }


def congestion(answers: Answers) -> dict[str, Any] | None:
    """The section on congestion."""
    events, words = answers.events, answers.words
    if events is None:
        return None
    rows = [
        {
            "rank": event.rank,
            "kind": "Standing queue" if event.kind == "standing" else "Moving wave",
            "cells": list(zip(text.EVENT_HEADER, text.event_cells(event, words), strict=True)),
            "notes": text.event_notes(event),
        }
        for event in events.head(MOST_EVENTS).itertuples()
    ]
    return {
        "threshold": text.threshold(events, words),
        "count": text.event_count(events),
        "header": text.EVENT_HEADER,
        "rows": rows,
        "unlisted": len(events) - len(rows),
        "left_out": text.left_out(events),
    }


def _explained(label: str, value: str) -> tuple[str, str]:
    """A figure, and a line under it: its meaning, or what followed it after a comma."""
    figure, _, more = value.partition(", ")
    return figure, f"{more[0].upper()}{more[1:]}." if more else _MEANINGS[label]


def _unbroken(prose: str, answers: Answers) -> str:
    """Prose in which no line can end between a number and its unit."""
    names = "|".join(map(re.escape, ("s", answers.words.unit, answers.words.position_unit)))
    return re.sub(rf"(?<=\d) (?=(?:{names})\b)", "\N{NO-BREAK SPACE}", prose)


def _sentences(answers: Answers) -> list[str]:
    events, words, quantity = answers.events, answers.words, answers.road.quantity
    if events is None:
        reason = (
            "Next to nothing moves" if quantity == "speed" else f"This is a field of {quantity}"
        )
        return [f"{reason}. Travel times and congestion come from the speeds of moving traffic."]
    if not len(events):
        limit = words.speed(events.attrs["threshold"])
        return [f"No congestion was found: no queue or wave is under {limit}."]
    worst = next(events.itertuples())
    head, edge = words.position(worst.head), worst.cut_off.split()
    since = "the start of the period" if "start" in edge else words.time(worst.start)
    until = "the end of the period" if "end" in edge else words.time(worst.end)
    if place := getattr(worst, "place", ""):
        head += f", near {place}"
    if worst.kind == "moving":
        way = "upstream" if worst.wave_speed < 0 else "downstream"
        what = f"a wave that moved {way} at {words.speed(abs(worst.wave_speed))}"
    elif "head" in edge:
        what = f"a queue with its head at or beyond the end of this stretch ({head})"
    else:
        what = f"a queue behind a bottleneck at {head}"
    reach = "at least " * ("head" in edge or "tail" in edge) + words.position(worst.longest_queue)
    stopped, slowed = worst.lowest_speed < 0.05, f"slowed to {words.speed(worst.lowest_speed)}"
    return [
        f"The worst congestion was {what}, from {since} to {until}.",
        f"It grew to {reach}, and traffic in it {'came to a stop' if stopped else slowed}.",
        *(["It rests on little data."] if worst.little_data else []),
    ]


def _tiles(answers: Answers) -> list[tuple[str, str, str]]:
    tiles = _trip_tiles(answers) + _event_tiles(answers) or _value_tiles(answers)
    return [*tiles, _trust_tile(answers)]


def _trip_tiles(answers: Answers) -> list[tuple[str, str, str]]:
    if answers.times is None or not (figures := answers.figures)["trips"]:
        return []
    free, index = text.duration(figures["free_flow"]), figures["planning_time_index"]
    return [
        ("Median travel time", text.duration(figures["median"]), f"{free} in free flow"),
        ("95th percentile", text.duration(figures["p95"]), f"{index:.2f} times free flow"),
    ]


def _event_tiles(answers: Answers) -> list[tuple[str, str, str]]:
    if answers.events is None:
        return []
    events, words = answers.events, answers.words
    if not len(events):
        return [("Congestion events", "0", f"under {words.speed(events.attrs['threshold'])}")]
    longest = events.iloc[events["longest_queue"].argmax()]
    return [
        ("Longest queue", words.position(longest["longest_queue"]), f"in event {longest['rank']}")
    ]


def _value_tiles(answers: Answers) -> list[tuple[str, str, str]]:
    name = answers.road.quantity
    values = answers.past[name]
    return [
        (f"Mean {name}", _value(np.nanmean(values), answers), "over the road and the period"),
        (f"Highest {name}", _value(np.nanmax(values), answers), "in any one cell"),
    ]


def _trust_tile(answers: Answers) -> tuple[str, str, str]:
    validation = answers.road.validation
    if "mae" in validation:
        remark = "on held-out data"
        if np.isfinite(congested := validation.get("congested_mae", np.nan)):
            remark += f"; {_value(congested, answers, 2)} in congestion"
        return "Typical error", _value(validation["mae"], answers, 2), remark
    return "Cells observed", phrases.share(answers.past.grid.seen.mean()), "the rest are estimated"


def _value(value: float, answers: Answers, digits: int = 3) -> str:
    unit = answers.words.unit
    return phrases.amount(value, digits) + ("" if unit == "1" else f" {unit}")
