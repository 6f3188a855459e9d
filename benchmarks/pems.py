"""Interstate 5 northbound: three days of Caltrans PeMS stations, via asu-trans-ai-lab/cbi_plus."""

import pandas as pd

from benchmarks.common import DATA
from wavefill.core import units

#: The keywords of `estimate` that read the file, and give the field in miles and mph.
READING = {"speed_unit": "km/h", "position_unit": "mi", "units": "us"}
#: Delay is the time lost below this many mph.
THRESHOLD = 60.0


def days():
    """Each day's date and table. Its times are local, though the file marks them as UTC."""
    table = pd.read_csv(DATA / "files" / "pems" / "i5-north.csv.gz")
    table["timestamp"] = pd.to_datetime(table.timestamp).dt.tz_localize(None)
    columns = ["timestamp", "station_id", "milepost", "speed", "flow", "occupancy"]
    return [(date, day[columns]) for date, day in table.groupby("date")]


def mph(table):
    """The speeds of a table."""
    return table.speed.to_numpy() * 1000 / units.MILE


def lost(speed):
    """The hours that a vehicle loses on a mile at these speeds."""
    return (1 / speed.clip(0.1) - 1 / THRESHOLD).clip(0)
