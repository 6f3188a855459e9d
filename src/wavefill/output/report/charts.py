"""The numbers behind the report's charts. Times are seconds from the field's start."""

import base64
import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Colormap, to_hex

from wavefill.analysis import terms
from wavefill.core.arrays import Floats
from wavefill.field import Field
from wavefill.field.clock import to_seconds
from wavefill.output.pictures import picture
from wavefill.output.pictures.answer_plots import label_places, travel_time_top
from wavefill.output.pictures.diagram import SPREAD_COLOURS, Diagram, upper_limit
from wavefill.output.report.answers import MOST_EVENTS, Answers
from wavefill.output.report.packing import pack_layers

#: The most departures that the chart of travel times draws.
MOST_TRIPS = 10_000


def chart_data(answers: Answers) -> dict[str, Any]:
    """Everything that the page's scripts need."""
    road, diagram = answers.road, Diagram(answers.road)
    name = road.quantity
    layers = {"estimate": road[name], "observed": road["observed"]}
    scales = dict.fromkeys(layers, _scale(diagram.colours, diagram.top))
    if f"{name}_std" in road:
        layers["uncertainty"] = road[f"{name}_std"]
        scales["uncertainty"] = _scale(SPREAD_COLOURS, upper_limit(layers["uncertainty"]))
    rows, columns = road.shape
    return {
        "quantity": name.capitalize(),
        "unit": "" if road.frame.unit == "1" else road.frame.unit,
        "cells": pack_layers(layers),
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
        "trips": None if answers.times is None else _trips(answers.times, road),
    }


def still_picture(field: Field) -> str:
    """The diagram as a JPEG in base 64, for viewers that run no scripts, like a mail preview."""
    estimate = [panel for panel in picture.panels_of(field) if panel.title == "Estimated"]
    image = io.BytesIO()
    picture.draw(field, estimate).savefig(image, format="jpeg", pil_kwargs={"quality": 82})
    return base64.b64encode(image.getvalue()).decode()


def _scale(colours: Colormap, top: float) -> dict[str, Any]:
    stops = np.linspace(0, 1, 13).tolist()
    return {"top": top, "colours": [[stop, to_hex(colours(stop))] for stop in stops]}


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


def _trips(times: pd.DataFrame, road: Field) -> dict[str, Any]:
    some = times.sort_values("departure").iloc[:: max(1, math.ceil(len(times) / MOST_TRIPS))]

    def seconds(column: str) -> list[float | None]:
        return [round(value, 1) if math.isfinite(value) else None for value in some[column]]

    return {
        "departure": _since_start(some["departure"], road).tolist(),
        "experienced": seconds("experienced"),
        "instantaneous": seconds("instantaneous"),
        "stands": np.isinf(some["instantaneous"]).astype(int).tolist(),
        "littleData": some["little_data"].astype(int).tolist(),
        "freeFlow": float(np.nan_to_num(times["free_flow"].mean())),
        "top": travel_time_top(times),
    }
