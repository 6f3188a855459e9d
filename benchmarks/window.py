"""`sth-lrtc --window auto` beside the paper's window, on every case that is seen by probes.

    python -m benchmarks.window [CASE ...]

It exits with status 1 if `--window auto` is over 10% worse than `asm` on any of them.
"""

import json
import sys
import warnings

import numpy as np

import wavefill
from benchmarks.common import DATA, load_case, print_table

MOST = 1.1
misses = []


def measure(name):
    """A row of the table."""
    case = load_case(name)
    cells = {"dx": case.grid.dx, "dt": case.grid.dt, "speed_unit": "m/s"}
    fields = [
        wavefill.estimate(case.grid.values, **cells, **options)
        for options in (
            {"method": "asm"},
            {"method": "sth-lrtc"},
            {"method": "sth-lrtc", "window": "auto"},
        )
    ]
    asm, default, auto = (np.abs(case.errors(field.speed.values)).mean() for field in fields)
    chosen = json.loads(fields[2].attrs["settings"])
    if auto > MOST * asm:
        misses.append(name)
    return (
        *(f"`{name}`", case.unit, f"{asm:.2f}", f"{default:.2f}"),
        "yes" if "--window auto" in fields[1].attrs["cautions"] else "no",
        *(f"{auto:.2f}", f"{auto / asm:.2f}", "{}x{}".format(*chosen["window"]), chosen["rank"]),
    )


def main():
    warnings.simplefilter("ignore", wavefill.DataWarning)
    every = sorted(path.stem for path in (DATA / "cases").glob("*.npz"))
    names = sys.argv[1:] or [name for name in every if "detectors" not in name]
    header = "Case", "Unit", "`asm`", "Default", "Warns", "`auto`", "Over `asm`", "Window", "Rank"
    print_table(header, map(measure, names))
    sys.exit(f"Missed: {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
