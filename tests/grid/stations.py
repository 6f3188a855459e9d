"""A row of detectors whose every reading is known, for the tests of faults and of volumes."""

from dataclasses import dataclass, field

import numpy as np

from wavefill.core.records import Places, Records, Site

GAP, PERIOD = 500.0, 60.0


@dataclass
class Stations:
    """Arrays of station by period, which a test may spoil before it asks for the records."""

    speed: np.ndarray
    flow: np.ndarray
    occupancy: np.ndarray | None = None
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @classmethod
    def flowing(cls, stations=12, periods=300, seed=0):
        random = np.random.default_rng(seed)
        shape = stations, periods
        speed = 30 + random.normal(0, 0.8, shape)
        return cls(speed, random.poisson(25, shape) / PERIOD, random=random)

    def queue(self, rows, columns, speed=9.0):
        self.speed[rows, columns] = self.random.normal(speed, 1, self.speed[rows, columns].shape)
        return self

    def occupied(self):
        """Add the occupancy that goes with the present speeds."""
        self.occupancy = 6.5 * self.flow / self.speed
        return self

    def records(self, length=0.0):
        row, column = np.nonzero(~np.isnan(self.speed) | ~np.isnan(self.flow))
        sites = {n: Site(f"S{n}", n * GAP, length) for n in range(len(self.speed))}
        return Records(
            (column + 0.5) * PERIOD,
            row * GAP,
            self.speed[row, column],
            row,
            np.full(len(row), PERIOD),
            length=np.full(len(row), length) if length else None,
            flow=self.flow[row, column],
            occupancy=None if self.occupancy is None else self.occupancy[row, column],
            places=Places(sites),
        )


def joined(*parts, **more):
    """The records of several parts, whose missing columns are filled as for probes."""
    names = {name for part in parts for name in part.columns}
    blank = {"flow": np.nan, "occupancy": np.nan}
    columns = {
        name: np.concatenate(
            [part.columns.get(name, np.full(len(part), blank.get(name, 0))) for part in parts]
        )
        for name in names
    }
    return Records(**columns, places=parts[0].places, **more)
