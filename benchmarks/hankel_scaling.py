"""How STH-LRTC grows with ten times the duration, and with ten times the road.

    python -m benchmarks.hankel_scaling

Each grid is the paper's case repeated, and the whole command solves it with the default settings.
The time and memory of the same command on a tiny grid are taken off before the ratios are formed.
It exits with status 1 if either grows more than tenfold.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.common import DATA, WAVEFILL, Cost, print_table, run

MOST_GROWTH = 10
FLAGS = "--method", "sth-lrtc", "--dx", "10ft", "--dt", "5s", "--speed-unit", "ft/s"


def solve(matrix: np.ndarray) -> tuple[Cost, int]:
    """What the command costs on a matrix, and the rounds that it takes."""
    with tempfile.TemporaryDirectory() as folder:
        given, result = Path(folder, "observed.npy"), Path(folder, "field.nc")
        np.save(given, matrix)
        cost = run(*WAVEFILL, "estimate", given, *FLAGS, "-o", result)
        with xr.open_dataset(result) as field:
            return cost, int(field.attrs["rounds"])


def main() -> None:
    observed = np.load(DATA / "reference" / "paper-observed.npy")
    grids = {
        "The paper's case": observed,
        "Ten times the duration": np.tile(observed, 10),
        # Each copy is shifted in time, or the gaps would run along the whole road.
        "Ten times the road": np.vstack([np.roll(observed, 47 * i, axis=1) for i in range(10)]),
    }
    idle, _ = solve(np.full((4, 4), 30.0))
    rows, first, passed = [], None, True
    for name, matrix in grids.items():
        cost, rounds = solve(matrix)
        own = np.array([(cost.seconds - idle.seconds) / rounds, cost.megabytes - idle.megabytes])
        first = own if first is None else first
        growth = own / first
        met = growth.max() <= MOST_GROWTH
        passed &= met
        rows.append(
            (
                name,
                "{:,} × {:,}".format(*matrix.shape),
                rounds,
                f"{1000 * own[0]:.0f} ms",
                f"{cost.megabytes:.0f} MB",
                "{:.1f}× / {:.1f}×".format(*growth),
                "" if own is first else f"≤ {MOST_GROWTH}×: {'met' if met else 'MISSED'}",
            )
        )
    print_table(
        ("Grid", "Cells", "Rounds", "A round", "Peak", "Growth: time / memory", "Target"), rows
    )
    print(f"Start-up takes {idle.seconds:.2f} s and {idle.megabytes:.0f} MB.")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
