"""Fields from real detectors: I-24's radar against its cameras, and PeMS at held-out stations.

Run `python -m benchmarks.stations`, or name some of `radar`, `mixed` and `held-out`.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import wavefill
from benchmarks import i24, pems
from benchmarks.common import print_table


def on_i24(with_probes):
    """The mean score of the lanes, each estimated by itself."""
    scores = []
    with tempfile.TemporaryDirectory() as folder:
        for day in i24.DAYS:
            files = [Path(folder, "radar.csv"), Path(folder, "probes.csv")][: 1 + with_probes]
            for file, table in zip(files, (i24.radar(day), i24.probes(day, 5)), strict=False):
                table.to_csv(file, index=False)
            for lane in i24.LANES:
                field = wavefill.estimate(
                    files, lane=lane, speed_unit="mph", workers=1, **i24.CELLS
                )
                scores.append(i24.score(field, day, lane))
    name = "Radar and a fifth of the probes" if with_probes else "Radar alone"
    print_table(("I-24, km/h", *i24.HEADER), [(name, *i24.Score.mean(scores).row())])


def held_out(table):
    """With every fourth station hidden in turn: the MAE there, and the error of their delay."""
    mileposts = np.unique(table.milepost)[1:-1]
    errors, delays = [], np.zeros(2)
    for turn in range(4):
        out = table.milepost.isin(mileposts[turn::4])
        hidden, field = table[out], wavefill.estimate(table[~out], **pems.READING)
        middle = hidden.timestamp + np.timedelta64(150, "s")
        where = {"position": hidden.milepost, "time": middle}
        cells = {name: xr.DataArray(given.to_numpy()) for name, given in where.items()}
        speeds = field.speed.sel(cells, method="nearest").values, pems.mph(hidden)
        errors.append(np.abs(speeds[0] - speeds[1]))
        delays += [np.sum(hidden.flow * pems.lost(speed)) for speed in speeds]
    return f"{np.concatenate(errors).mean():.3f}", f"{delays[0] / delays[1] - 1:+.1%}"


def on_pems():
    """The error at stations that the estimate did not see."""
    rows = ((date, *held_out(table)) for date, table in pems.days())
    print_table(("PeMS, held out", "MAE, mph", "Delay below 60 mph"), rows)


PARTS = {"radar": lambda: on_i24(False), "mixed": lambda: on_i24(True), "held-out": on_pems}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wavefill.WavefillWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
