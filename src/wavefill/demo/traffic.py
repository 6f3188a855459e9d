"""One lane of cars that follow the Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000).

Near the end of the road drivers keep longer gaps, as they do at a hill or a tunnel. A peak in
demand overloads that bottleneck, and the queue behind it breaks into stop-and-go waves.
"""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats

# The drivers, in metres and seconds.
DESIRED_SPEED = 29.0
TIME_GAP = 1.1
JAM_SPACING = 7.0
CAR_LENGTH = 5.0
ACCELERATION = 0.85
BRAKING = 1.8
JITTER = 0.3

#: Vehicles an hour, at shares of the duration.
DEMAND = {0.0: 1500, 0.1: 2050, 0.55: 1900, 0.7: 1150, 1.0: 1100}
STEPS_A_SECOND = 2
#: Road before and after the part that is recorded, so that its ends do not show.
MARGIN = 300.0


def trajectories(seed: int = 0, length: float = 2000.0, duration: int = 1800) -> pd.DataFrame:
    """Every vehicle once a second, as columns `vehicle`, `time`, `position` and `speed`, in SI."""
    random = np.random.default_rng(seed)
    warm_up = int((length + MARGIN) / DESIRED_SPEED * 1.3)
    due = _arrivals(random, warm_up, duration)
    desired = DESIRED_SPEED * random.normal(1, 0.04, len(due))
    time_gap = TIME_GAP * random.uniform(0.85, 1.15, len(due))
    position, speed = np.full(len(due), -MARGIN), desired.copy()
    first = last = 0
    seen = []
    for step in range(-warm_up * STEPS_A_SECOND, duration * STEPS_A_SECOND):
        time = step / STEPS_A_SECOND
        if last < len(due) and due[last] <= time and _admit(position, speed, first, last):
            last += 1
        if first < last and position[first] > length + MARGIN:
            first += 1
        cars = slice(first, last)
        if time >= 0 and time.is_integer():
            numbers = np.arange(first, last)
            seen.append([numbers, np.full(len(numbers), time), position[cars] + 0, speed[cars] + 0])
        gaps = time_gap[cars] * _bottleneck(position[cars], length)
        push = _acceleration(position[cars], speed[cars], desired[cars], gaps)
        push += JITTER * random.standard_normal(last - first) * (speed[cars] > 1)
        after = np.maximum(speed[cars] + push / STEPS_A_SECOND, 0)
        position[cars] += (speed[cars] + after) / (2 * STEPS_A_SECOND)
        speed[cars] = after
    columns = map(np.concatenate, zip(*seen, strict=True))
    table = pd.DataFrame(dict(zip(["vehicle", "time", "position", "speed"], columns, strict=True)))
    table = table[table["position"].between(0, length, inclusive="left")]
    return table.sort_values(["vehicle", "time"], ignore_index=True)


def sample(table: pd.DataFrame, share: float = 0.05, seed: int = 0) -> pd.DataFrame:
    """The records of a random share of the vehicles, and of one at least."""
    vehicles = np.asarray(table["vehicle"].unique())
    size = max(1, round(share * len(vehicles)))
    chosen = np.random.default_rng(seed).choice(vehicles, size, replace=False)
    return table[table["vehicle"].isin(chosen)].reset_index(drop=True)


def _arrivals(random: np.random.Generator, warm_up: int, duration: int) -> Floats:
    """When each vehicle reaches the start of the road."""
    seconds = np.arange(-warm_up, duration)
    expected = np.cumsum(np.interp(seconds / duration, list(DEMAND), list(DEMAND.values())) / 3600)
    turns = np.arange(int(expected[-1]))
    return np.interp(turns + random.uniform(0, 0.6, len(turns)), expected, seconds)


def _admit(position: Floats, speed: Floats, first: int, car: int) -> bool:
    """Let a car on, no faster than the one ahead, if there is room."""
    if car == first:
        return True
    if position[car - 1] - position[car] < JAM_SPACING + TIME_GAP * speed[car - 1]:
        return False
    speed[car] = min(speed[car], speed[car - 1] + 1)
    return True


def _bottleneck(position: Floats, length: float) -> Floats:
    """The factor on drivers' time gaps."""
    return 1 + 0.45 * np.exp(-(((position - (length - 200)) / 150) ** 2))


def _acceleration(position: Floats, speed: Floats, desired: Floats, time_gap: Floats) -> Floats:
    """The model's acceleration for cars in order, the leader first."""
    gap, closing = np.full(len(speed), np.inf), np.zeros(len(speed))
    gap[1:] = np.maximum(position[:-1] - position[1:] - CAR_LENGTH, 0.1)
    closing[1:] = speed[1:] - speed[:-1]
    dynamic = speed * (time_gap + closing / (2 * (ACCELERATION * BRAKING) ** 0.5))
    wanted = JAM_SPACING - CAR_LENGTH + np.maximum(dynamic, 0)
    return ACCELERATION * (1 - (speed / desired) ** 4 - (wanted / gap) ** 2)
