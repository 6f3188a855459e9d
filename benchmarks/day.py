"""A made-up day on a road of any length, with a known speed everywhere.

Every 5 km has a bottleneck whose queue grows and clears in each rush hour, with waves in it. So a
short road has the same mix of traffic as a long one.
"""

import numpy as np
import pandas as pd

HOUR = 3600.0
BLOCK = 5000.0
FREE, WAVE = 29.0, -5.0
#: Probe vehicles an hour, at each hour of the day: 5% of one busy lane.
PROBES = {0: 10, 5: 20, 7: 100, 10: 70, 15: 80, 17: 100, 20: 50, 24: 10}


def speed(position, time):
    """The true speed in m/s."""
    block, along = np.divmod(position, BLOCK)
    hour = time / HOUR % 24 + 0.3 * np.sin(2.4 * block)
    queue = 4200 * (np.exp(-(((hour - 8) / 1.1) ** 2)) + np.exp(-(((hour - 17.5) / 1.4) ** 2)))
    behind = 4500 - along
    inside = (1 + np.tanh(behind / 80)) * (1 + np.tanh((queue - 400 - behind) / 120)) / 4
    phase = time - position / WAVE + 97 * block
    waves = sum(np.sin(2 * np.pi * phase / period) for period in (131, 223, 367))
    free = FREE + np.sin(position / 900 + time / 1300)
    return free + inside * (9 + 2.7 * waves - free)


def probes(metres, hours=(0, 24), every=5.0, seed=0):
    """Vehicles that drive the road and report every few seconds, in order of time."""
    rng = np.random.default_rng(seed)
    first, last = hours[0] * HOUR, hours[1] * HOUR
    seconds = np.arange(first - metres / 15, last)
    rate = np.interp(seconds / HOUR % 24, list(PROBES), list(PROBES.values())) / HOUR
    time = seconds[rng.random(len(seconds)) < rate]
    vehicle, position = np.arange(len(time)), rng.uniform(0, 50, len(time))
    habit, steps = rng.normal(1, 0.04, len(time)), []
    while len(vehicle):
        now = speed(position, time) * habit[vehicle]
        steps.append([vehicle, time, position, np.abs(now + rng.normal(0, 0.5, len(now)))])
        time, position = time + every, position + every * now
        going = (position < metres) & (time < last)
        vehicle, time, position = vehicle[going], time[going], position[going]
    names = "vehicle", "time_s", "position_m", "speed_mps"
    table = pd.DataFrame(
        dict(zip(names, map(np.concatenate, zip(*steps, strict=True)), strict=True))
    )
    table = table[table.time_s.between(first, last, inclusive="left")].round(2)
    return table.sort_values("time_s", kind="stable", ignore_index=True)
