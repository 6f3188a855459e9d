"""The flags that say how to read the input: one for each field of `ReadOptions`."""

from wavefill.cli.flags import Flag, Group

READ_FLAGS = Group(
    "Reading the input",
    [
        Flag("position", "COLUMN", "The column of positions, if it is not recognised."),
        Flag("time", "COLUMN", "The column of times."),
        Flag("speed", "COLUMN", "The column of speeds."),
        Flag("vehicle", "COLUMN", "The column of vehicle ids."),
        Flag("speed_unit", "UNIT", "The unit of the input's speeds: m/s, km/h, mph or ft/s."),
        Flag("position_unit", "UNIT", "The unit of the input's positions: m, km, ft or mi."),
        Flag("lane", "LANE", "Use one lane, or `each` for a field for every lane."),
        Flag("where", "COLUMN=VALUE", "Use only matching rows. May be repeated.", repeat=True),
        Flag("route", "ROUTE", "The road to measure positions along."),
        Flag("direction", "DIRECTION", "The direction of travel to use."),
        Flag("start", "TIME", "Use records from this time on."),
        Flag("end", "TIME", "Use records up to this time."),
    ],
)
