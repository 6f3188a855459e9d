"""Travel times against measured trips, congestion against known roads, and the report's size."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import wavefill
from benchmarks.common import DATA, print_table
from tests import sumo_roads
from tests.analysis import browser as chrome
from tests.analysis.roads import centres, field_of
from wavefill.core.records import Frame

SI = {"speed_unit": "m/s", "position_unit": "m"}


def probe_field(records, method="auto"):
    """The field of a table of vehicle, time, position and speed, in SI."""
    return wavefill.estimate(records[["vehicle", "time", "position", "speed"]], method=method, **SI)


def mobile_century(data=DATA, method="auto", fold=0):
    """The field without the trips whose id leaves `fold` when divided by 5, and those trips."""
    folder = data / "files" / "mobile-century"
    names = {"veh_id": "vehicle", "time": "time", "pos": "position", "speed_mph": "speed"}
    gps = pd.read_csv(folder / "gps.csv", usecols=list(names)).rename(columns=names)
    trips = pd.read_csv(folder / "travel_time.csv")
    field = probe_field(gps[gps["vehicle"] % 5 != fold], method)
    return field, trips[trips["veh_id"] % 5 == fold]


def whole_day(kilometres, dx, dt):
    """A made-up day with two peaks at a bottleneck every 12 km, waves, and noise in every cell."""
    x, t = centres(1000 * kilometres, 86400, dx, dt)
    generator = np.random.default_rng(0)
    peaks = np.exp(-(((t - 8 * 3600) / 4000) ** 2)) + np.exp(-(((t - 17 * 3600) / 6000) ** 2))
    behind = -x % 12_000
    jam = ndimage.gaussian_filter(1.0 * (behind < 9000 * peaks - 500), 1)
    speed = 30 - jam * (21 + 7 * np.sin((t + x / 5) / 70)) + generator.normal(0, 0.7, x.shape)
    return field_of(
        np.maximum(speed, 0),
        dx,
        dt,
        t0=pd.Timestamp("2025-06-03").timestamp(),
        frame=Frame(unit="km/h", position_unit="km", datetimes=True),
        seen=generator.random(x.shape) < 0.15,
        std=generator.uniform(0.8, 2.5, x.shape),
    )


def travel_time_rows(methods, folds):
    for method in methods:
        tables = []
        for fold in folds:
            field, trips = mobile_century(method=method, fold=fold)
            times = wavefill.travel_times(field, 0, 5000, measured=trips)
            measured, done = times["measured"], times["complete"]
            errors = [
                (times[name] / measured - 1)[done] for name in ("experienced", "instantaneous")
            ]
            figures = abs(errors[0]).mean(), errors[0].mean(), abs(errors[1]).mean()
            error, bias, frozen = (f"{figure:.2%}" for figure in figures)
            target = "≤ 8.5%" if (method, fold) == ("auto", 0) else ""
            trips = f"{done.sum()} of {len(done)}"
            yield method, fold, trips, error, target, bias, frozen, _inside(times)
            tables.append(times)
        if inside := _inside(pd.concat(tables)):
            yield method, "all", "", "", "", "", "", inside


def _inside(times):
    """The share of measured trips that lie inside their 90% range."""
    if "experienced_low" not in times:
        return ""
    done = times[times["complete"]]
    return (
        f"{done['measured'].between(done['experienced_low'], done['experienced_high']).mean():.0%}"
    )


def pems_rows():
    days = wavefill.estimate_each(DATA / "files" / "pems" / "i5-north.csv.gz", units="us")
    for day, field in days.items():
        events = wavefill.congestion(field)
        heads = ", ".join(f"{head:.1f}" for head in events["head"])
        yield day, len(events), heads, events.attrs["left_out"]


def congestion_rows(seeds, draws):
    for seed in seeds:
        drop, free = sumo_roads.lane_drop(seed), sumo_roads.free_flow(seed)
        for draw in draws:
            worst = wavefill.congestion(probe_field(drop.sample(0.05, draw))).iloc[0]
            past = f"{worst['head'] - drop.bottlenecks[0]:+.0f}"
            false_alarms = len(wavefill.congestion(probe_field(free.sample(0.05, draw))))
            yield seed, draw, worst["kind"], past, "± 150", false_alarms, 0


def report_rows(days):
    with tempfile.TemporaryDirectory() as folder, chrome.chromium() as browser:
        path = Path(folder, "report.html")
        shortest = None
        for kilometres, dx, dt in days:
            field = whole_day(kilometres, dx, dt)
            began = time.perf_counter()
            wavefill.save(field, path)
            written = time.perf_counter()
            with chrome.opened(browser, path) as page:
                shown = time.perf_counter()
                waits = _responses(page)
            shortest = shortest or sum(waits)
            yield (
                f"{kilometres} km, {dx} m × {dt} s",
                f"{field['speed'].size:,}",
                f"{path.stat().st_size / 1e6:.1f}",
                "< 15",
                f"{written - began:.1f}",
                f"{shown - written:.1f}",
                *(f"{1000 * wait:.0f}" for wait in waits),
                f"{sum(waits) / shortest:.1f}",
            )


def _responses(page):
    """The median seconds from a hover, a click, a switch and a zoom to the frame that shows it."""
    places = [chrome.point(page, share, 0.5) for share in np.linspace(0.2, 0.8, 6)]
    layers, zooms = ["observed", "uncertainty", "estimate"] * 2, ["#zoom-in", "#zoom-out"] * 3

    def press(selector):
        page.dispatch_event(selector, "click")

    def median(action, arguments):
        waits = []
        for argument in arguments:
            began = time.perf_counter()
            action(argument)
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            waits.append(time.perf_counter() - began)
        return np.median(waits)

    return (
        median(lambda place: page.mouse.move(*place), places),
        median(lambda place: page.mouse.click(*place), places),
        median(press, [f"[data-layer={layer}]" for layer in layers]),
        median(press, zooms),
    )


def main():
    parts = ("travel-times", "congestion", "pems", "report")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the first cases of each part")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    quick, wanted = options.quick, [options.only] if options.only else parts
    warnings.simplefilter("ignore", wavefill.DataWarning)
    if "travel-times" in wanted:
        print("Mobile Century: absolute errors of travel times over 5 km, on unseen trips.\n")
        header = "Method", "veh_id mod 5", "Trips", "Mean error", "Target", "Bias"
        print_table(
            (*header, "Instantaneous", "Inside the 90% range (80% to 95% of all)"),
            travel_time_rows(["auto", "asm"], range(1 if quick else 5)),
        )
    if "congestion" in wanted:
        print("SUMO, seen by 5% of vehicles: the top event at a lane drop, and free flow.\n")
        print_table(
            ("Seed", "Draw", "Kind", "Past the drop (m)", "Target", "Events if free", "Target"),
            congestion_rows([1], [0]) if quick else congestion_rows([1, 2, 3], [0, 1, 2]),
        )
    if "pems" in wanted:
        print("PeMS, I-5 northbound: the rows of congestion on each day.\n")
        print_table(("Day", "Rows", "Heads (mi)", "Slow spots left out"), pems_rows())
    if "report" in wanted:
        print("The report of a whole made-up day, in Chromium with no GPU.\n")
        waits = (f"{name} (ms)" for name in ("Hover", "Click", "Switch", "Zoom"))
        print_table(
            ("Road", "Cells", "MB", "Target", "Write (s)", "Open (s)", *waits, "Waits / first's"),
            report_rows([(12, 200, 60), (50, 100, 10), (100, 50, 5)][: 2 if quick else 3]),
        )


if __name__ == "__main__":
    main()
