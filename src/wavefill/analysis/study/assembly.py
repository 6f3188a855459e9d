"""Putting a study's tables together: from a corridor's days, or from segments that form none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wavefill.analysis.places import place_name
from wavefill.analysis.study import bottlenecks, segments, tables, typical
from wavefill.analysis.study.about import VOLUMES, about
from wavefill.analysis.study.basis import Basis, Speeds
from wavefill.analysis.study.dates import DAY, Wanted, date_of, time_of_day
from wavefill.analysis.study.day import Day
from wavefill.analysis.study.result import Study
from wavefill.core import units
from wavefill.core.errors import Choice
from wavefill.core.records import Frame, Places, ReadLog, Records
from wavefill.field import in_system
from wavefill.readers.options import flag

#: Periods are unlike if their shares of weekend days differ by this much; and short under so many.
UNLIKE, FEW_DAYS = 0.15, 5
#: It is a caution if over this share of the delay comes from gaps.
MUCH_FILLED = 0.3


def of_days(
    days: Sequence[Day],
    basis: Basis,
    wanted: Wanted,
    readings: Records | None,
    places: Places,
    facts: dict[str, str],
    log: ReadLog,
) -> Study:
    """The study of a corridor. `readings` are those of its segments, if it has any."""
    frame, dates = basis.frame, [day.date for day in days]
    periods = wanted.period(dates)
    diagrams = typical.Diagrams.of(days, periods, basis)
    totals = pd.DataFrame([day.totals for day in days], dates)
    daily = tables.day_table(totals, basis.length, frame, wanted).assign(
        travel_time=pd.DataFrame(diagrams.trips).mean(axis=1),
        worst_travel_time=pd.DataFrame(diagrams.trips).max(axis=1),
        volumes=[day.volumes for day in days],
        complete=tables.complete_days(diagrams),
    )
    worst = bottlenecks.bottlenecks(days, periods, basis)
    metres = worst["position"] * frame.direction * basis.length_unit
    worst["place"] = [place_name(places, position) for position in metres]
    first, last = basis.positions([0, basis.rows]).round(3)
    facts = {"road": f"{first:,.10g} to {last:,.10g} {frame.position_unit}", **facts}
    stations = tables.station_table([(day.date, day.sites) for day in days], frame)
    reliability = _reliability(readings, wanted, frame, log)
    on_road = reliability["segment"].isin(stations["station"])  # The input may hold other roads.
    return Study(
        bottlenecks=worst,
        travel_times=typical.travel_times(diagrams),
        reliability=reliability[on_road].reset_index(drop=True),
        stations=stations,
        typical_day=typical.typical_day(diagrams),
        places=places,
        diagrams=diagrams,
        **_compared(daily, diagrams, wanted, facts, frame, log),
    )


def of_segments(
    readings: Records, roads: Sequence[Choice], speeds: Speeds, wanted: Wanted, system: str | None
) -> Study:
    """The tables that need no corridor. `roads` are the corridors that could be chosen."""
    frame, log = in_system(readings.frame, system), readings.log
    first = roads[0].options if roads else {}
    flags = [f"{flag(name)} {value}" for name, value in first.items() if value is not None]
    log.doubt(
        "The segments form no single corridor, so the study has no bottlenecks, travel times or "
        "typical day, and its daily totals are sums over all the segments. To study one road, "
        f"choose it, like {' '.join(flags) or '--route ID,ID'}; `wavefill inspect` lists them."
    )
    log.assume("With no corridor, a segment is taken as good unless the feed marks it otherwise.")
    times = segments.epochs(readings)
    dates = (times["wall"] // DAY).to_numpy(int)
    wanted.check(dates, frame)
    limits = segments.free_flows(times).map(lambda free: speeds.limit(free, frame))
    totals = segments.daily_totals(times[wanted.wants(dates, frame)], readings, limits)
    counted = totals["distance"].notna().any()
    daily = tables.day_table(totals, totals["length"].iloc[0], frame, wanted)
    daily = daily.assign(volumes="AADT" if counted else "none", complete=True)
    threshold = str(speeds.threshold)
    facts = {"threshold": threshold + " of each segment's free-flow speed" * ("%" in threshold)}
    stations = tables.station_table([(0, tuple(readings.places.sites.values()))], frame)
    return Study(
        bottlenecks=pd.DataFrame(columns=["rank", *bottlenecks.COLUMNS]),
        travel_times=pd.DataFrame(columns=["period", "departure", "median", "p80", "p95"]),
        reliability=_reliability(readings, wanted, frame, log),
        stations=stations.assign(position=np.nan),
        typical_day=pd.DataFrame(columns=typical.TYPICAL_COLUMNS),
        **_compared(daily, None, wanted, facts, frame, log),
    )


def _reliability(
    readings: Records | None, wanted: Wanted, frame: Frame, log: ReadLog
) -> pd.DataFrame:
    if readings is None or not readings.frame.datetimes:
        return pd.DataFrame(columns=segments.COLUMNS)
    times = segments.epochs(readings)
    first, last = (date_of(end // DAY) for end in times["wall"].agg(["min", "max"]))
    if first.year != last.year or (last - first).days < 360:
        log.assume(
            f"LOTTR and TTTR are of the readings from {first} to {last}. The federal figures "
            "are those of one whole calendar year."
        )
    if segments.period_of(readings) > segments.EPOCH:
        log.doubt(
            "The readings are longer than the rule's 15 minutes, which lowers LOTTR and TTTR."
        )
    if readings.frame.timezone == "UTC":
        log.doubt(
            "LOTTR and TTTR need the road's own hours, but the times are UTC. See --timezone."
        )
    table = segments.reliability(times, readings, wanted)
    return table.assign(length=table["length"] / units.factor(frame.position_unit, "length"))


def _compared(
    days: pd.DataFrame,
    diagrams: typical.Diagrams | None,
    wanted: Wanted,
    facts: dict[str, str],
    frame: Frame,
    log: ReadLog,
) -> dict:
    """The members of a study that follow from its table of days."""
    change = tables.change_table(days, diagrams)
    for sentence in _cautions(days, list(wanted.periods)):
        log.doubt(sentence)
    said = {"dates": _span(days) + ", Monday to Friday" * wanted.weekdays}
    said |= {name: _span(days[days["period"] == name]) for name in wanted.periods}
    if frame.timezone:
        said["clock"] = frame.timezone
    if "peak" in change.attrs:
        said["peak"] = "Departures from {:%H:%M} to {:%H:%M}".format(
            *map(time_of_day, change.attrs["peak"])
        )
    kinds = [kind for kind in ("counts", "AADT") if kind in set(days["volumes"])] or ["none"]
    volumes = {"volumes": " ".join(VOLUMES[kind] for kind in kinds)}
    table = about(said | facts | volumes, frame, log)
    return {"days": days, "change": change, "about": table, "frame": frame, "log": log}


def _span(days: pd.DataFrame) -> str:
    count, first, last = len(days), days["date"].min(), days["date"].max()
    if pd.isna(first):
        return f"{count:,} day{'s' * (count != 1)} without a date"
    return (
        f"{first:%Y-%m-%d}"
        if count == 1
        else f"{count:,} days from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    )


def _cautions(days: pd.DataFrame, periods: list[str]) -> list[str]:
    found, total = [], len(days)
    if partial := (~days["complete"]).sum():
        found.append(
            f"{partial:,} of the {total:,} days cover other hours or less road than the rest, so "
            "they are marked incomplete, and are left out of the mean day and of any comparison. "
            "To keep them, study only the hours and the road that all days share."
        )
    if 0 < (uncounted := (days["volumes"] == "none").sum()) < total:
        found.append(
            f"{uncounted:,} of the {total:,} days have no volumes, and add no vehicle-hours."
        )
    if (filled := tables.filled_share(days, tables.delay_column(days))) > MUCH_FILLED:
        found.append(f"{filled:.0%} of the delay comes from gaps that were filled.")
    compared = [days[days["complete"] & (days["period"] == name)] for name in periods]
    if compared and (fewest := min(map(len, compared))) < FEW_DAYS:
        found.append(
            f"One period has only {fewest} complete day{'s' * (fewest != 1)}, too few to tell a "
            "change from the usual variation between days. Compare longer periods."
        )
    elif (
        compared and np.ptp([(own["date"].dt.day_of_week >= 5).mean() for own in compared]) > UNLIKE
    ):
        found.append(
            "One period has many more weekend days than the other, which will look like a "
            "change. Add --weekdays, or compare whole weeks."
        )
    return found
