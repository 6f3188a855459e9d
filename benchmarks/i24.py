"""Interstate 24: its probes, radar and segments as tables, and scoring against its camera truth.

Fields are estimated on 0.02 mi × 4 s and scored in every cell that has a truth, in km/h. The
middles of the truth's cells lie on the edges of ours, so a field is interpolated to them. The data
is from Vanderbilt's I-24 MOTION and the Tennessee DOT, through trafficwaves/ASMx.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from benchmarks.common import DATA
from wavefill.core import units

DAYS = ("2024-07-08", "2024-07-09", "2024-07-10")
LANES = (1, 2, 3, 4)
#: The keywords of `estimate` that every scored field is made with.
CELLS = {"dx": "0.02mi", "dt": "4s"}
#: The mileposts that the cameras cover.
FIRST, LAST = 58.69, 62.69
#: A cell is in a queue if its truth is under this many m/s.
QUEUE = 12.0


def path(kind, day):
    """The file of `probes`, `radar` or `segments`."""
    return DATA / "i24" / f"{kind}-{day}.csv.gz"


def probes(day, every=1):
    """The fixes of every so many vehicles."""
    table = pd.read_csv(path("probes", day))
    return table[table.vehicle % every == 0]


def radar(day):
    """The readings of the 11 stations that the cameras cover, with a column for each lane."""
    table = pd.read_csv(path("radar", day)).drop(columns="tdot_milemarker")
    return table[table.milemarker.between(FIRST - 0.005, LAST + 0.005)]


@dataclass(frozen=True)
class Score:
    """Errors in km/h, and the shares of cells within the 90% interval."""

    mae: float
    rmse: float
    #: How much too fast the field is in queues.
    queue_bias: float
    coverage: float
    queue_coverage: float

    @classmethod
    def mean(cls, scores):
        """The mean of each figure over lanes and days."""
        return cls(*np.mean([list(vars(score).values()) for score in scores], axis=0))

    def row(self):
        """The figures as text, in the order of `HEADER`."""
        errors = (f"{value:.2f}" for value in (self.mae, self.rmse, self.queue_bias))
        return *errors, f"{self.coverage:.0%}", f"{self.queue_coverage:.0%}"


HEADER = ("MAE", "RMSE", "Too fast in queues", "Coverage", "Coverage in queues")


def score_cells(day, lane, mileposts, times, speed, std=None):
    """Score speeds in m/s, whose cells have their middles at these mileposts and Unix times."""
    with np.load(DATA / "i24" / f"truth-{day}.npz") as file:
        truth = file["speed"][lane - 1].astype(float)
        rows, columns = _among(mileposts, file["milemarker"]), _among(times, file["time"])
    known = ~np.isnan(truth)
    cells = np.array(np.meshgrid(rows, columns, indexing="ij"))[:, known]
    errors, queued = map_coordinates(speed, cells, order=1) - truth[known], truth[known] < QUEUE
    within = np.abs(errors) <= 1.645 * (0 if std is None else map_coordinates(std, cells, order=1))
    figures = np.abs(errors).mean(), np.sqrt(np.mean(errors**2)), errors[queued].mean()
    return Score(*(3.6 * figure for figure in figures), within.mean(), within[queued].mean())


def score(field, day, lane):
    """Score the field of one lane, as `wavefill.estimate` returns it."""
    scale = units.factor(field.speed.attrs["units"], "speed")
    miles = units.factor(field.position.attrs["units"], "length") / units.MILE
    times = field.time.values
    if times.dtype.kind == "M":
        times = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    std = field.speed_std.values * scale if "speed_std" in field else None
    mileposts = field.position.values * miles
    return score_cells(day, lane, mileposts, times, field.speed.values * scale, std)


def _among(known, wanted):
    """Where values lie among the known ones, as a fractional index that stops at the ends."""
    order = np.argsort(known)
    return np.interp(wanted, known[order], order)
