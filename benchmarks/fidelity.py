"""How far STH-LRTC's default path is from its exact one, in ft/s.

    python -m benchmarks.fidelity [CASE ...]

The exact path takes half a minute for each case. It exits with status 1 if a target is missed.
"""

import sys

import numpy as np

from benchmarks.common import load_case, print_table
from wavefill.core.units import FOOT
from wavefill.methods import Context
from wavefill.methods.hankel import sth_lrtc

CASES = "paper", "us101-05-0", "us101-20-0", "i80", "synthetic"
#: The most that the two fields may differ by on average.
MOST_APART = 0.05


def main() -> None:
    rows, passed = [], True
    for name in sys.argv[1:] or CASES:
        case = load_case(name)
        both = [
            sth_lrtc.solve(case.grid, sth_lrtc.Settings(exact=exact), Context())
            for exact in (True, False)
        ]
        apart = np.abs(both[0].values - both[1].values) / FOOT
        errors = [np.abs(case.errors(one.values)).mean() * case.scale / FOOT for one in both]
        met = apart.mean() < MOST_APART
        passed &= met
        rows.append(
            (
                f"`{name}`",
                " / ".join(str(one.rounds) for one in both),
                "{:.3f} / {:.3f}".format(*errors),
                f"{apart.mean():.3f}",
                f"{apart.max():.2f}",
                f"mean < {MOST_APART}: {'met' if met else 'MISSED'}",
            )
        )
    header = "Case", "Rounds: exact / default", "MAE: exact / default", "Mean gap", "Largest gap"
    print_table((*header, "Target"), rows)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
