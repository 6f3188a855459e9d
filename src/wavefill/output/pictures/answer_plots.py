"""Pictures of travel times, trajectories and congestion."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wavefill.analysis.congestion import congestion
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.output.pictures import road
from wavefill.output.pictures.diagram import Diagram, block_means, caption, label_time
from wavefill.output.pictures.figures import FAINT, INK, style
from wavefill.output.scale import Ends, Scale

SIZE = 10.0, 4.2
EXPERIENCED, INSTANTANEOUS = "#1f4e8c", "#e08a3c"
#: The most events that are numbered, and trajectories that are drawn.
MOST_LABELS, MOST_LINES = 25, 80
#: The room that an event's number takes, across and up, in inches.
LABEL_ROOM = 0.26, 0.2


def plot_travel_times(
    times: pd.DataFrame, ax: Axes | None = None, *, measured: pd.DataFrame | None = None
) -> Axes:
    """Draw experienced and instantaneous travel time against the time of departure.

    A band shows the range of nine trips in ten, if the table has it.

    Args:
        times: The table that `travel_times` returns, or some of its rows.
        ax: The axes to draw on. Those of a new pyplot figure if not given.
        measured: Timed trips to draw as dots: the table of `travel_times(..., measured=...)`.
    """
    _require(times, ("departure", "experienced", "instantaneous", "free_flow"), "travel_times")
    ax = ax or _pyplot_axes()
    times = times.sort_values("departure")
    if measured is None and "measured" in times:
        measured = times
    if measured is not None:
        _require(measured, ("departure", "measured", "complete"), "travel_times(measured=...)")
    top = travel_time_top(times, measured)
    unit, seconds = ("min", 60) if top > 180 else ("s", 1)
    x, marker = _x(times["departure"]), "o" if len(times) < 30 else ""
    for name, colour, width in (
        ("instantaneous", INSTANTANEOUS, 1),
        ("experienced", EXPERIENCED, 2),
    ):
        ax.plot(
            x,
            times[name].replace(np.inf, 10 * top) / seconds,
            color=colour,
            lw=width,
            marker=marker,
            ms=4,
            label=name.capitalize(),
        )
    if "experienced_low" in times:
        low, high = times["experienced_low"] / seconds, times["experienced_high"] / seconds
        if marker:
            ax.vlines(x, low, high, color=EXPERIENCED, alpha=0.4, label="90% range")
        else:
            ax.fill_between(x, low, high, color=EXPERIENCED, alpha=0.15, lw=0, label="90% range")
    if measured is not None and len(x):
        when = _x(measured["departure"])
        shown = measured["complete"] & (when >= x[0]) & (when <= x[-1])
        dots = when[shown], measured["measured"][shown] / seconds
        ax.plot(*dots, "o", color=INK, ms=3, alpha=0.75, mew=0, label="Measured")
    ax.axhline(times["free_flow"].mean() / seconds, color=FAINT, lw=1, ls="--", label="Free flow")
    if "little_data" in times and times["little_data"].any():
        shade: dict[str, Any] = {"color": "#e6e8eb", "label": "Little data", "zorder": 0}
        ax.fill_between(x, top / seconds, where=times["little_data"].tolist(), **shade)
    ax.set_ylim(0, top / seconds)
    ax.margins(x=0.02 if marker else 0)
    ax.set_ylabel(f"Travel time ({unit})", color=INK)
    zone = (times["departure"].dt.tz or "") if times["departure"].dtype.kind == "M" else None
    label_time(ax, "Departure", (x[0], x[-1]) if len(x) else (0, 1), zone)
    if {"origin", "destination", "position_unit"} <= set(times.attrs):
        title = "Travel time from {origin:g} to {destination:g} {position_unit}"
        names = [road.short(name, 30) for name in times.attrs.get("places", [""])]
        _title(ax, title.format(**times.attrs) + (f" ({' to '.join(names)})" if all(names) else ""))
    ax.grid(axis="y", color="#e6e8eb", lw=0.6)
    ax.legend(frameon=False, ncols=6, loc="lower right", fontsize=9)
    style(ax)
    return ax


def plot_trajectories(
    field: xr.Dataset | Field,
    paths: pd.DataFrame,
    ax: Axes | None = None,
    *,
    scale: Ends | None = None,
) -> Axes:
    """Draw virtual vehicles over the field. Of more than 80, an even selection is drawn.

    Args:
        field: A speed field.
        paths: The table that `trajectories` returns for it.
        ax: The axes to draw on. Those of a new pyplot figure if not given.
        scale: The ends of the colour scale, like `(0, 70)` or `"0..110km/h"`.
    """
    _require(paths, ("vehicle", "time", "position"), "trajectories")
    ax = _draw_field(Field.of(field).without_forecast(), ax, scale)
    vehicles = paths["vehicle"].unique()
    drawn = vehicles[:: max(1, -(-len(vehicles) // MOST_LINES))]
    lines = [
        np.column_stack([_x(path["time"]), path["position"]])
        for _, path in paths[paths["vehicle"].isin(drawn)].groupby("vehicle")
    ]
    ax.add_collection(LineCollection(lines, colors=INK, linewidths=0.7), autolim=False)
    some = f" ({len(drawn)} of {len(vehicles):,})" if len(drawn) < len(vehicles) else ""
    _title(ax, f"Virtual trajectories{some}")
    return ax


def plot_congestion(
    field: xr.Dataset | Field,
    events: pd.DataFrame | None = None,
    ax: Axes | None = None,
    *,
    scale: Ends | None = None,
) -> Axes:
    """Draw the field with its congestion outlined, and the first 25 events numbered by rank.

    A line marks the head of a standing queue while traffic is slow there. A grey number rests on
    little data. A number that would cover a more severe event's is left out.

    Args:
        field: A speed field.
        events: The table that `congestion` returns for it, or some of its rows. Found with the
            default threshold if not given.
        ax: The axes to draw on. Those of a new pyplot figure if not given.
        scale: The ends of the colour scale, like `(0, 70)` or `"0..110km/h"`.
    """
    field = Field.of(field).without_forecast()
    events = congestion(field) if events is None else events
    _require(events, ("rank", "kind", "lowest_time", "lowest_position"), "congestion")
    ax = _draw_field(field, ax, scale)
    title, threshold = "Congestion", events.attrs.get("threshold", np.inf)
    if np.isfinite(threshold):
        _outline(ax, field, threshold)
        title += f": under {threshold:.3g} {events.attrs['speed_unit']}"
    events = events.head(MOST_LABELS)
    _mark_heads(ax, field, events[events["kind"] == "standing"], threshold)
    _number_events(ax, events)
    _title(ax, title)
    return ax


def label_places(events: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Where to number each event: at its slowest, or at the head of a queue that has waves."""
    plain = ~events["rank"].isin(events["within"].dropna())
    middle = events["start"] + (events["end"] - events["start"]) / 2
    return (
        events["lowest_time"].where(plain, middle),
        events["lowest_position"].where(plain, events["head"]),
    )


def travel_time_top(times: pd.DataFrame, measured: pd.DataFrame | None = None) -> float:
    """The top of a travel-time axis, in seconds. Instantaneous times soar as traffic stops."""
    longest = times[["experienced", "free_flow"]].max(axis=None)
    frozen = times["instantaneous"][np.isfinite(times["instantaneous"])].max()
    others = [frozen, times["experienced_high"].max() if "experienced_high" in times else 0]
    others.append(0 if measured is None else measured["measured"].max())
    return 1.06 * float(np.nanmax([longest, *np.minimum(others, 1.6 * longest), 1.0]))


def _pyplot_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()


def _require(table: object, columns: Collection[str], maker: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table):
        raise InputError(f"This picture needs the table that wavefill.{maker} returns.")


def _x(times: pd.Series) -> Floats:
    if times.dtype.kind != "M":
        return times.to_numpy(float)
    return dates.date2num(pd.to_datetime(times, utc=True).dt.tz_localize(None).to_numpy())


def _title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", color=INK, fontsize=11, weight="bold", parse_math=False)


def _draw_field(field: Field, ax: Axes | None, scale: Ends | None) -> Axes:
    limits = Scale.of(scale).limits([field], field.quantity)
    ax = ax or _pyplot_axes()
    diagram = Diagram(field)
    image = diagram.draw(ax, field[field.quantity], limits=limits)
    road.name_places(ax, field)
    bar = ax.figure.colorbar(image, ax=ax, pad=0.015, aspect=28)
    bar.set_label(caption(field, field.quantity), color=INK)
    style(bar.ax)
    ax.set_autoscale_on(False)
    return ax


def _outline(ax: Axes, field: Field, threshold: float) -> None:
    speeds = block_means(field["speed"], 500, 1200)
    if min(speeds.shape) > 1 and (speeds < threshold).any() and (speeds > threshold).any():
        extent = Diagram(field).extent
        ax.contour(speeds, [threshold], colors=INK, linewidths=0.6, origin="lower", extent=extent)


def _mark_heads(ax: Axes, field: Field, queues: pd.DataFrame, threshold: float) -> None:
    x = Diagram(field).x(field["time"])
    just_behind = queues["head"] + 1e-6 * (queues["tail"] - queues["head"])
    for head, start, end in zip(just_behind, _x(queues["start"]), _x(queues["end"]), strict=True):
        slow = field["speed"][np.argmin(abs(field["position"] - head))] < threshold
        ax.plot(x, np.where(slow & (x > start) & (x < end), head, np.nan), color=INK, lw=1.5)


def _number_events(ax: Axes, events: pd.DataFrame) -> None:
    times, positions = label_places(events)
    taken = np.empty((0, 2))
    for x, y, event in zip(_x(times), positions, events.itertuples(), strict=True):
        inches = ax.transData.transform((x, y)) / ax.figure.dpi
        in_view = (abs(ax.transLimits.transform((x, y)) - 0.5) <= 0.5 + 1e-6).all()
        if in_view and not (abs(taken - inches) < LABEL_ROOM).all(axis=1).any():
            taken = np.vstack([taken, inches])
            _number(ax, x, y, event)


def _number(ax: Axes, x: float, y: float, event: Any) -> None:
    ax.text(
        x,
        y,
        str(event.rank),
        color=FAINT if event.little_data else INK,
        fontsize=8,
        weight="bold" if pd.isna(event.within) else "normal",
        ha="center",
        va="center",
        bbox={
            "boxstyle": "round,pad=0.25",
            "facecolor": "#dcdfe3" if event.little_data else "white",
            "edgecolor": "none",
        },
    )
