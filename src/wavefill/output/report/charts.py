"""The numbers behind the report's charts. Times are seconds from the field's start."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from wavefill.analysis import terms
from wavefill.core.arrays import Floats
from wavefill.core.records import ReadLog
from wavefill.field import Field
from wavefill.field.clock import to_seconds
from wavefill.output.pictures import picture
from wavefill.output.pictures.answer_plots import label_places, travel_time_top
from wavefill.output.pictures.diagram import caption, colours_of
from wavefill.output.pictures.road import names_along, route_svg, short
from wavefill.output.report.answers import MOST_EVENTS, Answers
from wavefill.output.report.packing import pack_layers
from wavefill.output.scale import Scale

#: The most departures that the chart of travel times draws.
MOST_TRIPS = 10_000


def chart_data(answers: Answers, scale: Scale, beside: Sequence[Field]) -> dict[str, Any]:
    """Everything that the page's scripts need for one of the fields that it shows."""
    road, name = answers.road, answers.road.quantity
    # Each layer of the diagram, and the variable whose colours it takes.
    variables = {"estimate": name, "observed": name}
    if f"{name}_std" in road:
        variables["uncertainty"] = f"{name}_std"
    others = {f"other{number}": other for number, other in enumerate(road.quantities[1:])}
    variables |= others
    layers = {layer: road[variable] for layer, variable in variables.items()}
    layers["observed"] = road["observed"]
    spreads = {f"{key}_std": road[std] for key in others if (std := f"{others[key]}_std") in road}
    scales = {
        layer: _scale(road, variable, scale.limits(beside, variable))
        for layer, variable in variables.items()
    }
    rows, columns = road.shape
    return {
        "quantity": name.capitalize(),
        "unit": "" if road.frame.unit == "1" else road.frame.unit,
        "cells": pack_layers(layers | spreads, [*others, *spreads], 1 / len(beside)),
        "others": {layer: other.replace("_", " ").capitalize() for layer, other in others.items()},
        "places": [(position, short(place)) for position, place in names_along(road)],
        "scales": scales,
        "road": {
            "ends": road.positions([0, rows]).tolist(),
            "cell": road.frame.direction * road.dx / road.length_unit,
            "unit": road.frame.position_unit,
            "decimals": answers.words.decimals + 1,
        },
        "clock": {
            "start": road.grid.t0,
            "cell": road.dt,
            "span": columns * road.dt,
            "offsets": _offsets(road),
            "zone": road.frame.timezone,
            "forecast": answers.past.shape[1] * road.dt if road.forecast_seconds else None,
        },
        "chosen": _chosen_time(answers),
        "threshold": None if answers.events is None else answers.events.attrs["threshold"],
        "events": [] if answers.events is None else _events(answers.events, road),
        "trips": None if answers.times is None else _trips(answers.times, answers.measured, road),
    }


def still_picture(fields: Sequence[Field], scale: Scale) -> str:
    """The estimates as a JPEG in base 64: for several fields, and for viewers without scripts."""
    # The page has its own place for the map and the doubts.
    plain: dict[str, Any] = {"log": ReadLog(), "cautions": (), "converged": True}
    bare = [replace(field, places=replace(field.places, course=()), **plain) for field in fields]
    figure, image = picture.lay_out(picture.rows_of(bare, brief=True), scale), io.BytesIO()
    figure.savefig(image, format="jpeg", pil_kwargs={"quality": 82})
    return base64.b64encode(image.getvalue()).decode()


def route_map(field: Field) -> str:
    """The map of the road as SVG in base 64; empty if its course is not known."""
    svg = route_svg(field.places, field.frame.position_unit, field.frame.direction)
    return base64.b64encode(svg.encode()).decode()


def _scale(field: Field, variable: str, limits: tuple[float, float]) -> dict[str, Any]:
    colours, unit = colours_of(variable), field.unit(variable)
    return {
        "name": caption(field, variable),
        "unit": "" if unit == "1" else unit,
        "bottom": limits[0],
        "top": limits[1],
        "colours": [[stop, to_hex(colours(stop))] for stop in np.linspace(0, 1, 13).tolist()],
    }


def _offsets(road: Field) -> list[tuple[float, float]] | None:
    """From each time on, the seconds that the local clock is ahead. None if times are no dates."""
    if not road.frame.datetimes:
        return None
    if not road.frame.timezone:
        return [(0.0, 0.0)]
    first, span = road.grid.t0, road.shape[1] * road.dt
    quarters = np.arange(first // 900 * 900, first + span + 900, 900) - first
    times = terms.times(road, (quarters + 1) / road.dt)
    ahead = (times.tz_localize(None) - times.tz_convert(None)).total_seconds().to_numpy()
    changes = np.flatnonzero(np.diff(ahead, prepend=np.inf))
    return [(float(quarters[change]), float(ahead[change])) for change in changes]


def _since_start(times: pd.Series, road: Field) -> Floats:
    if isinstance(times.dtype, pd.DatetimeTZDtype):
        times = times.dt.tz_convert(None)
    return (to_seconds(times.to_numpy()) - road.grid.t0).round(3)


def _chosen_time(answers: Answers) -> float:
    """The time that the page opens on: when the road is slowest, or has the most traffic."""
    road = answers.past
    means = np.nan_to_num(road.values).mean(axis=0)
    column = np.argmin(means) if road.quantity == "speed" else np.argmax(means)
    return float((column + 0.5) * road.dt)


def _events(events: pd.DataFrame, road: Field) -> list[dict[str, Any]]:
    events = events.head(MOST_EVENTS)
    times, positions = label_places(events)
    marks = events[["rank", "head", "tail", "little_data"]].assign(
        label_time=_since_start(times, road),
        label_position=positions,
        inner=events["within"].notna(),
        **{name: _since_start(events[name], road) for name in ("start", "end", "lowest_time")},
    )
    return marks.to_dict("records")


def _trips(times: pd.DataFrame, measured: pd.DataFrame | None, road: Field) -> dict[str, Any]:
    some = times.sort_values("departure").iloc[:: max(1, math.ceil(len(times) / MOST_TRIPS))]

    def seconds(column: str) -> list[float | None]:
        return [round(value, 1) if math.isfinite(value) else None for value in some[column]]

    dots = None
    if measured is not None:
        timed = measured[measured["complete"]].iloc[:: max(1, len(measured) // MOST_TRIPS)]
        dots = _since_start(timed["departure"], road).tolist(), timed["measured"].round(1).tolist()
    return {
        "departure": _since_start(some["departure"], road).tolist(),
        "experienced": seconds("experienced"),
        "instantaneous": seconds("instantaneous"),
        "stands": np.isinf(some["instantaneous"]).astype(int).tolist(),
        "littleData": some["little_data"].astype(int).tolist(),
        "freeFlow": float(np.nan_to_num(times["free_flow"].mean())),
        "top": travel_time_top(times, measured),
        "range": [
            seconds(f"experienced_{end}") for end in ("low", "high") if "experienced_low" in some
        ],
        "measured": dots,
    }
