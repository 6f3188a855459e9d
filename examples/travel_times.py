"""How long does the trip take? Writes travel-times.png.

python travel_times.py [FILE]

With no file it reads probes.csv, which `wavefill demo --probes probes.csv` makes.
"""

import sys

from matplotlib import pyplot

import wavefill

field = wavefill.estimate(sys.argv[1:] or "probes.csv", units="metric")
times = wavefill.travel_times(field)
print(wavefill.reliability(times).round(2))

figure, (above, below) = pyplot.subplots(2, sharex=True, figsize=(10, 7), layout="constrained")
wavefill.plot_trajectories(field, wavefill.trajectories(field, every="1min"), ax=above)
wavefill.plot_travel_times(times, ax=below)
figure.savefig("travel-times.png")
