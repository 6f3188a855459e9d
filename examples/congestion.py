"""Where does the queue start, and how fast do its waves run? Writes congestion.png.

python congestion.py [FILE]

With no file it reads probes.csv, which `wavefill demo --probes probes.csv` makes.
"""

import sys

import wavefill

field = wavefill.estimate(sys.argv[1:] or "probes.csv", units="metric")
events = wavefill.congestion(field, threshold="50km/h")
trusted = events[~events["little_data"]]
print(trusted[["rank", "kind", "start", "end", "head", "longest_queue", "wave_speed"]].round(2))
print("Units:", events.attrs["units"])

wavefill.plot_congestion(field, trusted).figure.savefig("congestion.png")
