"""From a DataFrame to a report for a client. Writes client-report.html.

It reads probes.csv, which `wavefill demo --probes probes.csv` makes.
"""

import pandas as pd

import wavefill

probes = pd.read_csv("probes.csv")
probes["time"] = pd.Timestamp("2025-06-03 07:30") + pd.to_timedelta(probes.pop("time_s"), "s")
field = wavefill.estimate(probes, units="metric")

wavefill.save_report(
    field,
    "client-report.html",
    title="Ring road, northbound: morning peak",
    times=wavefill.travel_times(field, "0.2km", "1.9km", free_flow="90km/h"),
    events=wavefill.congestion(field, "50km/h", min_duration="1min"),
)
