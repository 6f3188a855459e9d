"""The tables of days and of stations, and the measures of them that are compared."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavefill.analysis.study import change
from wavefill.analysis.study.dates import DAY_NAMES, Wanted, date_of, weekday
from wavefill.analysis.study.typical import Diagrams
from wavefill.core import units
from wavefill.core.arrays import Bools
from wavefill.core.records import Frame, Site

#: A day is complete if its cells differ from the usual day's by at most this share.
UNUSUAL = 0.1
#: A station counts as good if it was faulty on under this share of the days.
RARE = 0.03


def day_table(totals: pd.DataFrame, length: float, frame: Frame, wanted: Wanted) -> pd.DataFrame:
    """A row for each date, from `Day.totals` by date, for a road of so many metres."""
    dates, hours = totals.index.to_numpy(), totals["area"] / length / 3600
    delay = totals["delay"].notna()
    columns = {
        "date": pd.to_datetime(dates if frame.datetimes else dates * np.nan, unit="D"),
        "day": np.array(DAY_NAMES)[weekday(dates)] if frame.datetimes else dates + 1,
        "period": wanted.period(dates),
        "vehicle_distance": totals["distance"] / units.factor(frame.position_unit, "length"),
        "vehicle_hours": totals["time"] / 3600,
        "delay_vehicle_hours": totals["delay"] / 3600,
        "delay_per_vehicle": totals["lost"] / (hours * 3600),
        "hours": hours,
        "filled": totals["filled"] / totals["area"],
        "delay_filled": (totals["delay_filled"] / totals["delay"])
        .where(delay, totals["lost_filled"] / totals["lost"])
        .fillna(0),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def delay_column(days: pd.DataFrame) -> str:
    """The measure of delay: that of all vehicles if there are volumes, and else that of one."""
    counted = days["delay_vehicle_hours"].notna().any()
    return "delay_vehicle_hours" if counted else "delay_per_vehicle"


def filled_share(days: pd.DataFrame, name: str) -> float:
    """How much of a column's total comes from gaps; NaN if the total is zero."""
    filled = days["delay_filled" if "delay" in name else "filled"]
    return (filled * days[name]).sum() / (days[name].sum() or np.nan)


def complete_days(diagrams: Diagrams) -> Bools:
    """Which days cover the usual road and hours, so that their totals can be compared."""
    covered = np.array([np.isfinite(speed).mean(axis=0) for speed in diagrams.speeds])
    usual = np.quantile(covered, 0.5, axis=0, method="higher")
    return abs(covered - usual).sum(axis=1) <= UNUSUAL * usual.sum()


def change_table(days: pd.DataFrame, diagrams: Diagrams | None) -> pd.DataFrame:
    """The complete days of the two periods, compared. Empty if either has none."""
    before, after = (
        ((days["period"] == name) & days["complete"]).to_numpy() for name in ("before", "after")
    )
    if not (before.any() and after.any()):
        return pd.DataFrame(columns=change.COLUMNS)
    used = before | after
    days, measures = days[used], {}
    for name in ("vehicle_distance", "vehicle_hours", "delay_vehicle_hours", "delay_per_vehicle"):
        if days[name].notna().any():
            figure = change.mean_of(days[name].to_numpy())
            measures[name] = change.Measure(figure, filled_share(days, name))
    if diagrams is not None and np.isfinite(diagrams.trips[used]).any():
        peak = change.peak_of(diagrams.trips[used], diagrams.basis.slot)
        # The peak's 95th percentile is one or two days' incidents, which resampling cannot judge.
        for prefix, slots, upper in (("", slice(None), 95), ("peak_", peak, 80)):
            trips = diagrams.trips[used, slots]
            share = float(diagrams.trips_filled[used, slots][np.isfinite(trips)].mean())
            figures = {
                "mean": change.mean_of(trips),
                "median": change.percentile_of(trips, 0.5),
                f"p{upper}": change.percentile_of(trips, upper / 100),
            }
            for name, figure in figures.items():
                measures[f"{prefix}travel_time_{name}"] = change.Measure(figure, share)
    table = change.change(measures, before[used], after[used])
    if diagrams is not None and "peak_travel_time_mean" in measures:
        starts = diagrams.starts[peak]
        table.attrs["peak"] = starts[0], starts[-1] + diagrams.basis.slot
    return table


def station_table(days: Sequence[tuple[int, Sequence[Site]]], frame: Frame) -> pd.DataFrame:
    """From each date's sites, a row for each in the order of travel, with its commonest fault."""
    history: dict[str, list[tuple[int, Site]]] = {}
    for date, sites in days:
        for site in sites:
            history.setdefault(site.name, []).append((date, site))
    unit, rows = units.factor(frame.position_unit, "length"), []
    for name, known in sorted(history.items(), key=lambda item: item[1][-1][1].position):
        faults = [(date, site) for date, site in known if site.health != "good"]
        health, reason = "good", ""
        if faults:
            health = Counter(site.health for _, site in faults).most_common(1)[0][0]
            date, site = next(fault for fault in faults if fault[1].health == health)
            when = f"On {date_of(date)}: " if frame.datetimes and len(days) > 1 else ""
            reason = when + site.reason
        if 0 < len(faults) < RARE * len(days):
            health, reason = "good", f"Seldom {health}. {reason}"
        position = round(frame.direction * known[-1][1].position / unit, 6) + 0.0
        rows.append((name, position, health, reason, len(faults)))
    return pd.DataFrame(rows, columns=["station", "position", "health", "reason", "days_faulty"])
