"""What the benchmarks share: the data, timing a whole command, and printing a table."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wavefill.core import units
from wavefill.grid import LaneGrid

DATA = Path(os.environ.get("WAVEFILL_DATA", Path(__file__).parents[2] / "shared" / "data"))
WAVEFILL = (sys.executable, "-m", "wavefill")


@dataclass(frozen=True)
class Case:
    """A grid with a known truth, in SI. `scale` is its own unit in m/s."""

    grid: LaneGrid
    truth: np.ndarray
    unit: str
    scale: float

    def errors(self, values: np.ndarray) -> np.ndarray:
        """The error in each unobserved cell that has a truth, in the case's unit."""
        scored = ~self.grid.seen & ~np.isnan(self.truth)
        return (values - self.truth)[scored] / self.scale


def load_case(name: str) -> Case:
    """One of the files in `cases/`."""
    with np.load(DATA / "cases" / f"{name}.npz") as case:
        unit = str(case["unit"])
        scale = units.factor(unit, "speed")
        grid = LaneGrid.of(case["observed"] * scale, float(case["dx"]), float(case["dt"]))
        return Case(grid, case["truth"] * scale, unit, scale)


@dataclass(frozen=True)
class Cost:
    """Wall time, and the peak resident memory of the largest process."""

    seconds: float
    megabytes: float


# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:])
with open(sys.argv[1], "w") as out:
    out.write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)
"""


def run(*command: object) -> Cost:
    """Run a command to its end, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        peak = Path(folder, "peak")
        words = [sys.executable, "-S", "-c", _MEASURE, str(peak), *map(str, command)]
        began = time.perf_counter()
        done = subprocess.run(words, capture_output=True, text=True)
        seconds = time.perf_counter() - began
        if done.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        return Cost(
            seconds, int(peak.read_text()) * (1 if sys.platform == "darwin" else 1024) / 1e6
        )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
