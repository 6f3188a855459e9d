"""Each method's whole command on the paper's case, against the plain STH-LRTC in the same run.

    python -m benchmarks.speed [METHOD...]

The baseline takes about three minutes. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, WAVEFILL, load_case, print_table, run

OBSERVED = DATA / "reference" / "paper-observed.npy"
CELLS = ("--dx", "10ft", "--dt", "5s", "--speed-unit", "ft/s")
#: For each method and its flags, the least speed-up, and the most memory in MB.
TARGETS = {
    "auto": (25, 500),
    "gp": (None, None),
    "sth-lrtc": (20, 400),
    "sth-lrtc --exact": (None, None),
    "asm": (100, None),
    "mftv": (1, 2000),
    "sth-snn": (1, 2000),
    "sth-tucker": (1, 2000),
}
#: A command is run this many times, or until it has taken this many seconds.
REPEATS, ENOUGH = 5, 15


def median_cost(*command):
    costs = []
    while len(costs) < REPEATS and sum(cost.seconds for cost in costs) < ENOUGH:
        costs.append(run(*command))
    return np.median([cost.seconds for cost in costs]), max(cost.megabytes for cost in costs)


def rows(methods, output, missed):
    case = load_case("paper")

    def error():
        return f"{np.abs(case.errors(np.load(output) * case.scale)).mean():.3f}"

    plain = run(sys.executable, "-m", "benchmarks.plain", OBSERVED, output)
    yield "plain STH-LRTC", f"{plain.seconds:.1f}", "1", "", f"{plain.megabytes:.0f}", "", error()
    for method in methods:
        flags = "--method", *method.split(), *CELLS, "-o", output
        seconds, megabytes = median_cost(*WAVEFILL, "estimate", OBSERVED, *flags)
        ratio, (least, most) = plain.seconds / seconds, TARGETS[method]
        if (least and ratio < least) or (most and megabytes > most):
            missed.append(method)
        speed = f"{seconds:.2f}", f"{ratio:.1f}", f"≥ {least}" if least else ""
        yield f"`{method}`", *speed, f"{megabytes:.0f}", f"< {most}" if most else "", error()


if __name__ == "__main__":
    header = "Method", "Seconds", "Times faster", "Target", "Peak MB", "Target", "MAE, ft/s"
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, rows(sys.argv[1:] or TARGETS, Path(folder, "field.npy"), missed))
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
