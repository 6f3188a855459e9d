"""Tiles: what they cost on a whole day of a long road, and what they lose on the shared cases.

python -m benchmarks.scale [--quick] [--only day|accuracy]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import wavefill
from benchmarks import day
from benchmarks.common import DATA, WAVEFILL, Case, load_case, print_table, run
from benchmarks.live import mobile_century
from wavefill import methods
from wavefill.core.records import Records
from wavefill.estimation.tiled import solve
from wavefill.estimation.tiling import WHOLE_TUNED, Tiling
from wavefill.grid import Grid, to_lane_grid
from wavefill.live.cells import Place
from wavefill.methods import Context

DX, DT = 50, 10


def whole_command(metres, hours, workers, method):
    """The cells, tiles, cost and MAE of `wavefill estimate` on a made-up day."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "day.parquet"), Path(folder, "field.nc")
        day.probes(metres, hours).to_parquet(source)
        flags = "--dx", f"{DX}m", "--dt", DT, "--workers", workers, "--method", method
        cost = run(*WAVEFILL, "estimate", source, "-o", target, *flags, "--units", "si")
        field = wavefill.open_field(target)
    truth = day.speed(field.position.to_numpy()[:, None], field.time.to_numpy())
    return truth.size, field.attrs["tiles"], cost, np.abs(field.speed.to_numpy() - truth).mean()


def whole_day(quick, method):
    long, hours = (25_000, (5, 11)) if quick else (50_000, (0, 24))
    short, runs = 10_000 if quick else long // 10, {}

    def rows():
        for metres, workers in ((short, 2), (long, 2), (long, 1)):
            cells, tiles, cost, mae = whole_command(metres, hours, workers, method)
            runs[metres, workers] = cost.seconds / cells, cost.megabytes
            yield (
                f"{metres / 1000:g} km × {hours[1] - hours[0]} h",
                f"{cells:,}",
                tiles,
                workers,
                f"{cost.seconds:.1f}",
                f"{cost.seconds / cells * 1e6:.1f}",
                f"{cost.megabytes:.0f}",
                f"{mae:.2f}",
            )

    header = "Grid", "Cells", "Tiles", "Workers", "s", "µs a cell", "Peak MB", "MAE, m/s"
    print_table(header, rows())
    peak = max(megabytes for _, megabytes in runs.values())
    growth, gain = runs[long, 2][0] / runs[short, 2][0], runs[long, 1][0] / runs[long, 2][0]
    print_table(
        ("Figure", "Measured", "Target at full size"),
        [
            ("Peak memory of any process, MB", f"{peak:.0f}", "under 2000"),
            ("Time for a cell, long road over short", f"{growth:.2f}", "at most 1.2"),
            ("Speed of two workers over one", f"{gain:.2f}", "at least 1.6"),
        ],
    )


def seam(values, whole, layout):
    """How much rougher tiles make the field, in the row or column of an overlap where it is most.

    Roughness is the mean step to the next row or column. A ratio of 1 is no seam.
    """
    worst = 0.0
    for axis, spans in enumerate((layout.rows, layout.columns)):
        steps = [np.abs(np.diff(v, axis=axis)).mean(axis=1 - axis) for v in (values, whole)]
        for span in spans[1:]:
            shared = slice(span.cells.start - 1, span.cells.start + np.argmax(span.weight) + 1)
            added = (steps[0] - steps[1])[shared].max()
            worst = max(worst, 1 + added / steps[1].mean())
    return worst


def gridded(table):
    columns = (table[name].to_numpy() for name in ("time_s", "position_m", "speed_mps", "vehicle"))
    return to_lane_grid(Records(*(column.copy() for column in columns)), DX, DT)


def held_out_trips():
    feed, truth = map(gridded, mobile_century()[:2])
    return Case(feed, Place.of(truth).onto(feed, truth.values), "m/s", 1.0)


def morning():
    """Large enough to be cut into tiles without being asked."""
    grid = gridded(day.probes(10_000, (5, 11)))
    rows, steps = (np.arange(size) + 0.5 for size in grid.shape)
    return Case(grid, day.speed(grid.x0 + rows[:, None] * DX, grid.t0 + steps * DT), "m/s", 1.0)


#: The shared cases are no longer than an overlap. These are cut along the road too.
LONG_ROADS = {"Mobile Century": held_out_trips, "made-up 10 km": morning}


def accuracy(name, method):
    """A case solved whole, and in tiles a quarter of its rows and a sixth of its columns apart.

    A grid that is large enough to be cut by default is also solved just as a user would get it.
    """
    case = LONG_ROADS[name]() if name in LONG_ROADS else load_case(name)
    rows, columns = case.grid.shape
    grid, settings = Grid((case.grid,)), methods.configure(method, {})
    whole = solve(grid, method, settings, Context(), Tiling(False))[0]
    runs = {name: Tiling((rows // 4, columns // 6))}
    if rows * columns > WHOLE_TUNED:
        runs[f"{name}, by default"] = Tiling()
    for title, tiling in runs.items():
        layout = tiling.cut(grid, tuned=True)
        tiled = solve(grid, method, settings, Context(), tiling)[0]
        before, after = (np.abs(case.errors(result.values)).mean() for result in (whole, tiled))
        yield (
            title,
            f"{len(layout.rows)} × {len(layout.columns)}",
            f"{before:.3f}",
            f"{after:.3f}",
            f"{after / before - 1:+.1%}",
            f"{seam(tiled.values, whole.values, layout):.2f}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="smaller roads and fewer cases")
    parser.add_argument("--only", choices=("day", "accuracy"))
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    if arguments.only != "day":
        names = sorted(path.stem for path in (DATA / "cases").glob("*.npz"))
        names = ["paper", "synthetic"] if arguments.quick else [*names, *LONG_ROADS]
        print_table(
            ("Case", "Tiles", "MAE whole", "MAE tiled", "Change (target: 2%)", "Seam"),
            (row for name in names for row in accuracy(name, arguments.method)),
        )
    if arguments.only != "accuracy":
        whole_day(arguments.quick, arguments.method)


if __name__ == "__main__":
    main()
