"""Live feeds: real traffic replayed in steps of 30 s, and the memory over a made-up day.

python -m benchmarks.live [--quick] [--only replay|memory]
"""

import argparse
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import wavefill
from benchmarks import day
from benchmarks.common import DATA, load_case, print_table
from wavefill.estimation.day import prepare, solve
from wavefill.estimation.plan import Plan
from wavefill.methods import Context
from wavefill.readers import read

STEP, SPAN, BEHIND, AHEAD = 30, 1800, 300, 60
COLUMNS = ["time_s", "position_m", "speed_mps"]


def us101(name):
    """The observed cells as records, the other cells as the truth, and the size of a cell."""
    case = load_case(name)
    grid = case.grid

    def records(values, which):
        row, column = np.nonzero(which)
        cells = [(column + 0.5) * grid.dt, (row + 0.5) * grid.dx, values[which]]
        return pd.DataFrame(np.transpose(cells), columns=COLUMNS)

    truth = records(case.truth, ~grid.seen & ~np.isnan(case.truth))
    return records(grid.values, grid.seen), truth, {"dx": grid.dx, "dt": grid.dt}


def mobile_century():
    """Four trips in five as the feed, and the records of the fifth as the truth."""
    table = pd.read_csv(DATA / "files" / "mobile-century" / "gps.csv")
    table = table[["veh_id", "time", "pos", "speed_mph"]].set_axis(["vehicle", *COLUMNS], axis=1)
    held = table.vehicle % 5 == 0
    return table[~held], table[held], {"dx": 50, "dt": 10}


def at(field, truth, name="speed", when=None):
    """A variable in the truth's cells, or in those at another time."""
    times = truth.time_s.to_numpy() if when is None else np.full(len(truth), when)
    row = np.abs(field.position.to_numpy() - truth.position_m.to_numpy()[:, None]).argmin(axis=1)
    column = np.abs(field.time.to_numpy() - 1e-3 - times[:, None]).argmin(axis=1)
    return field[name].to_numpy()[row, column]


def errors(field, truth, when=None):
    return np.abs(at(field, truth, when=when) - truth.speed_mps.to_numpy())


def cold_seconds(records, options):
    """The time of tuning and solving alone, with the records already on their cells."""
    plan = Plan.of(options)
    _, grid = prepare(read(records, plan.reading)[0], plan)
    began = time.process_time()
    solve(grid, plan, Context())
    return time.process_time() - began


def replay(name, feed, truth, cells, seconds=None):
    """One row of the table. Updates are timed once the window is full, retuning included."""
    options = cells | {"workers": 1}
    first = feed.time_s.min() // STEP * STEP
    feed = feed[feed.time_s < first + (seconds or np.inf)].sort_values("time_s", kind="stable")
    offline = wavefill.estimate(feed, **options)
    follower, found = wavefill.Follower(span=SPAN, **options), defaultdict(list)

    def during(table, start, length=STEP):
        return table[table.time_s.between(start, start + length, inclusive="left")]

    for step, now in enumerate(np.arange(first + STEP, feed.time_s.max(), STEP), 1):
        arrivals = during(feed, now - STEP)
        began = time.process_time()
        follower.add(arrivals)
        field = follower.update(now)
        if now - first >= SPAN:
            found["update"].append(time.process_time() - began)
            if step % 10 == 0:
                found["cold"].append(cold_seconds(during(feed, now - SPAN, SPAN), options))
        if now - first > BEHIND:
            past, soon = (
                during(truth, now - BEHIND - STEP / 2),
                during(truth, now + AHEAD - STEP / 2),
            )
            found["live"].extend(errors(field, past))
            found["offline"].extend(errors(offline, past))
            found["forecast"].extend(errors(field, soon))
            found["covered"].extend(errors(field, soon) < 1.645 * at(field, soon, "speed_std"))
            last = float(field.time[~field.forecast][-1])
            found["repeat"].extend(errors(field, soon, last))
    mean = {key: np.mean(values) for key, values in found.items()}
    return (
        name,
        f"{mean['update']:.3f}",
        f"{mean['cold']:.2f}",
        f"{mean['update'] / mean['cold']:.2f}",
        f"{mean['live']:.3f}",
        f"{mean['offline']:.3f}",
        f"{mean['live'] / mean['offline'] - 1:+.1%}",
        f"{mean['forecast']:.3f}",
        f"{mean['repeat']:.3f}",
        f"{mean['covered']:.0%}",
    )


def memory(hours):
    """The memory and the state file of a follower, in each sixth of a day on 5 km."""
    table = day.probes(5000, (0, hours))
    edges = np.searchsorted(table.time_s, np.arange(0, hours * 3600 + 1, STEP))
    with tempfile.TemporaryDirectory() as folder:
        state = Path(folder, "state")
        follower = wavefill.Follower(dx=100, dt=15, span=SPAN, state=state, workers=1)
        for steps in np.array_split(np.arange(len(edges) - 1), 6):
            sizes = []
            for step in steps:
                follower.add(table.iloc[edges[step] : edges[step + 1]])
                follower.update((step + 1) * STEP)
                sizes.append((psutil.Process().memory_info().rss, state.stat().st_size))
            resident, saved = np.max(sizes, axis=0) / 1e6
            period = f"{steps[0] * STEP / 3600:g} to {(steps[-1] + 1) * STEP / 3600:g}"
            yield period, f"{edges[steps[-1] + 1]:,}", f"{resident:.0f}", f"{saved:.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="shorter replays, and three hours")
    parser.add_argument("--only", choices=("replay", "memory"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wavefill.DataWarning)
    if arguments.only != "replay":
        header = "Hours", "Records so far", "Most resident MB (target: flat)", "Largest state, MB"
        print_table(header, memory(3 if arguments.quick else 24))
    if arguments.only != "memory":
        feeds = {"US-101, lane 2": us101("paper"), "Mobile Century": mobile_century()}
        if not arguments.quick:
            feeds = {"US-101, 5% of vehicles": us101("us101-05-0")} | feeds
        header = (
            *("Feed", "Update, s", "Cold solve, s", "Ratio (target: 0.2)"),
            *("MAE 5 min behind, m/s", "Offline", "Change (target: 10%)"),
            *("MAE 1 min ahead", "Repeating the last column (to beat)", "Within 1.645 std"),
        )
        seconds = 2700 if arguments.quick else None
        print_table(header, (replay(name, *feed, seconds) for name, feed in feeds.items()))


if __name__ == "__main__":
    main()
