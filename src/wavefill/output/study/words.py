"""A study's figures as text, for the page and the terminal. A table is its header and its rows."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wavefill.analysis.study.result import Study
from wavefill.analysis.study.tables import delay_column, filled_share
from wavefill.core import units
from wavefill.output.phrases import amount, counted, share

Table: TypeAlias = tuple[list[str], list[list[str]]]

NONE = "–"
_CUT_OFF = {"head": "may lie beyond the road's end", "tail": "queue passes the road's start"}
_MEASURES = {
    "vehicle_distance": "Distance driven a day",
    "vehicle_hours": "Time spent a day",
    "delay_vehicle_hours": "Delay a day",
    "delay_per_vehicle": "Delay of one vehicle",
    "travel_time_mean": "Mean trip",
    "travel_time_median": "Median trip",
    "travel_time_p95": "95th percentile trip",
    "peak_travel_time_mean": "Mean trip in the peak",
    "peak_travel_time_median": "Median trip in the peak",
    "peak_travel_time_p80": "80th percentile in the peak",
}


def duration(seconds: float) -> str:
    """Seconds if they are few, and else minutes.

    >>> duration(42.4), duration(750)
    ('42 s', '12.5 min')
    """
    if pd.isna(seconds):
        return NONE
    return f"{amount(round(seconds, 1), 2)} s" if seconds < 120 else f"{seconds / 60:,.1f} min"


def _number(value: float) -> str:
    return NONE if pd.isna(value) else amount(round(value, 3) + 0.0)


def _share(value: float) -> str:
    return NONE if pd.isna(value) else share(round(value, 3))


@dataclass(frozen=True)
class Words:
    """The text of one study."""

    study: Study

    @property
    def facts(self) -> dict[str, str]:
        """What was studied and how, by name."""
        about = self.study.about
        return dict(about.loc[about["topic"] == "study", ["item", "text"]].to_numpy())

    @property
    def has_volumes(self) -> bool:
        """Whether delay is that of all vehicles, and not of one."""
        return self.delays.name == "delay_vehicle_hours"

    @property
    def delays(self) -> pd.Series:
        """Each day's delay: in vehicle-hours, or in seconds for one vehicle."""
        return self.study.days[delay_column(self.study.days)]

    def delay(self, value: float) -> str:
        """Such a delay, with its unit."""
        return f"{_number(value)} veh-h" if self.has_volumes else duration(value)

    def place(self, row: Any) -> str:
        """Where a bottleneck is."""
        return (
            f"{row.place} ({self.position(row.position)})"
            if row.place
            else self.position(row.position)
        )

    def position(self, value: float) -> str:
        """A position or a length, to about ten metres."""
        unit = self.study.frame.position_unit
        decimals = 2 if units.factor(unit, "length") > 100 else 0
        return NONE if pd.isna(value) else f"{value:,.{decimals}f} {unit}"

    def lead(self) -> str:
        """The findings in a few sentences."""
        study, said = self.study, []
        for row in study.bottlenecks.head(1).itertuples():
            said.append(
                f"The worst bottleneck is at {self.place(row)}. It was active on {row.days_active} "
                f"of {counted(len(study.days), 'day')}, usually from {row.start:%H:%M} to "
                f"{row.end:%H:%M}, with a queue of {self.position(row.longest_queue)}."
            )
        if not said and study.diagrams is not None:
            said.append("No bottleneck recurs on this road.")
        for row in study.change[study.change["measure"] == self.delays.name].itertuples():
            moved = f"from {self.delay(row.before)} to {self.delay(row.after)}"
            way = "fell" if row.change < 0 else "rose"
            said.append(
                f"The mean delay {way} {moved}, which is more than chance explains."
                if row.significant
                else f"The mean delay went {moved}, which may be chance."
            )
        if len(rated := study.reliability["reliable"].dropna()):
            said.append(
                f"Reliable segments, with a LOTTR under 1.50: {rated.sum()} of {len(rated)}."
            )
        return " ".join(said)

    def tiles(self) -> list[tuple[str, str, str]]:
        """The main figures: a label, a value and a remark."""
        days, trips = self.study.days, self.study.travel_times
        whole = days[days["complete"]] if days["complete"].any() else days
        source = ", from AADT" * (whole["volumes"] == "AADT").any().item()
        whose = "Delay a day" if self.has_volumes else "Delay of one vehicle"
        below = "mean, below " + self.facts["threshold"].partition(",")[0]
        tiles = [(whose, self.delay(whole[self.delays.name].mean()), below + source)]
        for row in self.study.change[self.study.change["measure"] == self.delays.name].itertuples():
            tiles = [
                (
                    f"{whose}, after",
                    self.delay(row.after),
                    f"{self.delay(row.before)} before{source}",
                )
            ]
        if self.has_volumes:
            distance = f"{_number(whole['vehicle_distance'].mean())}"
            hours = f"in {_number(whole['vehicle_hours'].mean())} veh-h{source}"
            tiles.append((f"Vehicle-{self.study.frame.position_unit} a day", distance, hours))
        figures = [("Slowest usual trip", "median"), ("Time to allow", "p95")]
        for label, column in figures if len(days) > 1 else figures[:1]:
            for row in trips.sort_values(column).tail(1).itertuples():
                kind = "median" if column == "median" else "95th percentile"
                period = "" if row.period == "all" else f", {row.period}"
                remark = f"{kind} at {row.departure:%H:%M}{period}"
                tiles.append((label, duration(getattr(row, column)), remark))
        in_gaps = filled_share(days, delay_column(days))
        remark = "of the road and time" + f"; {_share(in_gaps)} of the delay" * pd.notna(in_gaps)
        return [*tiles, ("Filled gaps", _share(days["filled"].mean()), remark)]

    def bottlenecks(self) -> Table:
        """The ranking."""
        table, days = self.study.bottlenecks, len(self.study.days)
        compared = self.has_volumes and "daily_delay_after" in table
        delay = "Delay a day" if self.has_volumes else "Delay of one vehicle"
        header = ["Rank", "Place", "Days", "Usual hours", "Queue"]
        header += ["Delay before", "Delay after"] if compared else [delay]
        rows = []
        for row in table.itertuples():
            delays = [row.delay_vehicle_hours / days if self.has_volumes else row.delay_per_vehicle]
            if compared:
                delays = [row.daily_delay_before, row.daily_delay_after]
            hours = f"{row.start:%H:%M}–{row.end:%H:%M}"
            cells = [str(row.rank), self.place(row), str(row.days_active), hours]
            notes = "; ".join(_CUT_OFF[end] for end in row.cut_off.split())
            queue = self.position(row.longest_queue)
            rows.append([*cells, queue, *map(self.delay, delays), _share(row.filled), notes])
        return [*header, "Filled", "Notes"], rows

    def change(self) -> Table:
        """Before and after."""
        rows = []
        for row in self.study.change.itertuples():
            unit, size = "s", 1.0
            if "vehicle_" in row.measure:
                unit = f"veh-{self.study.frame.position_unit if 'distance' in row.measure else 'h'}"
            elif max(row.before, row.after) >= 120:
                unit, size = "min", 60.0
            before, after, change, low, high = (
                _number(value / size).replace("-", "−")
                for value in (row.before, row.after, row.change, row.low, row.high)
            )
            ratio = f"{row.change / row.before:+.1%}".replace("-", "−") if row.before > 0 else NONE
            verdict = ("fell" if row.change < 0 else "rose") if row.significant else "unclear"
            interval = NONE if low == NONE else f"{low} to {high}"
            cells = [before, after, change, ratio, interval, _share(row.filled), verdict]
            rows.append([f"{_MEASURES[row.measure]} ({unit})", *cells])
        return [
            "Measure",
            "Before",
            "After",
            "Change",
            "%",
            "95% interval",
            "Filled",
            "Verdict",
        ], rows

    def reliability(self) -> Table:
        """The federal ratios, the least reliable segment first."""
        table = self.study.reliability.sort_values("lottr", ascending=False)
        names = [
            f"{ratio}{end}" for end in ("", "_before", "_after") for ratio in ("lottr", "tttr")
        ]
        names = [name for name in names if name in table]
        rows = [
            [
                row["segment"],
                self.position(row["length"]),
                f"{row['readings']:,}",
                *(NONE if pd.isna(row[name]) else f"{row[name]:.2f}" for name in names),
                {True: "reliable", False: "unreliable"}.get(row["reliable"], ""),
            ]
            for row in table.to_dict("records")
        ]
        ratios = [
            " ".join([ratio.upper(), *rest]) for ratio, *rest in (n.split("_") for n in names)
        ]
        return ["Segment", "Length", "Readings", *ratios, "Verdict"], rows

    def stations(self, faulty: bool) -> Table:
        """The stations that had a fault, or the others."""
        table = self.study.stations
        rows = [
            [row.station, self.position(row.position), str(row.days_faulty), row.health, row.reason]
            for row in table[(table["health"] != "good") == faulty].itertuples()
        ]
        return ["Station", "Position", "Days faulty", "Health", "Reason"], rows

    def day(self, row: Any) -> tuple[str, str]:
        """The name of a day, and its figures."""
        name = (
            f"Day {row.day}" if pd.isna(row.date) else f"{row.day} {row.date.day} {row.date:%B %Y}"
        )
        said = [f"Delay {self.delay(getattr(row, str(self.delays.name)))}"]
        if pd.notna(row.vehicle_hours):
            unit = self.study.frame.position_unit
            said.append(
                f"{_number(row.vehicle_distance)} veh-{unit} in {_number(row.vehicle_hours)} veh-h"
            )
        if pd.notna(slowest := getattr(row, "worst_travel_time", np.nan)):
            said.append(f"slowest trip {duration(slowest)}")
        said += [f"{_share(row.filled)} filled", *["incomplete"] * (not row.complete)]
        return name, " · ".join(said)
