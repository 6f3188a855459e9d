"""Small made-up traffic, and running the command in a process of its own."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil

from wavefill.grid import LaneGrid


def waves(position, time):
    """Stop-and-go waves that run upstream at 5 m/s, one every 200 s."""
    return 14 + 8 * np.sin(2 * np.pi * (time + position / 5) / 200)


def wave_grid(rows, columns, share=0.2, dx=25.0, dt=5.0):
    """A grid that sees a share of its cells, and its truth."""
    truth = waves((np.arange(rows)[:, None] + 0.5) * dx, (np.arange(columns) + 0.5) * dt)
    seen = np.random.default_rng(0).random(truth.shape) < share
    return LaneGrid.of(np.where(seen, truth, np.nan), dx, dt), truth


def probes(seconds=600, metres=1000, headway=20, seed=0):
    """Vehicles that drive through the waves and report every 2 s, in order of time."""
    rng = np.random.default_rng(seed)
    entry = np.arange(0, seconds, headway)
    position, steps = np.zeros(len(entry)), []
    for age in range(0, metres // 3, 2):
        speed = waves(position, entry + age) + rng.normal(0, 0.3, len(entry))
        columns = {"time": entry + age, "position": position, "speed": speed}
        steps.append(pd.DataFrame({"vehicle": [f"car{n}" for n in entry], **columns}))
        position = position + 2 * speed
    table = pd.concat(steps).round(2)
    table = table[(table.position < metres) & (table.time < seconds)]
    return table.sort_values("time", kind="stable", ignore_index=True)


def recorded(field, name):
    """An attribute that holds JSON."""
    return json.loads(field.attrs[name])


def launch(*words, env=(), **keywords):
    """Start the command."""
    command = [sys.executable, "-m", "wavefill", *map(str, words)]
    keywords = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **keywords}
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **dict(env)}
    return subprocess.Popen(command, env=env, **keywords)


def wait_for(condition, seconds=300):
    """The first true value of a condition."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def gone(process):
    """Whether a `psutil.Process` has ended."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Poison:
    """An option that ends the process which looks at it."""

    def __str__(self):
        os._exit(1)
