"""The paper's experiment: its own draw, and its ten-repeat protocol on two simulated roads.

    python -m benchmarks.baselines [--quick] [--methods asm,mftv]

It measures accuracy. `benchmarks.speed` has each method's time and memory. It exits with status 1
if a baseline misses its bar, or a run fails.
"""

import argparse
import sys

import wavefill
from benchmarks.common import DATA, print_table
from tests import sumo_roads
from wavefill import demo as simulate
from wavefill.comparison.score_tables import markdown
from wavefill.comparison.spectrum import cumulative_share, values_needed

#: The paper's mean and standard deviation of MAE, and of RMSE, over its ten draws, in ft/s.
PUBLISHED = {
    "sth-lrtc": (4.69, 0.25, 6.27, 0.40),
    "asm": (5.05, 0.19, 6.62, 0.31),
    "mftv": (6.45, 0.58, 8.79, 0.90),
    "sth-snn": (6.60, 0.83, 8.58, 1.06),
    "sth-tucker": (7.18, 1.01, 9.66, 1.20),
}
#: The highest MAE that passes on the paper's case.
BARS = {"mftv": 7.6, "sth-snn": 8.3, "sth-tucker": 9.2}
#: The MAE and RMSE that ASM must give there, and to within how much.
ASM_MAE, ASM_RMSE, ASM_SLACK = 5.05, 6.53, 0.03
#: The duration of a cell on the simulated roads, in seconds.
STEP = 10


def papers_case(methods: list[str]) -> bool:
    """Print our errors beside the published ones. Returns whether all bars are met."""
    result = wavefill.compare(DATA / "cases" / "paper.npz", methods=methods)
    rows, passed = [], not result.summary[["failed", "unconverged"]].any(axis=None)
    for run in result.summary.itertuples():
        if run.method == "asm":
            bar = f"{ASM_MAE} / {ASM_RMSE} ± {ASM_SLACK}"
            met = max(abs(run.mae - ASM_MAE), abs(run.rmse - ASM_RMSE)) <= ASM_SLACK
        elif run.method in BARS:
            bar, met = f"MAE ≤ {BARS[run.method]}", run.mae <= BARS[run.method]
        else:
            bar, met = "", True
        passed &= met
        figures = PUBLISHED.get(run.method)
        theirs = "{:.2f} ({:.2f}) / {:.2f} ({:.2f})".format(*figures) if figures else ""
        verdict = bar and f"{bar}: {'met' if met else 'MISSED'}"
        rows.append((run.method, f"{run.mae:.2f} / {run.rmse:.2f}", theirs, verdict))
    print("## The paper's case, ft/s\n")
    print_table(("Method", "MAE / RMSE", "Published (sd)", "Bar"), rows)
    shares = cumulative_share(result.fields["truth"].to_numpy())
    counts = [values_needed(shares, level) for level in (0.8, 0.9, 0.95)]
    print(f"Singular values for 80%, 90% and 95%: {counts}; published: [13, 42, 74]\n")
    return passed


def protocol(title: str, table: object, methods: list[str], repeats: int, dx: int) -> bool:
    """Print the table of one road. Returns whether every run finished."""
    result = wavefill.compare(
        table,
        complete=True,
        methods=methods,
        repeats=repeats,
        dx=dx,
        dt=STEP,
        speed_unit="m/s",
        position_unit="m",
    )
    rows, columns = result.fields["observed"].shape
    print(f"## {title}: {rows} × {columns} cells of {dx} m × {STEP} s\n")
    print(markdown(result.summary, result.about), flush=True)
    return not result.summary["failed"].any()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="two repeats of asm and mftv")
    parser.add_argument("--methods", help="auto and the paper's five, if not given")
    given = parser.parse_args()
    usual = ["asm", "mftv"] if given.quick else ["auto", *PUBLISHED]
    methods = given.methods.split(",") if given.methods else usual
    repeats = 2 if given.quick else 10
    passed = [
        papers_case(methods),
        protocol("SUMO lane drop", sumo_roads.lane_drop().table, methods, repeats, dx=100),
        protocol("The demo's traffic", simulate.trajectories(), methods, repeats, dx=50),
    ]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
