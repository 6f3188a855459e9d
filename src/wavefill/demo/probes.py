"""The demo's probes: a few of the simulated vehicles."""

import pandas as pd

from wavefill.demo.traffic import sample, trajectories

SHARE = 0.05


def simulated(seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records of all the vehicles, and of the probes among them."""
    traffic = trajectories(seed)
    return traffic, sample(traffic, SHARE, seed).round({"position": 2, "speed": 2})


def as_file(probes: pd.DataFrame) -> pd.DataFrame:
    """The records with units in the names of their columns."""
    return probes.rename(columns={"time": "time_s", "position": "position_m", "speed": "speed_mps"})
