"""Many days and many lanes: whole commands, beside an earlier release and beside `asm`.

    python -m benchmarks.days [WORK...] [--release COMMIT_OR_PROGRAM]

The release is installed from this clone's git history. Its 60 days take a few minutes.
"""

import argparse
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import i24
from benchmarks.common import DATA, WAVEFILL, print_table, run

RELEASE = "4c3fc0d"
LANES = "--lane", "each", "--dx", i24.CELLS["dx"], "--dt", i24.CELLS["dt"]
PAPER = DATA / "reference/paper-observed.npy", "--dx", "10ft", "--dt", "5s", "--speed-unit", "ft/s"
#: A command is run this many times, or until it has taken this many seconds.
REPEATS, ENOUGH = 5, 12


def amsterdam(folder):
    table = pd.read_parquet(DATA / "amsterdam/2019.parquet")
    table[table.time < "2019-03-02"].to_parquet(folder / "amsterdam.parquet")
    return [folder / "amsterdam.parquet"]


def radar(folder):
    """With a row for each lane, since the release cannot read a column for each."""
    wide = i24.radar(i24.DAYS[1])
    names = {"speed": "speed_mph", "volume": "volume", "occ": "occupancy"}
    lanes = [
        wide[["time_unix_fix", "milemarker"]]
        .set_axis(["time", "milepost"], axis=1)
        .assign(lane=lane, **{new: wide[f"lane{lane}_{old}"] for old, new in names.items()})
        for lane in i24.LANES
    ]
    pd.concat(lanes).query("speed_mph >= 0").to_csv(folder / "radar.csv", index=False)
    return folder / "radar.csv", "--direction", "decreasing", *LANES


WORK = {
    "amsterdam": ("Amsterdam, 60 days", amsterdam),
    "pems": ("PeMS, three days", lambda _: [DATA / "files/pems/i5-north.csv.gz"]),
    "radar": ("I-24 radar, four lanes of one day", radar),
    "probes": (
        "I-24 probes, four lanes of one day",
        lambda _: [i24.path("probes", i24.DAYS[1]), *LANES],
    ),
    "paper": ("The paper's case", lambda _: PAPER),
    "sth-lrtc": ("The same with `sth-lrtc`", lambda _: [*PAPER, "--method", "sth-lrtc"]),
}


def installed(release, folder):
    """The release's command."""
    if Path(release).is_file():
        return [release]
    venv.create(folder / "release", with_pip=True)
    python = folder / "release" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    clone = Path(__file__).parents[1].as_uri().replace("file://", "git+file://localhost", 1)
    subprocess.run([python, "-m", "pip", "install", "--quiet", f"{clone}@{release}"], check=True)
    return [python, "-m", "wavefill"]


def median_costs(commands):
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    costs = [[] for _ in commands]
    for _ in range(REPEATS):
        for command, own in zip(commands, costs, strict=True):
            if sum(cost.seconds for cost in own) < ENOUGH:
                own.append(run(*command))
    return [(np.median([cost.seconds for cost in own]), own[0].megabytes) for own in costs]


def row(name, release, folder):
    title, inputs = WORK[name]
    words = "estimate", *inputs(folder), "-o", folder / "field.nc"
    commands = [*release, *words], [*WAVEFILL, *words], [*WAVEFILL, *words, "--method", "asm"]
    (before, _), (now, megabytes), (asm, _) = median_costs(commands)
    figures = (f"{figure:.1f}" for figure in (before, now, before / now, asm))
    return title, *figures, f"{megabytes:.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", help=", ".join(WORK))
    parser.add_argument("--release", default=RELEASE)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        program = installed(arguments.release, Path(scratch))
        print_table(
            ("Work", "Release, s", "Now, s", "Times faster", "`asm`, s", "Peak MB"),
            (row(name, program, Path(scratch)) for name in arguments.work or WORK),
        )
