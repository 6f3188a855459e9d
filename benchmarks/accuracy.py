"""The accuracy of the default method, with one configuration everywhere.

python -m benchmarks.accuracy [cases] [files] [sumo] [outliers]
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

import wavefill
from benchmarks.common import DATA, Case, load_case, print_table
from tests.sumo_roads import ROADS
from wavefill import methods
from wavefill.grid import LaneGrid
from wavefill.methods import Context

#: The files of each case, and the MAE that the tests hold it to.
CASES = {
    "paper": 4.35,
    "us101-05-*": 4.45,
    "us101-10-*": 3.68,
    "us101-20-*": 3.20,
    "us101-50-0": 2.90,
    "us101-detectors": 4.05,
    "i80": 1.15,
    "synthetic": 1.00,
}
#: The cells of each simulated road, in metres and seconds.
SUMO_CELLS = {"lane_drop": (25, 5), "on_ramp": (25, 5), "signal": (10, 5), "free_flow": (25, 5)}
#: The priors were set with seed 1, so another is scored.
SUMO_SEED = 2


def solve(grid, method="auto", **settings):
    return methods.load(method).solve(grid, methods.configure(method, settings), Context())


def mae(case, values):
    return float(np.abs(case.errors(values)).mean())


def coverage(case, estimate):
    """The share of unobserved cells whose truth is within 1.645 standard deviations."""
    limit = 1.645 * case.errors(case.truth + estimate.std)
    return float(np.mean(np.abs(case.errors(estimate.values)) <= limit))


def stages(case):
    """The MAE of ASM and of each stage, then the weight of completion and the coverage."""
    auto = solve(case.grid)
    learned = {"model": auto.settings.model}
    others = (
        solve(case.grid, "asm"),
        solve(case.grid, "gp", **learned),
        solve(case.grid, weight=1, **learned),
    )
    errors = [mae(case, estimate.values) for estimate in (*others, auto)]
    return [*errors, auto.settings.weight, coverage(case, auto)]


def case_rows():
    for pattern in CASES:
        draws = [load_case(path.stem) for path in sorted(DATA.glob(f"cases/{pattern}.npz"))]
        scores = np.array([stages(case) for case in draws])
        covered = " to ".join(sorted({f"{share(scores[:, -1]):.0%}" for share in (min, max)}))
        *errors, weight = (f"{value:.2f}" for value in scores.mean(axis=0)[:-1])
        yield f"`{pattern}`", draws[0].unit, *errors, weight, covered


def at(field, positions, times):
    """A field between its cell centres, held level beyond them."""
    axes = field.position.values, field.time.values
    where = [
        np.clip(x, axis[0], axis[-1]) for x, axis in zip((positions, times), axes, strict=True)
    ]
    return RegularGridInterpolator(axes, field.speed.values)(tuple(where))


def us101_sample_rmse(data=DATA, **options):
    """The error after averaging to the truth's cells of 100 m × 4 s."""
    folder = data / "files" / "us101-sample"
    field = wavefill.estimate(folder / "probes.csv", **options)
    truth = pd.read_csv(folder / "truth.csv")
    across, along = np.meshgrid(np.arange(2.5, 100, 5), np.arange(0.5, 4))
    positions = truth.x.to_numpy()[:, None] + across.ravel()
    times = truth.t.to_numpy()[:, None] + along.ravel()
    cells = field.speed.sel(
        position=xr.DataArray(positions), time=xr.DataArray(times), method="nearest"
    )
    means = cells.values.mean(axis=1)
    return float(np.sqrt(np.mean((means - truth.v) ** 2)))


def mobile_century(data=DATA):
    """The trips to estimate from, and those whose id divides by 5."""
    names = {"veh_id": "vehicle", "time": "time", "pos": "position", "speed_mph": "speed"}
    gps = pd.read_csv(data / "files" / "mobile-century" / "gps.csv")[list(names)]
    gps = gps.rename(columns=names)
    return gps[gps.vehicle % 5 != 0], gps[gps.vehicle % 5 == 0]


def record_mae(used, held, **options):
    field = wavefill.estimate(used, **options)
    return float(np.abs(at(field, held.position, held.time) - held.speed).mean())


def file_rows():
    used, held = mobile_century()
    order = ("asm", "gp", "auto")
    errors = (f"{us101_sample_rmse(method=method):.3f}" for method in order)
    yield "`us101-sample`, RMSE over the truth's cells", *errors
    errors = (f"{record_mae(used, held, method=method):.3f}" for method in order)
    yield "`mobile-century`, MAE at held-out trips", *errors


def field_errors(field, table, cells):
    """The error in each unobserved cell, against the mean of all the vehicles there."""
    sizes = zip(("position", "time"), cells, strict=True)
    centres = [(table[name] + 1e-6) // size * size + size / 2 for name, size in sizes]
    truth = table.speed.groupby(centres).mean().to_xarray().reindex_like(field)
    return np.abs(field.speed - truth).where(field.observed.isnull())


def simulated_scores(table, probes, cells, method="auto"):
    """The MAE and the coverage on unobserved cells."""
    dx, dt = cells
    field = wavefill.estimate(probes, method=method, dx=dx, dt=dt, speed_unit="m/s")
    error = field_errors(field, table, cells)
    if "speed_std" not in field:
        return float(error.mean()), np.nan
    return float(error.mean()), float((error <= 1.645 * field.speed_std).sum() / error.count())


def sumo_rows(draws=3):
    for name, cells in SUMO_CELLS.items():
        road = ROADS[name](seed=SUMO_SEED)
        for share in (0.02, 0.05, 0.2):
            samples = [road.sample(share, seed) for seed in range(draws)]
            asm, auto = (
                np.array([simulated_scores(road.table, one, cells, method) for one in samples])
                for method in ("asm", "auto")
            )
            errors = (f"{scores[:, 0].mean():.2f}" for scores in (asm, auto))
            wins = f"{np.sum(auto[:, 0] <= asm[:, 0])} of {draws}"
            yield name.replace("_", " "), f"{share:.0%}", *errors, wins, f"{auto[:, 1].mean():.0%}"


def spoiled(speeds, top, seed=0):
    """The speeds with 2% replaced by ones drawn evenly from 0 to `top`."""
    generator = np.random.default_rng(seed)
    wild = (generator.random(np.shape(speeds)) < 0.02) & ~np.isnan(speeds)
    return np.where(wild, generator.uniform(0, top, np.shape(speeds)), speeds)


def outlier_rows(top=60.0):
    def row(name, clean, score):
        screened, kept = score(), score(keep_outliers=True)
        return name, f"{clean:.3f}", f"{screened / clean - 1:+.1%}", f"{kept / clean - 1:+.1%}"

    for name in ("paper", "us101-05-0", "us101-20-0", "us101-detectors", "i80", "synthetic"):
        case = load_case(name)
        grid = LaneGrid.of(spoiled(case.grid.values, top), case.grid.dx, case.grid.dt)
        wild = Case(grid, case.truth, case.unit, case.scale)
        clean = mae(case, solve(case.grid).values)
        yield row(f"`{name}`", clean, lambda c=wild, **kw: mae(c, solve(c.grid, **kw).values))
    used, held = mobile_century()
    for name, table in (("with ids", used), ("without ids", used.drop(columns="vehicle"))):
        wild = table.assign(speed=spoiled(table.speed, top))
        yield row(
            f"`mobile-century`, {name}",
            record_mae(table, held),
            lambda t=wild, **kw: record_mae(t, held, **kw),
        )


TABLES = {
    "cases": (
        "Case|Unit|ASM|Kriged|Completed|`auto`|Weight|Coverage",
        case_rows,
    ),
    "files": ("File, in m/s|ASM|`gp`|`auto`", file_rows),
    "sumo": ("Road|Vehicles|ASM|`auto`|Draws won|Coverage", sumo_rows),
    "outliers": ("Data|Clean MAE|With 2% wild|With `--keep-outliers`", outlier_rows),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wavefill.DataWarning)
    for table in sys.argv[1:] or TABLES:
        header, rows = TABLES[table]
        print_table(header.split("|"), rows())
