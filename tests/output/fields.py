"""Small made-up fields, with no reader or method behind them."""

import numpy as np

from wavefill.core.records import Frame, Places, ReadLog, Site
from wavefill.field import build
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate, configure

#: 2024-03-10 09:59:50 UTC: ten seconds before California's clocks went forward.
CLOCK_CHANGE = 1_710_064_790.0

FRAMES = {
    "seconds": Frame(),
    "wall clock": Frame(unit="km/h", position_unit="km", datetimes=True),
    "falling mileposts": Frame("speed", "mph", "mi", -1, True, "America/Los_Angeles"),
    "fixed offset": Frame(datetimes=True, timezone="UTC+05:30"),
    "occupancy": Frame("occupancy", "%"),
}


def made_up(frame=FRAMES["seconds"], shape=(6, 8), std=True, label="", log=None, dt=5.0):
    """Speeds rise along the road and, less, with time. A diagonal is observed."""
    rows, columns = np.indices(shape)
    values = 25 * rows / shape[0] + 4 * columns / shape[1]
    seen = rows == columns
    grid = LaneGrid(
        np.where(seen, values, np.nan),
        seen.astype(np.int32) * 2,
        dx=20.0,
        dt=dt,
        x0=-2000.0 if frame.direction < 0 else 100.0,
        t0=CLOCK_CHANGE if frame.datetimes else 60.0,
    )
    estimate = Estimate(
        values,
        configure("asm", {}),
        std=0.5 + abs(rows - columns) / 10 if std else None,
        validation={"mae": 1.5, "rmse": 2.0, "held_out": "62 vehicles"} if std else {},
    )
    return build(
        grid, estimate, "asm", frame, log or ReadLog(["probes.csv"], 12), label
    ).to_dataset()


PLACES = Places(
    {
        0: Site("1204", 130.0),
        3: Site("=B $x^$", 190.0, lanes=3, health="stuck", reason="It read 65 all day."),
    },
    ((120.0, "<b>Elm</b> $St^$"), (200.0, "=Oak Ave")),
    ((100.0, 4.9, 52.3), (160.0, 4.9005, 52.3004), (220.0, 4.9014, 52.3005)),
)


def with_everything(label="", slower=1.0):
    """A field with volumes, places, a doubt, and every figure of validation."""
    speed = (5 + np.arange(48.0).reshape(6, 8) / 2) / slower
    grid = LaneGrid(speed, np.ones((6, 8), np.int32), 20.0, 5.0, 100.0)
    volumes = {"flow": np.full((6, 8), 0.5), "density": 0.5 / speed}
    estimate = Estimate(
        speed,
        configure("asm", {}),
        std=speed / 10,
        validation={"mae": 1.0, "congested_mae": 2.5, "congested_rmse": 5.0, "congested_below": 10}
        | {"history_days": 12, "history_mae": 1.5, "without_history_mae": 2.0},
        others={name: (values, values / 5) for name, values in volumes.items()},
    )
    log = ReadLog(['a,"b".csv'], 48, doubts=["Speeds of $5^$ look wrong."])
    frame = Frame(unit="km/h")
    return build(grid, estimate, "asm", frame, log, label, PLACES).to_dataset()
