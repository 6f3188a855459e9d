"""Flow and density: from probes and one counter against NGSIM, and from PeMS against its formula.

Run `python -m benchmarks.volumes`.
"""

import warnings

import numpy as np
from scipy.special import ndtri

import wavefill
from benchmarks import pems
from benchmarks.common import DATA, print_table
from wavefill.core import units

#: The truth's cells in metres and seconds, and how many of them make a block of 300 ft × 30 s.
DX, DT, BLOCK = 20 * units.FOOT, 5.0, (15, 6)
#: What turns each quantity, in metric units, into SI.
TO_SI = {"density": 1 / 1000, "flow": 1 / 3600}


def blocks(values):
    """The mean of each whole block."""
    rows, columns = np.floor_divide(values.shape, BLOCK)
    whole = values[: rows * BLOCK[0], : columns * BLOCK[1]]
    return whole.reshape(rows, BLOCK[0], columns, BLOCK[1]).mean(axis=(1, 3))


def on_ngsim(road):
    """For each quantity: the relative error on blocks, and the coverage in single cells."""
    files = [DATA / "counts" / f"{road}-{part}.csv" for part in ("probes", "counts")]
    field = wavefill.estimate(files, quantity="all", dx=DX, dt=DT, units="metric")
    scale = units.factor(field.position.attrs["units"], "length")
    with np.load(DATA / "counts" / f"{road}-truth.npz") as file:
        for name, to_si in TO_SI.items():
            truth = file[name]
            position, time = (np.arange(size) + 0.5 for size in truth.shape)
            cells = field.sel(position=position * DX / scale, time=time * DT, method="nearest")
            values, std = cells[name].values * to_si, cells[f"{name}_std"].values * to_si
            yield f"{np.abs(blocks(values - truth)).sum() / blocks(truth).sum():.1%}"
            yield f"{np.mean(np.abs(values - truth) <= 1.645 * std):.0%}"


def by_formula(table):
    """Vehicle-miles, vehicle-hours and delay, with each station standing for half of each gap."""
    mileposts, which, sharing = np.unique(table.milepost, return_inverse=True, return_counts=True)
    edges = np.r_[mileposts[0], (mileposts[1:] + mileposts[:-1]) / 2, mileposts[-1]]
    stations = sharing / table.timestamp.nunique()
    miles, speed = table.flow.to_numpy() / 12 * (np.diff(edges) / stations)[which], pems.mph(table)
    return np.array([miles.sum(), np.sum(miles / speed), np.sum(miles * pems.lost(speed))])


def by_field(table):
    """The same from the field. Delay is convex in speed, so it is averaged over the error."""
    field = wavefill.estimate(table, quantity="all", **pems.READING)
    area = float(np.diff(field.position)[0] * (np.diff(field.time)[0] / np.timedelta64(1, "h")))
    miles, speed, std = field.flow.values * area, field.speed.values, field.speed_std.values
    spread = np.sqrt(np.log1p((std / speed.clip(0.1)) ** 2))
    draws = [speed * np.exp(z * spread) for z in ndtri((np.arange(9) + 0.5) / 9)]
    delay = np.mean([np.sum(miles * pems.lost(draw)) for draw in draws])
    return np.array([miles.sum(), field.density.values.sum() * area, delay])


def main():
    """Print both tables."""
    print_table(
        ("Road", "Density", "Its coverage", "Flow", "Its coverage"),
        ((road, *on_ngsim(road)) for road in ("us101", "i80")),
    )
    print_table(
        ("PeMS", "Vehicle-miles", "Vehicle-hours", "Delay below 60 mph"),
        (
            (date, *(f"{ratio - 1:+.1%}" for ratio in by_field(table) / by_formula(table)))
            for date, table in pems.days()
        ),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wavefill.WavefillWarning)
    main()
