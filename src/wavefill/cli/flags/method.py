"""The flags that choose the cells, the method and its settings."""

from wavefill.cli.flags import Flag, Group

CELL_FLAGS = Group(
    "Cells and units",
    [
        Flag("dx", "LENGTH", "The length of a cell, like 10ft or 50m. From the data if not given."),
        Flag("dt", "DURATION", "The duration of a cell, like 5s or 1min. Likewise."),
        Flag("units", "SYSTEM", "si, metric or us, for the output. The input's if not given."),
    ],
)

METHOD_FLAGS = Group(
    "Method (`wavefill methods` lists the settings of each)",
    [
        Flag("method", "NAME", "auto (default), gp, sth-lrtc, asm, mftv, sth-snn or sth-tucker."),
        Flag(
            "history",
            "PATH",
            "Other days to learn from: files, a folder or saved fields. May be repeated.",
            repeat=True,
        ),
        Flag("window", "CELLSxCELLS", "The Hankel window in space × time, like 40x30; or auto."),
        Flag("rank", "R", "How many leading singular values are left unshrunk."),
        Flag("rho", "NUMBER", "The starting penalty ρ of the solver."),
        Flag("beta", "NUMBER", "The factor β by which the penalty grows in each round."),
        Flag("tolerance", "NUMBER", "The relative change ε at which the solver stops."),
        Flag("max_rounds", "N", "The most rounds that the solver may take."),
        Flag("exact", None, "Use exact float64 arithmetic, which is slower."),
        Flag("wave_speed", "SPEED", "The speed of congestion waves, like -18km/h."),
        Flag("noise", "SPEED", "The spread of single vehicles about the field, like 1.5m/s."),
        Flag("weight", "SHARE", "The weight of the Hankel stage of auto, from 0 to 1."),
        Flag("keep_outliers", None, "Use every record, even those with wild speeds."),
        Flag("workers", "N", "How many cores to use. All if not given."),
        Flag(
            "tile", "CELLSxCELLS", "Solve in tiles of this size plus overlap, like 200x600; or off."
        ),
        Flag("set", "NAME=VALUE", "Any other setting of the method. May be repeated.", repeat=True),
    ],
)
