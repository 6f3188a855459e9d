"""What a road's other days are worth: in outages, on unusual days, and for forecasts.

python -m benchmarks.history [--quick] [--only outages|lockdown|forecasts|year]

It exits with status 1 if a figure is outside its bound.
"""

import argparse
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import wavefill
from benchmarks.common import DATA, WAVEFILL, print_table, run

Z = 1.645
misses = []


def bounded(name, value, low, high, form="{:.3f}"):
    """A figure as text. One outside its bounds is marked, and fails the run."""
    if low <= value <= high:
        return form.format(value)
    misses.append(name)
    return form.format(value) + " (missed)"


def amsterdam(first, last):
    """The weekdays between two dates."""
    table = pd.read_parquet(DATA / "amsterdam" / f"{first[:4]}.parquet")
    dates = table.time.dt.normalize()
    table = table[dates.between(first, last) & (dates.dt.day_of_week < 5)]
    return pd.DataFrame(
        {"time": table.time, "position_km": table.km, "speed_kmh": table.speed_kmh.astype(float)}
    )


def i24():
    """Lane 2 of the radar's five mornings, with positions that rise along travel."""
    table = pd.concat(map(pd.read_csv, sorted((DATA / "i24").glob("radar-*.csv.gz"))))
    table = table[table.lane2_speed >= 0]
    return pd.DataFrame(
        {
            "time": pd.to_datetime(table.time_unix_fix, unit="s"),
            "position_km": (71 - table.milemarker) * 1.609344,
            "speed_kmh": table.lane2_speed * 1.609344,
        }
    ).reset_index(drop=True)


def outages(table, seed=0):
    """On each day, four times over, one to three neighbours for a quarter of the day or more."""
    rng, hidden = np.random.default_rng(seed), pd.Series(False, table.index)
    places = np.unique(table.position_km)
    for _, day in table.groupby(table.time.dt.date):
        times = np.unique(day.time)
        for _ in range(4):
            width, length = rng.integers(1, 4), rng.integers(len(times) // 4, len(times) + 1)
            place, start = (
                rng.integers(1, len(places) - width),
                rng.integers(len(times) - length + 1),
            )
            hidden[day.index] |= day.position_km.isin(places[place : place + width]) & (
                day.time.between(times[start], times[start + length - 1])
            )
    return table[~hidden], table[hidden]


def interpolated(seen, hidden):
    """The hidden readings by linear interpolation along the road."""
    wide = seen.pivot_table("speed_kmh", "position_km", "time")
    wide = wide.reindex(np.union1d(wide.index, hidden.position_km), columns=np.unique(hidden.time))
    wide = wide.interpolate("index", limit_direction="both").ffill(axis=1)
    rows, columns = (
        wide.index.get_indexer(hidden.position_km),
        wide.columns.get_indexer(hidden.time),
    )
    return wide.to_numpy()[rows, columns]


def at(fields, readings):
    """The speed and its standard deviation at readings, whose times begin their periods."""
    found = pd.DataFrame(np.nan, readings.index, ["speed", "speed_std"])
    for field in fields:
        half = pd.Timedelta(field.dt_s / 2, "s")
        inside = readings[readings.time.between(field.time.values[0] - half, field.time.values[-1])]
        where = {"position": inside.position_km, "time": inside.time + half}
        cells = field.sel(
            {k: xr.DataArray(v.to_numpy()) for k, v in where.items()}, method="nearest"
        )
        found.loc[inside.index] = np.column_stack([cells.speed, cells.speed_std])
    return found.speed.to_numpy(), found.speed_std.to_numpy()


def score(fields, hidden):
    """The MAE of fields at the hidden readings, and the share within their 90% intervals."""
    speed, std = at(fields, hidden)
    errors = np.abs(speed - hidden.speed_kmh.to_numpy())
    return errors.mean(), np.mean(errors < Z * std)


def fill_outages(quick):
    roads = {
        "I-24, lane 2": (i24(), 0.67),
        "Amsterdam": (amsterdam("2019-09-02", "2019-09-13" if quick else "2019-10-25"), 0.62),
    }
    for name, (table, bound) in roads.items():
        seen, hidden = outages(table)
        linear = np.abs(interpolated(seen, hidden) - hidden.speed_kmh).mean()
        alone, _ = score(wavefill.estimate_each(seen, method="gp").values(), hidden)
        error, covered = score(wavefill.estimate_each(seen).values(), hidden)
        yield (
            *(name, f"{linear:.2f}", f"{alone / linear:.3f}"),
            bounded(name, error / linear, 0, bound),
            bounded(f"{name}, coverage", covered, 0.85, 0.95, "{:.1%}"),
        )


def lockdown(quick):
    """Each day of April 2020 is estimated on its own, so that 2019 is all its history."""
    seen, hidden = outages(amsterdam("2020-04-01", "2020-04-03" if quick else "2020-04-30"))
    days = [day for _, day in seen.groupby(seen.time.dt.date)]
    history = amsterdam("2019-01-01", "2019-12-31")
    ways = {
        "Each day alone": lambda **given: [wavefill.estimate(day, **given) for day in days[::3]],
        "The month together": lambda **given: wavefill.estimate_each(seen, **given).values(),
    }
    dates = [day.time.dt.date.iloc[0] for day in days[::3]]
    for (name, way), scored in zip(
        ways.items(), (hidden[hidden.time.dt.date.isin(dates)], hidden), strict=True
    ):
        (without, _), (error, covered) = score(way(), scored), score(way(history=history), scored)
        yield name, f"{without:.3f}", bounded(name, error, 0, without), f"{covered:.1%}"


def forecasts(quick):
    """Every 22 minutes of the autumn's weekdays, from what 2019's earlier weekdays taught."""
    history, later = amsterdam("2019-01-01", "2019-08-31"), amsterdam("2019-09-02", "2019-10-25")
    typical = history.groupby([history.time.dt.time, "position_km"]).speed_kmh.mean()
    # The forecast at stations owes nothing to kriging, so that is tuned once, to save time.
    options = {"dx": 400, "direction": "increasing"}
    tuned = wavefill.estimate(amsterdam("2019-06-04", "2019-06-04"), method="gp", **options)
    options |= {"method": "gp", "model": json.loads(tuned.attrs["settings"])["model"]}
    follower = wavefill.Follower(history=history, ahead="30min", **options)
    found = {minutes: [] for minutes in (10, 20, 30)}
    for number, (_, day) in enumerate(later.groupby(later.time.dt.date)):
        if quick and number % 5:
            continue
        steps = [step for _, step in day.groupby("time")]
        sent = 0
        for now in range(10 + number % 11, len(steps) - 15, 11):
            follower.add(pd.concat(steps[sent : now + 1]))
            field, sent = follower.update(), now + 1
            for minutes, rows in found.items():
                truth = steps[now + minutes // 2]
                ahead = truth.time.iloc[0] - steps[now].time.iloc[0]
                if ahead == pd.Timedelta(minutes=minutes) and len(truth) == len(steps[now]):
                    usual = typical[truth.time.iloc[0].time()][truth.position_km]
                    rows.append([truth.speed_kmh, steps[now].speed_kmh, usual, *at([field], truth)])
    for minutes, rows in found.items():
        truth, last, usual, ours, std = np.hstack(rows)
        errors = [np.sqrt(np.mean((guess - truth) ** 2)) for guess in (last, usual, ours)]
        name = f"{minutes} minutes"
        yield (
            *(minutes, *(f"{error:.2f}" for error in errors)),
            bounded(name, 1 - errors[2] / min(errors[:2]), 0.12, 1, "{:.1%}"),
            bounded(name, np.mean(np.abs(ours - truth) < Z * std), 0.85, 0.95, "{:.1%}"),
        )


def year(quick):
    """The whole command, on a year with outages."""
    seen, _ = outages(amsterdam("2019-01-01", "2019-03-31" if quick else "2019-12-31"))
    with tempfile.TemporaryDirectory() as folder:
        seen.to_parquet(source := Path(folder, "year.parquet"), index=False)
        cost = run(*WAVEFILL, "estimate", source, "-o", Path(folder, "field.nc"))
        saved = sorted(Path(folder).glob("field-*.nc"))
        learned = json.loads(wavefill.open_field(saved[0]).attrs["validation"])["history_days"]
    yield (
        len(saved),
        learned,
        f"{cost.seconds:.0f}",
        bounded("memory", cost.megabytes, 0, 1500, "{:.0f}"),
    )


COVERED = "Within the 90% interval"
TABLES = {
    "outages": (
        fill_outages,
        ("Road", "Linear MAE, km/h", "gp / linear", "auto / linear", COVERED),
    ),
    "lockdown": (lockdown, ("April 2020", "MAE without history, km/h", "With 2019", COVERED)),
    "forecasts": (
        forecasts,
        ("Minutes ahead", "Last reading, RMSE km/h", "Typical day", "follow", "Gain", COVERED),
    ),
    "year": (year, ("Days", "Days learned from", "Seconds", "Peak MB")),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer days")
    parser.add_argument("--only", choices=TABLES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wavefill.DataWarning)
    for name, (rows, header) in TABLES.items():
        if arguments.only in (None, name):
            print_table(header, rows(arguments.quick))
    sys.exit(f"Missed: {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
