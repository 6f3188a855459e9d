"""Lanes solved together, and segments: on I-24, and on simulated roads.

python -m benchmarks.lanes [probes] [radar] [mixed] [segments] [simulated]
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import wavefill
from benchmarks import i24
from benchmarks.accuracy import SUMO_SEED, field_errors
from benchmarks.common import print_table
from tests.sumo_roads import ROADS

#: The tables of each kind of evidence on a day.
EVIDENCE = {
    "probes": lambda day: [i24.probes(day)],
    "radar": lambda day: [i24.radar(day)],
    "mixed": lambda day: [i24.radar(day), i24.probes(day, 5)],
}
SIMULATED = {"dx": 25, "dt": 5, "speed_unit": "m/s"}


def four_lanes(evidence):
    scores = []
    for day in i24.DAYS:
        with tempfile.TemporaryDirectory() as folder:
            for number, table in enumerate(EVIDENCE[evidence](day)):
                table.to_csv(Path(folder, f"part{number}.csv"), index=False)
            fields = wavefill.estimate_each(folder, lane="each", speed_unit="mph", **i24.CELLS)
        lanes = zip(fields.values(), i24.LANES, strict=True)
        scores += [i24.score(field, day, lane) for field, lane in lanes]
    print_table(("I-24, km/h", *i24.HEADER), [(evidence, *i24.Score.mean(scores).row())])


def segments():
    """The segments were made from lane 2. `observed` holds them painted flat."""
    flat, kriged = [], []
    for day in i24.DAYS:
        field = wavefill.estimate(i24.path("segments", day), **i24.CELLS)
        painted = field.observed.to_pandas().ffill().bfill().ffill(axis=1).bfill(axis=1)
        kriged.append(i24.score(field, day, 2))
        flat.append(i24.score(field.assign(speed=field.speed.copy(data=painted)), day, 2))
    flat, kriged = i24.Score.mean(flat), i24.Score.mean(kriged)
    rows = [("painted flat", *flat.row()[:3], "", ""), ("`auto`", *kriged.row())]
    print_table(("I-24 segments, km/h", *i24.HEADER), rows)
    print(f"The RMSE is {1 - kriged.rmse / flat.rmse:.0%} under that of painting.\n")


def side_by_side(*lanes):
    """A road whose lanes come from different simulations, as if a barrier ran between them."""
    parts = [
        table[table.lane == 2].assign(lane=number, vehicle=f"{number}-" + table.vehicle)
        for number, table in enumerate(lanes, 1)
    ]
    return pd.concat(parts).query("time < 1800")


def simulated_rows(share=0.05, draws=2):
    tables = {name.replace("_", " "): make(seed=SUMO_SEED).table for name, make in ROADS.items()}
    for other in ("free flow", "on ramp"):
        tables[f"lane drop beside {other}"] = side_by_side(tables["lane drop"], tables[other])
    for name, table in tables.items():
        together, apart = [], []
        for seed in range(draws):
            vehicles = pd.Series(table.vehicle.unique()).sample(frac=share, random_state=seed)
            probes = table[table.vehicle.isin(vehicles)]
            fields = wavefill.estimate_each(probes, lane="each", **SIMULATED).values()
            for joint, (lane, truth) in zip(fields, table.groupby("lane"), strict=True):
                single = wavefill.estimate(probes, lane=lane, **SIMULATED)
                # Both are scored on the cells that the lane has by itself.
                for found, field in ((together, joint.reindex_like(single)), (apart, single)):
                    found.append(float(field_errors(field, truth, (25, 5)).mean()))
        joint, single = np.mean(together), np.mean(apart)
        yield name, f"{single:.2f}", f"{joint:.2f}", f"{joint / single - 1:+.1%}"


def simulated():
    print_table(("Road, MAE in m/s", "Apart", "Together", "Change"), simulated_rows())


PARTS = {name: partial(four_lanes, name) for name in EVIDENCE}
PARTS |= {"segments": segments, "simulated": simulated}

if __name__ == "__main__":
    warnings.simplefilter("ignore", wavefill.WavefillWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
