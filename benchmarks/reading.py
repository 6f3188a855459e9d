"""Reading: its cost beside pandas, and the accuracy of fields made from files as they were saved.

python -m benchmarks.reading [--quick] [cost] [year] [vehicles] [coordinates] [fixes]
"""

import argparse
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import wavefill
from benchmarks.common import DATA, print_table, run
from wavefill.core.units import FOOT
from wavefill.estimation.days import fields
from wavefill.estimation.plan import Plan
from wavefill.readers import ReadOptions, read

FILES = DATA / "files"
#: The time of the first column of the US-101 truth, in milliseconds since 1970.
US101_START = 1118846979700

# Each writes the wall time and the processor time of the work alone, after its imports.
_TIMED = (
    "import sys, time; {}; wall, busy = time.perf_counter(), time.process_time(); {}; "
    "print(time.perf_counter() - wall, time.process_time() - busy, file=open(sys.argv[2], 'w'))"
)
_PANDAS = _TIMED.format("import pandas", "pandas.read_csv(sys.argv[1])")
_WAVEFILL = _TIMED.format(
    "import pandas; from wavefill import grid, readers",
    "[grid.to_lane_grid(part) for part in readers.read(sys.argv[1], readers.ReadOptions())]",
)
_READING = _TIMED.format(
    "import pandas; from wavefill import readers",
    "readers.read(sys.argv[1], readers.ReadOptions())",
)
_COSTS = ["Rows", "pandas (s)", "wavefill (s)", "Ratio (limit 5)", "Ratio of CPU times"]
_COSTS.append("Peak MB (limit 1,500)")


def traffic(rows: int) -> pd.DataFrame:
    """Trips of 250 fixes, a second apart, over 5 km in the course of a day; in order of time."""
    rng = np.random.default_rng(0)
    vehicles = rows // 250
    departures = np.sort(rng.integers(0, max(rows // 130, 1), vehicles))
    time = departures[:, None] + np.arange(250)
    speed = 20 + 8 * np.sin(time / 90 + np.arange(250) / 40) + rng.normal(0, 0.5, time.shape)
    columns = {
        "vehicle": np.repeat(np.arange(vehicles), 250),
        "time": time.ravel(),
        "position": speed.cumsum(axis=1).ravel().round(2),
        "speed": speed.ravel().round(2),
    }
    return pd.DataFrame(columns).sort_values("time", kind="stable")


def cost(quick: bool) -> None:
    """Reading and gridding a large CSV, beside `pandas.read_csv` alone."""
    table = traffic(1_000_000 if quick else 10_000_000)
    layouts = {
        "in order of time": lambda: table,
        "in order of vehicle": table.sort_index,
        "shuffled": lambda: table.sample(frac=1, random_state=0),
        "no ids": lambda: table.drop(columns="vehicle"),
        "ISO times, text ids": lambda: table.assign(
            time=pd.to_datetime(table.time + 1_710_374_400, unit="s"),
            vehicle="car" + table.vehicle.astype(str),
        ),
    }

    def measure(name: str, folder: Path) -> list[object]:
        arrow = pa.Table.from_pandas(layouts[name](), preserve_index=False)
        return [name, *_beside_pandas(arrow, folder, _WAVEFILL)]

    print(f"Reading and gridding {len(table):,} rows of CSV\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(_COSTS, (measure(name, Path(folder)) for name in layouts))


def year(quick: bool) -> None:
    """Reading a year of NPMRDS, every 5 minutes on 100 segments, into its days."""
    codes = [f"101+{number:05}" for number in range(100)]
    segments = {"tmc": codes, "road": "I-5", "direction": "NORTHBOUND", "miles": 0.5}
    segments |= {"road_order": range(100), "timezone_name": "America/Chicago"}
    stamps = np.arange("2023-01-01", "2023-02-06" if quick else "2024-01-01", 300, "datetime64[s]")
    speed = np.random.default_rng(0).integers(30, 70, 100 * len(stamps))
    readings = {
        "tmc_code": pa.DictionaryArray.from_arrays(np.tile(np.arange(100), len(stamps)), codes),
        "measurement_tstamp": stamps.repeat(100),
        "speed": speed,
        "travel_time_seconds": (1800 / speed).round(2),
        "confidence_score": np.full(len(speed), 30),
    }
    print(f"Reading {len(speed):,} rows of NPMRDS\n")
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(segments).to_csv(Path(folder, "TMC_Identification.csv"), index=False)
        found = _beside_pandas(pa.table(readings), Path(folder), _READING)
        print_table(_COSTS, [["5 minutes on 100 segments", *found]])


def _beside_pandas(table: pa.Table, folder: Path, code: str) -> list[str]:
    """The columns of `_COSTS`, for some code that reads a table from CSV."""
    path, clock = folder / "traffic.csv", folder / "clock"
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
    times = []
    for each in (_PANDAS, code):
        peak = run(sys.executable, "-c", each, path, clock).megabytes
        times.append(np.loadtxt(clock))
    shown = (times[0][0], times[1][0], *times[1] / times[0])
    return [*(f"{value:.2f}" for value in shown), f"{peak:.0f}"]


def _scores(errors: np.ndarray) -> list[str]:
    errors = errors[~np.isnan(errors)]
    return [f"{np.abs(errors).mean():.2f}", f"{np.sqrt(np.mean(errors**2)):.2f}"]


def vehicles(quick: bool) -> None:
    """A folder of NGSIM vehicles against the truth, on the truth's own cells."""
    (records,) = read(FILES / "us101-vehicles", ReadOptions())
    truth = np.loadtxt(FILES / "us101-vehicles-truth.txt")
    records = replace(records, time=records.time - US101_START / 1000)
    if quick:
        records = records.take(records.time < 900)

    def score(method: str) -> list[object]:
        plan = Plan.of({"method": method, "dx": "20ft", "dt": "5s"})
        field = next(fields([records], plan))
        top, left = round(field.grid.x0 / field.grid.dx), round(field.grid.t0 / field.grid.dt)
        known = truth[top:, left:][: field.values.shape[0], : field.values.shape[1]]
        shared = slice(known.shape[0]), slice(known.shape[1])
        errors, empty = field.values[shared] / FOOT - known, ~field.grid.seen[shared]
        early = np.arange(known.shape[1]) + left < 180
        return [method, *_scores(errors[empty]), *_scores(errors[:, early][empty[:, early]])]

    print("US-101, 370 vehicles; unobserved cells, ft/s\n")
    header = ["Method", "MAE", "RMSE", "MAE, first 15 minutes", "RMSE, first 15 minutes"]
    print_table(header, map(score, ["auto", "asm"]))


def _differences(reference, others: dict[str, object]) -> None:
    def row(name: str) -> list[object]:
        one, other = (field.speed.to_numpy() for field in (reference, others[name]))
        left = round(float(others[name].time[0] - reference.time[0]) / reference.attrs["dt_s"])
        top = round(float(others[name].position[0] - reference.position[0]) / reference.dx_m)
        one = one[max(top, 0) :, max(left, 0) :]
        other = other[max(-top, 0) :, max(-left, 0) :]
        shared = tuple(map(slice, np.minimum(one.shape, other.shape)))
        return [name, *_scores(one[shared] - other[shared])]

    print_table(["Input", "Mean difference", "RMS difference"], map(row, others))


def _mobile_century(table: pd.DataFrame, quick: bool):
    return wavefill.estimate(table, dx="50m", dt="10s", end=3600 if quick else None)


def coordinates(quick: bool) -> None:
    """Mobile Century from latitude and longitude, beside the field from its `pos` column."""
    table = pd.read_csv(FILES / "mobile-century/gps.csv")
    common = ["veh_id", "time", "latitude", "longitude"]
    others = {
        "Coordinates and speeds": table[[*common, "speed_mph"]],
        "Coordinates alone": table[common],
        "`pos` alone": table[["veh_id", "time", "pos"]],
    }
    print("Mobile Century; difference from the field from `pos` and speeds, m/s\n")
    found = {name: _mobile_century(part, quick) for name, part in others.items()}
    _differences(_mobile_century(table, quick), found)


def fixes(quick: bool) -> None:
    """Mobile Century with a fix every 30 s, with and without the paths between them."""
    from wavefill.grid import paths

    table = pd.read_csv(FILES / "mobile-century/gps.csv")
    age = table.time - table.groupby("veh_id").time.transform("min") + 7 * table.veh_id
    sparse = table[~pd.DataFrame({"id": table.veh_id, "slot": age // 30}).duplicated()]
    reference = _mobile_century(table, quick)
    found = {"Fixes and the paths between": _mobile_century(sparse, quick)}
    usual, paths.LONGEST = paths.LONGEST, 0
    found["Fixes only"] = _mobile_century(sparse, quick)
    paths.LONGEST = usual
    print("Mobile Century, a fix every 30 s; difference from the field from all fixes, m/s\n")
    _differences(reference, found)


def main() -> None:
    parts = {part.__name__: part for part in (cost, year, vehicles, coordinates, fixes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--quick", action="store_true", help="a tenth of the rows, less of the data"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wavefill.WavefillWarning)
    for name in arguments.parts or parts:
        parts[name](arguments.quick)


if __name__ == "__main__":
    main()
