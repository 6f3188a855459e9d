"""The corridor study against agencies' own formulas, and its cost for a month and a year.

python -m benchmarks.study [pems] [npmrds] [lockdown] [halves] [year] [--method NAME]
"""

import argparse
import functools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import wavefill
from benchmarks.common import DATA, WAVEFILL, print_table, run
from wavefill.analysis.driving import arrivals

PEMS = DATA / "files" / "pems" / "i5-north.csv.gz"
SPRINGS = {"before": "2019-04-01..2019-05-31", "after": "2020-04-01..2020-05-31"}
#: LOTTR and TTTR from the R package tpm, in the order of the segments' codes.
LOTTR = 1.26, 1.36, 1.05, 1.06, 1.72, 1.03, 1.44, 1.11, 1.30, 1.67
TTTR = 1.87, 1.88, 1.32, 1.31, 2.66, 1.08, 1.56, 1.19, 1.50, 2.00
TOTALS = ["vehicle_distance", "vehicle_hours", "delay_vehicle_hours"]
TRIALS = 100


def by_formula(readings, position, threshold, hours):
    """Each date's totals as PeMS computes them: a station stands for half-way to its neighbours."""
    places = np.unique(readings[position])
    edges = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]]
    length = pd.Series(np.diff(edges), places)[readings[position]].to_numpy()
    distance = readings["flow"] * hours * length
    time = distance / readings["speed"]
    totals = [distance, time, (time - distance / threshold).clip(lower=0)]
    return pd.concat(totals, axis=1, keys=TOTALS).groupby(readings["date"]).sum()


def pems(method):
    study = wavefill.study(PEMS, method=method, units="us", threshold="60mph")
    readings = pd.read_csv(PEMS).groupby(["date", "timestamp", "milepost"], as_index=False)
    readings = readings[["speed", "flow"]].mean().eval("speed = speed / 1.609344")
    agency = by_formula(readings, "milepost", 60, 5 / 60)
    rows = (
        [date, *(f"{a:,.0f} ({a / b - 1:+.1%})" for a, b in zip(ours, theirs, strict=True))]
        for (date, theirs), ours in zip(agency.iterrows(), study.days[TOTALS].values, strict=True)
    )
    print_table(["I-5 (against PeMS's formula)", "Vehicle-miles", "Vehicle-hours", "Delay"], rows)
    show_bottlenecks(study)


def show_bottlenecks(study):
    columns = ["rank", "position", "days_active", "start", "end", "delay_vehicle_hours"]
    print_table(columns, study.bottlenecks[columns].round(2).to_numpy())


def npmrds(method):
    table = wavefill.study(DATA / "files" / "npmrds" / "Readings.csv.gz").reliability
    table = table.sort_values("segment")
    equal = (table["lottr"] == list(LOTTR)).sum(), (table["tttr"] == list(TTTR)).sum()
    print_table(["Segments", "LOTTR equal to tpm's", "TTTR equal"], [[len(table), *equal]])


@functools.cache
def springs():
    """Amsterdam's weekdays in April and May of both years."""
    both = pd.concat(
        pd.read_parquet(DATA / "amsterdam" / f"{year}.parquet") for year in (2019, 2020)
    )
    return both[both["time"].dt.month.isin([4, 5]) & (both["time"].dt.day_of_week < 5)]


def peak_trip(readings, first_km, last_km):
    """The mean minutes between two places, from 16:00 to 17:58, in cells that hold the readings."""
    leaving, trips = np.arange(60.0, 120.0), []
    for _, day in readings.groupby(readings["time"].dt.date):
        cells = day.pivot(index="km", columns="time", values="speed_kmh").to_numpy() / 30 / 0.4
        trips.append(2 * (arrivals(cells, first_km / 0.4, last_km / 0.4, leaving) - leaving))
    return np.nanmean(trips)


def lockdown(method):
    study = wavefill.study(springs(), method=method, threshold="80km/h", **SPRINGS)
    delay, trips = study.change.set_index("measure").loc["delay_vehicle_hours"], study.travel_times
    peak = trips[[time.hour in (16, 17) for time in trips["departure"]]]
    minutes = peak.groupby("period")["mean"].mean() / 60
    years = [year for _, year in springs().groupby(springs()["time"].dt.year)]
    lost = "flow_vph * 0.4 / 30 * (1 / speed_kmh - 1 / 80)"
    links = [year.eval(lost).clip(lower=0).sum() / year["time"].dt.date.nunique() for year in years]
    figures = {
        "Delay, veh-h a day: the study": delay[["before", "after"]],
        "The readings, on links from km 0 to 14.8": links,
        "Trip from 16:00 to 18:00, min: the study": minutes[["before", "after"]],
        "The readings, from km 0.2 to 14.7": [peak_trip(year, 0.2, 14.7) for year in years],
        "The readings, from km 0 to 14.8": [peak_trip(year, 0, 14.8) for year in years],
    }
    rows = ([name, f"{a:.2f}", f"{b:.2f}", f"{a - b:.2f}"] for name, (a, b) in figures.items())
    print_table(["Amsterdam", "2019", "2020", "Fall"], rows)
    print(f"The delay changes by {delay['low']:.0f} to {delay['high']:.0f} veh-h a day.\n")
    show_bottlenecks(study)


def halves(method):
    spring = springs()[springs()["time"].dt.year == 2019]
    fields = wavefill.estimate_each(spring, method=method, quantity="all", dx="400m")
    random, found = np.random.default_rng(0), []
    for _ in range(TRIALS):
        before, after = map(",".join, np.array_split(random.permutation(list(fields)), 2))
        study = wavefill.study(fields, threshold="80km/h", before=before, after=after)
        found.append(study.change.set_index("measure")["significant"])
    print_table(
        ["Measure", f"Significant in {TRIALS} random halves of spring 2019"],
        pd.DataFrame(found).sum().items(),
    )


def year(method):
    whole, rows = DATA / "amsterdam" / "2019.parquet", []
    with tempfile.TemporaryDirectory() as folder:
        month, page, book = (Path(folder, name) for name in ("may.parquet", "a.html", "a.xlsx"))
        pd.read_parquet(whole).query("time.dt.month == 5").to_parquet(month)
        for name, source in (("May 2019", month), ("2019", whole)):
            cost = run(*WAVEFILL, "study", source, "--method", method, "-o", page, "-o", book)
            days, megabytes = (
                len(pd.read_excel(book, "days", engine="calamine")),
                page.stat().st_size / 1e6,
            )
            each = f"{cost.seconds / days:.3f}"
            rows.append(
                [
                    name,
                    days,
                    f"{cost.seconds:.1f}",
                    each,
                    f"{cost.megabytes:.0f}",
                    f"{megabytes:.1f}",
                ]
            )
    print_table(["Amsterdam", "Days", "Seconds", "A day", "Memory, MB", "Page, MB"], rows)


PARTS = {part.__name__: part for part in (pems, npmrds, lockdown, halves, year)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wavefill.DataWarning)
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.method)
